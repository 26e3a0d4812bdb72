# Exports an event study for reportgen:
#
#   source("reportgen.R")
#   reportgen_export(fit, "appendix")
#
# and then, in a terminal: reportgen run appendix/spec.yaml --out appendix/report --pdf
#
# fit     The result of fixest::feols (with sunab, or with i(period, i.cohort)), did::att_gt or etwfe::etwfe.
# folder  Gets spec.yaml and the files that it names. A spec that you have edited is kept.
# cohort  The name of the cohort variable in i(period, i.cohort). Only needed where the export asks for it.
#
# A "cell" below is one cohort at one event time. Needs only base R and the package that made the fit.

reportgen_export <- local({
  SMALL_COHORT <- 10
  NEVER_TREATED <- "The control group is the units that stay untreated throughout the sample."
  NOT_YET_TREATED <- "The control group is the units not yet treated."
  SUBJECT <- "# Exported for the outcome"
  NUMBER <- "-?[0-9]+(?:\\.[0-9]+)?(?:e[+-]?[0-9]+)?"

  refuse <- function(...) {
    stop("reportgen cannot export this fit: ", ..., call. = FALSE)
  }

  caution <- function(...) {
    warning(..., call. = FALSE)
  }

  listed <- function(items) {
    shown <- paste(utils::head(items, 3), collapse = ", ")
    if (length(items) > 3) {
      return(paste(shown, "and", length(items) - 3, "more"))
    }
    shown
  }

  need_package <- function(package) {
    if (!requireNamespace(package, quietly = TRUE)) {
      refuse("it needs the package that made it. Install ", package, ".")
    }
  }

  # A matrix with a row for each name that matches: the name, and then the pattern's groups.
  captures <- function(pattern, names) {
    found <- regmatches(names, regexec(pattern, names, perl = TRUE))
    do.call(rbind, found[lengths(found) > 0])
  }

  cell_labels <- function(cells) {
    sprintf("ATT(%.12g,%.12g)", cells$cohort, cells$cohort + cells$event_time)
  }

  # What each estimator's part returns.
  #   cells       cohort, event_time, estimate (NA where the estimator failed), size, count (the unweighted size) and
  #               clusters (the count again, where they are not known)
  #   covariance  of the cells that have an estimate, in their order
  #   table       event_time and estimate, computed by the estimator's own code
  #   about       sentences for the report on the sample, the control group and the standard errors
  #   bins        event_time, first and last, for each event time that pools several
  new_study <- function(cells, covariance, table, outcome, estimator, about, bins = NULL) {
    list(
      cells = cells, covariance = covariance, table = table, outcome = outcome, estimator = estimator, about = about,
      bins = bins
    )
  }

  made_by <- function(what, package, count, members) {
    sprintf(
      "The cohort-by-period effects come from %s in the R package %s %s, on %s %s.", what, package,
      as.character(utils::packageVersion(package)), formatC(count, format = "d", big.mark = ",", decimal.mark = "."),
      members
    )
  }

  # ---- Regressions: what fixest and etwfe share ------------------------------------------------------------------

  check_regression <- function(fit) {
    if (!is_linear(fit)) {
      refuse(
        "it is a nonlinear model (", fit$method, "), whose coefficients are not effects on the outcome's scale. ",
        "Fit a linear model with feols, or with etwfe and no `family`."
      )
    }
    if (isTRUE(fit[["iv"]]) || isTRUE(fit[["is_iv"]])) {
      refuse("it has instruments, so its coefficients are not differences in differences. Fit it without them.")
    }
    if (isTRUE(fit[["lean"]])) {
      refuse("`lean = TRUE` discarded the sample, which gives the cohorts' sizes. Fit it again without `lean`.")
    }
  }

  is_linear <- function(fit) {
    if (identical(fit$method, "feols")) {
      return(TRUE)
    }
    identical(fit$method, "feglm") && fit$family$family == "gaussian" && fit$family$link == "identity"
  }

  # fixest keeps no copy of the data. It reads it again by name, and would use whatever has that name now.
  refuse_changed_data <- function(detail = NULL) {
    refuse(
      "its data has changed, or is gone, since it was fitted", detail, ". The cohorts' sizes come from that data. ",
      "Fit it again, and export straight after."
    )
  }

  from_data <- function(expression) {
    tryCatch(suppressMessages(expression), error = function(error) {
      refuse_changed_data(paste0(" (", trimws(conditionMessage(error)), ")"))
    })
  }

  fitted_data <- function(fit) {
    if (!is.null(fit[["data"]])) {
      return(fit[["data"]])
    }
    from_data(eval(fit$call$data, fit$call_env))
  }

  # fixest computes terms such as sunab() and poly() after `subset`, but its model.matrix computes them before.
  model_matrix <- function(fit) {
    subset <- fit$obs_selection[["subset"]]
    if (!is.null(subset)) {
      fit$data <- as.data.frame(fitted_data(fit))[subset, ]
      fit$obs_selection[["subset"]] <- NULL
      fit$nobs_origin <- length(subset)
    }
    stats::model.matrix(fit, type = "rhs", collin.rm = FALSE)
  }

  # The regressors on the estimation sample, with those that were dropped as collinear.
  regressors <- function(fit) {
    design <- from_data(model_matrix(fit))
    terms <- names(fit$coefficients)
    if (nrow(design) != fit$nobs || !all(terms %in% colnames(design))) {
      refuse_changed_data()
    }
    coefficients <- numeric(ncol(design))
    coefficients[match(terms, colnames(design))] <- fit$coefficients
    predicted <- drop(design %*% coefficients)
    for (part in c("sumFE", "offset")) {
      if (!is.null(fit[[part]])) {
        predicted <- predicted + fit[[part]]
      }
    }
    tolerance <- 1e-6 * stats::sd(fit$fitted.values) + 1e-10 * max(abs(fit$fitted.values))
    if (!isTRUE(all(abs(predicted - fit$fitted.values) <= tolerance))) {
      refuse_changed_data()
    }
    design
  }

  is_indicator <- function(column) {
    all(column == 0 | column == 1)
  }

  check_indicators <- function(design, terms) {
    covered <- numeric(nrow(design))
    for (term in terms) {
      if (!is_indicator(design[, term])) {
        refuse("'", term, "' is not a 0/1 indicator, so its coefficient is a slope and not a cohort's effect.")
      }
      covered <- covered + design[, term]
    }
    if (any(covered > 1)) {
      refuse("some rows are in two of its cells. Keep one set of cohort-by-period indicators in the formula.")
    }
  }

  # When cells are collinear, fixest drops whichever columns come last. The rest are then measured against those,
  # and are not effects, though its event-study table looks as usual.
  check_identified <- function(fit, design, terms) {
    dropped <- setdiff(colnames(design), names(fit$coefficients))
    dropped <- dropped[colSums(design[, dropped, drop = FALSE] != 0) > 0]
    culprits <- intersect(dropped, terms)
    if (length(culprits) == 0) {
      culprits <- collinear_with_cells(fit, design, dropped, terms)
    }
    if (length(culprits) > 0) {
      check_no_cohort_is_missing(fit)
      refuse(
        "its cells are collinear, so fixest dropped ", listed(culprits), ", and the other coefficients are not ",
        "effects. Each period needs a comparison group, and each cohort an untreated reference period. With no ",
        "never-treated units, keep only the periods before the last cohort is treated. Leave out units treated from ",
        "their first period. With gaps between periods, number the periods 1, 2, 3. Unit trends need a second ",
        "reference period."
      )
    }
  }

  check_no_cohort_is_missing <- function(fit) {
    cohort <- sunab_call(fit$fml)$cohort
    if (!is.null(cohort) && anyNA(from_data(eval(cohort, fitted_data(fit), fit$call_env)))) {
      refuse(
        "its cells are collinear, and fixest left out the rows where ", deparse(cohort)[1], " is NA. If those units ",
        "are never treated, recode it as 0, and fit it again."
      )
    }
  }

  # Dummies, trends or covariates that stand after the cells in the formula are dropped in their place.
  collinear_with_cells <- function(fit, design, dropped, terms) {
    unexplained <- dropped[!is_absorbed(fit, design, terms, design[, dropped, drop = FALSE])]
    unexplained[is_absorbed(fit, design, character(), design[, unexplained, drop = FALSE])]
  }

  # Whether the fixed effects and the regressors other than `terms` explain each of `columns` in full.
  is_absorbed <- function(fit, design, terms, columns) {
    if (ncol(columns) == 0) {
      return(logical())
    }
    others <- design[, setdiff(names(fit$coefficients), terms), drop = FALSE]
    # Scaled first, because fixest's tolerance for removing fixed effects is absolute.
    both <- cbind(columns, others)
    both <- sweep(both, 2, pmax(sqrt(colMeans(both^2)), .Machine$double.xmin), "/")
    both <- without_fixed_effects(fit, both)
    is_column <- seq_len(ncol(both)) <= ncol(columns)
    left <- both[, is_column, drop = FALSE]
    if (ncol(others) > 0) {
      left <- qr.resid(qr(both[, !is_column, drop = FALSE], tol = 1e-10), left)
    }
    sqrt(colMeans(left^2)) < 1e-6
  }

  without_fixed_effects <- function(fit, columns) {
    if (is.null(fit$fixef_id)) {
      return(columns)
    }
    effects <- lapply(fit$fixef_id, as.integer)
    if (is.null(fit[["slope_flag"]])) {
      return(fixest::demean(columns, effects, iter = 10000, tol = 1e-11, notes = FALSE))
    }
    fixest::demean(
      columns, effects[fit$fe.reorder], fit$slope_variables_reordered, fit$slope_flag_reordered,
      iter = 10000, tol = 1e-11, notes = FALSE
    )
  }

  # The cells that have rows in the sample, once they are known to be effects.
  estimated_cells <- function(fit, design, cells) {
    check_indicators(design, cells$term)
    check_identified(fit, design, cells$term)
    cells <- cells[cells$term %in% names(fit$coefficients), ]
    cells$count <- colSums(design[, cells$term, drop = FALSE])
    cells$clusters <- cells$count
    for (clusters in sample_clusters(fit)) {
      counts <- vapply(cells$term, function(term) length(unique(clusters[design[, term] != 0])), numeric(1))
      # A cell is always in one cluster of periods, which says nothing of its cohort.
      if (any(counts > 1) || length(cluster_names(fit)) == 1) {
        cells$clusters <- pmin(cells$clusters, counts)
      }
    }
    cells
  }

  errors_kind <- function(fit) {
    covariance <- from_data(summary(fit))$cov.scaled
    trimws(paste(attr(covariance, "vcov_type"), attr(covariance, "type"), collapse = " "))
  }

  # For each way of clustering, the columns that define it. There are none if the clusters were given as values.
  cluster_names <- function(fit) {
    found <- captures("^Clustered \\((.*)\\)$", errors_kind(fit))
    if (is.null(found)) {
      return(list())
    }
    ways <- gsub("combine_\\w+\\(|[()`]", "", strsplit(found[1, 2], " & ", fixed = TRUE)[[1]])
    names <- strsplit(ways, ", |\\^")
    if (!all(unlist(names) %in% names(fitted_data(fit)))) {
      return(list())
    }
    names
  }

  sample_clusters <- function(fit) {
    lapply(cluster_names(fit), function(names) {
      columns <- as.data.frame(fitted_data(fit))[fixest::obs(fit), names, drop = FALSE]
      do.call(paste, c(unname(columns), sep = "\r"))
    })
  }

  about_errors <- function(fit) {
    ways <- vapply(cluster_names(fit), paste, character(1), collapse = " \u00d7 ")
    if (length(ways) > 0) {
      return(paste0("Standard errors are clustered by ", paste(ways, collapse = " and by "), "."))
    }
    if (grepl("IID|Heteroskedasticity", errors_kind(fit))) {
      return("Standard errors are not clustered.")
    }
    character()
  }

  # fixest raises eigenvalues of 0 to 1e-16 (1e-12 in 0.13), which would let a singular matrix pass for a regular one.
  without_floor <- function(covariance) {
    if (!all(is.finite(covariance))) {
      return(covariance)
    }
    parts <- eigen(covariance, symmetric = TRUE)
    rounding <- 1e-14 * max(parts$values)
    for (floor in c(1e-16, 1e-12)) {
      raised <- parts$vectors[, abs(parts$values - floor) < min(rounding, floor / 10), drop = FALSE]
      covariance <- covariance - floor * tcrossprod(raised)
    }
    covariance
  }

  regression_covariance <- function(fit) {
    covariance <- from_data(summary(fit))$cov.scaled
    kind <- errors_kind(fit)
    if (grepl("IID|Heteroskedasticity", kind)) {
      caution(
        "The fit's standard errors are not clustered (", kind, "), so the report's will not be. ",
        "To cluster them, give `vcov = ~unit` when you fit."
      )
    }
    terms <- names(fit$coefficients)
    without_floor(matrix(as.numeric(covariance), length(terms), dimnames = list(terms, terms)))
  }

  # ---- fixest ----------------------------------------------------------------------------------------------------

  study_from_fixest <- function(fit, cohort) {
    need_package("fixest")
    check_regression(fit)
    design <- regressors(fit)
    # With no_agg = TRUE, older versions of fixest do not set is_sunab.
    if (isTRUE(fit$is_sunab) || "sunab" %in% all.names(fit$fml)) {
      named <- list(cells = sunab_cells(colnames(design)), rows = sunab_rows(fit))
      what <- "the estimator of Sun and Abraham (sunab)"
    } else {
      named <- saturated_cells(fit, design, cohort)
      what <- "a regression on their indicators"
    }
    check_not_interacted(design, named$cells$term)
    cells <- estimated_cells(fit, design, named$cells)
    rows <- named$rows
    rows$cell <- drop(design[, cells$term, drop = FALSE] %*% seq_len(nrow(cells)))
    check_comparisons(rows)
    check_two_way(fit, design, cells$term, rows)
    cells$estimate <- fit$coefficients[cells$term]
    cells$size <- cells$count
    if (!is.null(fit[["weights"]])) {
      cells$size <- drop(crossprod(design[, cells$term, drop = FALSE], fit[["weights"]]))
    }
    covariance <- regression_covariance(fit)[cells$term, cells$term, drop = FALSE]
    about <- c(made_by(what, "fixest", fit$nobs, "observations"), about_controls(rows), about_errors(fit))
    outcome <- deparse(fit$fml[[2]])[1]
    new_study(cells, covariance, fixest_table(fit, cells), outcome, "fixest", about, bins_of(cells, rows))
  }

  # Each row's cohort, calendar period (NA if it is not known) and event time before any binning.
  calendar_rows <- function(cohorts, periods) {
    data.frame(cohort = cohorts, period = periods, event_time = round(periods - cohorts, 9))
  }

  # The calendar period is the variable in the formula that best agrees with the event times, which may be binned.
  relative_rows <- function(fit, cohorts, event_times) {
    names <- intersect(unlist(lapply(fit$fml_all, all.vars)), names(fitted_data(fit)))
    candidates <- lapply(names, function(name) sample_values(as.name(name), fit))
    agreements <- vapply(candidates, function(values) {
      if (anyNA(values) || all(values == values[match(cohorts, cohorts)]) || all(values == event_times)) {
        return(0)
      }
      mean((values - cohorts == event_times)[event_times == 0])
    }, numeric(1))
    if (isTRUE(max(0, agreements) > 0.1)) {
      return(calendar_rows(cohorts, candidates[[which.max(agreements)]]))
    }
    # Never-treated units have one event time throughout, which may be 0.
    varies <- cohorts %in% cohorts[event_times != event_times[match(cohorts, cohorts)]]
    data.frame(cohort = cohorts, period = NA_real_, event_time = ifelse(varies, event_times, NA))
  }

  # The rows in no cell are the comparisons. A cohort far below the first period, as 0 or 99, is a code for never.
  check_comparisons <- function(rows) {
    is_cohort <- rows$cohort %in% rows$cohort[rows$cell > 0]
    is_code <- rows$cohort <= 0 | (!is.na(rows$period) & rows$cohort < 0.75 * min(rows$period))
    compared <- which(rows$cell == 0 & rows$event_time >= 0 & (is_cohort | !is_code))
    if (length(compared) > 0) {
      first <- rows[compared[order(rows$cohort[compared], rows$event_time[compared])[1]], ]
      refuse(
        "cohort ", first$cohort, " has no indicator at event time ", first$event_time, ", so treated rows serve as ",
        "comparisons. Choose a reference period before treatment. Leave out units that are treated from their first ",
        "period, or whose cohort is not among the periods. If the last cohort is the control group, keep only the ",
        "periods before it is treated. Code never-treated units as 0, as in i(year, i.cohort, ref = 2001, ref2 = 0)."
      )
    }
    coded <- sort(unique(rows$cohort[which(is_code & !is_cohort & rows$cohort > 0)]))
    if (length(coded) > 0) {
      caution("These cohorts serve as never-treated controls: ", listed(coded), ". Leave out any that is treated.")
    }
  }

  check_two_way <- function(fit, design, terms, rows) {
    # Only indicators for its values can absorb so irregular a function of a variable.
    scrambled <- function(values) sin(match(values, unique(values))^2)
    columns <- cbind(scrambled(rows$cohort), scrambled(rows$period))
    has_periods <- !anyNA(rows$period) || length(fit$fixef_id) >= 2
    if (!has_periods || !all(is_absorbed(fit, design, terms, columns))) {
      refuse("it needs fixed effects for units (or cohorts) and for periods after the `|`, as in `| id + year`.")
    }
  }

  about_controls <- function(rows) {
    is_cohort <- rows$cohort %in% rows$cohort[rows$cell > 0]
    if (all(rows$event_time[rows$cell > 0] >= 0, na.rm = TRUE)) {
      return(NOT_YET_TREATED)
    }
    if (all(is_cohort)) {
      return(character())
    }
    NEVER_TREATED
  }

  bins_of <- function(cells, rows) {
    rows <- rows[rows$cell > 0 & !is.na(rows$event_time), ]
    pooled <- split(rows$event_time, cells$event_time[rows$cell])
    bins <- data.frame(
      event_time = as.numeric(names(pooled)), first = vapply(pooled, min, numeric(1)),
      last = vapply(pooled, max, numeric(1))
    )
    bins[bins$first < bins$last, ]
  }

  sunab_cells <- function(names) {
    found <- captures("^(.+?)::(.+):cohort::([^:]+)$", names)
    if (is.null(found) || length(unique(found[, 2])) > 1) {
      refuse("its formula has sunab() more than once, or inside an interaction. Give it one plain sunab().")
    }
    times <- found[, 3]
    if (!all(grepl("^-?[0-9]+$", times))) {
      odd <- unique(times[!grepl("^-?[0-9]+$", times)])
      refuse(
        "its event times (", listed(odd), ") are not whole numbers, so fixest does not average them. ",
        "Name each bin by a number, as in `bin.rel = list(\"3\" = 3:9)`."
      )
    }
    cohorts <- suppressWarnings(as.numeric(found[, 4]))
    if (anyNA(cohorts)) {
      refuse(
        "its cohorts (", listed(unique(found[is.na(cohorts), 4])), ") are not numbers. ",
        "Number the periods and the cohorts, for example by year or by 12 * year + month, and fit it again."
      )
    }
    data.frame(term = found[, 1], cohort = cohorts, event_time = as.numeric(times), stringsAsFactors = FALSE)
  }

  sunab_call <- function(expression) {
    if (!is.call(expression)) {
      return(NULL)
    }
    if (grepl("^(fixest::)?sunab(_att)?$", deparse(expression[[1]])[1])) {
      return(match.call(function(cohort, period, ...) NULL, expression))
    }
    Find(Negate(is.null), lapply(as.list(expression)[-1], sunab_call))
  }

  # sunab takes periods on both sides of 0 as event times.
  sunab_rows <- function(fit) {
    call <- sunab_call(fit$fml)
    cohorts <- sample_values(call$cohort, fit)
    periods <- sample_values(call$period, fit)
    if (isTRUE(0 %in% periods && min(periods) < 0 && max(periods) > 0)) {
      return(relative_rows(fit, cohorts, periods))
    }
    calendar_rows(cohorts, periods)
  }

  # The names of i(a, i.b) do not say which variable is the cohort, nor whether the other is calendar or event time.
  # The fixed effects do.
  saturated_cells <- function(fit, design, cohort) {
    found <- interaction_terms(colnames(design), cohort)
    if (length(fit$fixef_id) < 2) {
      refuse("it needs fixed effects for units (or cohorts) and for periods after the `|`, as in `| id + year`.")
    }
    names <- found[1, c(3, 5)]
    variables <- lapply(names, function(name) sample_values(parse(text = name)[[1]], fit))
    if (is.null(cohort)) {
      cohort_at <- cohort_position(fit, variables, names)
    } else {
      cohort_at <- match(cohort, names)
    }
    time_at <- 3 - cohort_at
    labels <- matrix(as.numeric(found[, c(4, 6)]), ncol = 2)
    cells <- data.frame(
      term = found[, 1], cohort = labels[, cohort_at], event_time = labels[, time_at], stringsAsFactors = FALSE
    )
    if (is_calendar(fit, variables[[time_at]], names[time_at])) {
      cells$event_time <- round(cells$event_time - cells$cohort, 9)
      rows <- calendar_rows(variables[[cohort_at]], variables[[time_at]])
      meaning <- "calendar period"
    } else {
      rows <- relative_rows(fit, variables[[cohort_at]], variables[[time_at]])
      meaning <- "event time"
    }
    message("Read '", names[cohort_at], "' as the cohort, and '", names[time_at], "' as the ", meaning, ".")
    list(cells = cells, rows = rows)
  }

  # Columns: the name, any prefix such as `treated:`, a variable, its value, the other variable, its value.
  interaction_terms <- function(names, cohort) {
    found <- captures(sprintf("^((?:[^:]+:)*?)([^:]+)::(%s):([^:]+)::(%s)$", NUMBER, NUMBER), names)
    if (is.null(found)) {
      refuse(
        "it has no coefficient for each cohort in each period (it has ", listed(names), "). ",
        "Fit y ~ sunab(cohort, period) | id + period, or use i(period, i.cohort) with numeric variables."
      )
    }
    if (!is.null(cohort)) {
      found <- found[found[, 3] == cohort | found[, 5] == cohort, , drop = FALSE]
      if (nrow(found) == 0) {
        refuse("none of its interactions has a variable called '", cohort, "'. Correct `cohort`.")
      }
    }
    sets <- unique(paste0(found[, 2], "i(", found[, 3], ", i.", found[, 5], ")"))
    if (length(sets) > 1) {
      refuse(
        "it has several sets of interactions: ", listed(sets), ". If only one has the cohort, name that variable, ",
        "as in reportgen_export(fit, folder, cohort = \"first_treat\"). Otherwise keep one set."
      )
    }
    found
  }

  sample_values <- function(expression, fit) {
    values <- from_data(eval(expression, fitted_data(fit), fit$call_env))
    values <- values[fixest::obs(fit)]
    if (is.numeric(values)) {
      return(values)
    }
    suppressWarnings(as.numeric(as.character(values)))
  }

  # For each fixed effect within whose levels `values` never changes, its number of levels.
  absorbing_sizes <- function(fit, values) {
    codes <- match(values, unique(values))
    absorbs <- vapply(fit$fixef_id, function(level) all(codes == codes[match(level, level)]), logical(1))
    vapply(fit$fixef_id[absorbs], function(level) length(unique(level)), numeric(1))
  }

  # A cohort has fewer values than there are periods, and is shared by several units. Either sign can be absent.
  cohort_position <- function(fit, variables, names) {
    counts <- vapply(variables, function(values) length(unique(values)), numeric(1))
    sizes <- lapply(variables, absorbing_sizes, fit = fit)
    has_units <- c(any(sizes[[1]] > counts[1]), any(sizes[[2]] > counts[2]))
    signs <- c(which(counts < rev(counts)), which(has_units & !rev(has_units)))
    if (length(unique(signs)) != 1) {
      refuse(
        "either '", names[1], "' or '", names[2], "' could be the cohort. Say which, as in ",
        "reportgen_export(fit, folder, cohort = \"", names[2], "\")."
      )
    }
    signs[[1]]
  }

  is_calendar <- function(fit, times, name) {
    if (length(absorbing_sizes(fit, times)) > 0) {
      return(TRUE)
    }
    if (!isTRUE(any(times < 0)) || !(0 %in% times)) {
      refuse(
        "'", name, "' is neither a calendar period with its own fixed effects nor an event time, which is negative ",
        "before treatment and 0 when it starts."
      )
    }
    FALSE
  }

  # Beside cell:x, a cell's coefficient is the effect at x = 0. That is its average only if x is centred in the cell.
  check_not_interacted <- function(design, terms) {
    for (name in setdiff(colnames(design), terms)) {
      is_part <- startsWith(name, paste0(terms, ":")) | endsWith(name, paste0(":", terms))
      if (any(is_part) && abs(sum(design[, name])) > 1e-8 * sum(abs(design[, name]))) {
        refuse(
          "'", name, "' interacts a cell with a covariate, so the cell's coefficient is not its average effect. ",
          "Centre the covariate within each cohort and period, or use etwfe."
        )
      }
    }
  }

  fixest_table <- function(fit, cells) {
    if (isTRUE(fit$is_sunab)) {
      table <- stats::aggregate(fit, agg = "period")
      return(data.frame(event_time = as.numeric(sub(".*::", "", rownames(table))), estimate = table[, 1]))
    }
    times <- sort(unique(cells$event_time))
    estimates <- vapply(times, function(time) {
      terms <- paste0("\\Q", cells$term[cells$event_time == time], "\\E", collapse = "|")
      stats::aggregate(fit, agg = c(effect = paste0("^(?:", terms, ")$")))[1, 1]
    }, numeric(1))
    data.frame(event_time = times, estimate = estimates)
  }

  # ---- etwfe -----------------------------------------------------------------------------------------------------

  study_from_etwfe <- function(fit) {
    need_package("etwfe")
    check_regression(fit)
    settings <- attr(fit, "etwfe")
    design <- regressors(fit)
    cells <- estimated_cells(fit, design, etwfe_cells(colnames(design)))
    data <- as.data.frame(fitted_data(fit))
    check_untreated_at_first(cells, min(data[[settings$tvar]], na.rm = TRUE))
    # emfx averages over every row of the data, unweighted, whether or not the regression used it.
    rows <- lapply(seq_len(nrow(cells)), function(cell) {
      which(data[[settings$gvar]] == cells$cohort[cell] & data[[settings$tvar]] == cells$period[cell])
    })
    averages <- t(mapply(average_effect, cells$term, rows, MoreArgs = list(names(fit$coefficients), data)))
    cells$estimate <- drop(averages %*% fit$coefficients)
    cells$size <- lengths(rows)
    covariance <- averages %*% regression_covariance(fit) %*% t(averages)
    if (!is.null(fit[["weights"]])) {
      message("emfx weights cohorts by their rows and not by the regression's weights, so the report does too.")
    }
    controls <- NOT_YET_TREATED
    if (any(cells$event_time < 0)) {
      controls <- NEVER_TREATED
    }
    about <- c(made_by("the estimator of Wooldridge", "etwfe", fit$nobs, "observations"), controls, about_errors(fit))
    new_study(cells, covariance, etwfe_table(fit), deparse(fit$fml[[2]])[1], "etwfe", about)
  }

  etwfe_cells <- function(names) {
    found <- captures(sprintf("^\\.Dtreat(?:TRUE)?:[^:]+::(%s):[^:]+::(%s)$", NUMBER, NUMBER), names)
    if (is.null(found)) {
      refuse("its cohorts and periods are not numbers (it has ", listed(names), "). Number them, and fit it again.")
    }
    cells <- data.frame(
      term = found[, 1], cohort = as.numeric(found[, 2]), period = as.numeric(found[, 3]), stringsAsFactors = FALSE
    )
    cells$event_time <- round(cells$period - cells$cohort, 9)
    cells
  }

  check_untreated_at_first <- function(cells, first_period) {
    early <- unique(cells$cohort[cells$cohort <= first_period])
    if (length(early) > 0) {
      refuse(
        "some cohorts (", listed(early), ") are treated from the first period, so their coefficients are not ",
        "effects. Leave them out, and fit it again."
      )
    }
  }

  # A cell's average effect as weights on the coefficients: 1 on its own, and on each of its interactions the
  # covariate's mean in the cell. That mean is not 0 if the covariate changes over time, or the panel has gaps.
  average_effect <- function(term, rows, terms, data) {
    weights <- as.numeric(terms == term)
    for (position in which(startsWith(terms, paste0(term, ":")))) {
      covariate <- substring(terms[position], nchar(term) + 2)
      if (!is.numeric(data[[covariate]])) {
        refuse("the covariate in '", terms[position], "' is not a column of numbers. Make it one, and fit it again.")
      }
      weights[position] <- mean(data[[covariate]][rows])
    }
    weights
  }

  etwfe_table <- function(fit) {
    table <- tryCatch(etwfe::emfx(fit, type = "event", by_xvar = FALSE, vcov = FALSE), error = function(error) {
      refuse("emfx(fit, type = \"event\") fails, so there is no table to check against: ", conditionMessage(error))
    })
    data.frame(event_time = table$event, estimate = table$estimate)
  }

  # ---- did -------------------------------------------------------------------------------------------------------

  study_from_did <- function(fit) {
    need_package("did")
    if (is.null(fit$inffunc)) {
      refuse("it has no influence functions, and so no covariance. Fit it again without `compute_inffunc = FALSE`.")
    }
    cells <- data.frame(cohort = fit$group, event_time = round(fit$t - fit$group, 9), estimate = fit$att)
    has_error <- !is.na(fit$se) & !is.na(fit$att)
    check_errors_exist(cells, has_error)
    units <- did_units(fit$DIDparams)
    cells$size <- vapply(cells$cohort, function(cohort) sum(units$weight[units$cohort == cohort]), numeric(1))
    cells$count <- vapply(cells$cohort, function(cohort) sum(units$cohort == cohort), numeric(1))
    cells$clusters <- vapply(cells$cohort, function(cohort) {
      length(unique(units$cluster[units$cohort == cohort]))
    }, numeric(1))
    covariance <- did_covariance(fit, has_error)
    # What has an estimate but no standard error is a base period.
    cells <- cells[has_error | is.na(fit$att), ]
    new_study(cells, covariance, did_table(fit), fit$DIDparams$yname, "did", about_did(fit))
  }

  did_cluster_name <- function(settings) {
    utils::head(setdiff(settings$clustervars, c(settings$idname, "")), 1)
  }

  about_did <- function(fit) {
    settings <- fit$DIDparams
    members <- "units"
    clusters <- c(did_cluster_name(settings), settings$idname)[1]
    errors <- paste0("Standard errors are clustered by ", clusters, ".")
    if (isTRUE(settings$true_repeated_cross_sections)) {
      members <- "observations"
      if (length(did_cluster_name(settings)) == 0) {
        errors <- "Standard errors are not clustered."
        caution("With `panel = FALSE`, did took each row as independent. Cluster on a copy of `idname`.")
      }
    }
    controls <- NEVER_TREATED
    if (settings$control_group[1] == "notyettreated") {
      controls <- NOT_YET_TREATED
    }
    c(made_by("the estimator of Callaway and Sant\u2019Anna", "did", fit$n, members), controls, errors)
  }

  check_errors_exist <- function(cells, has_error) {
    is_treated <- cells$event_time >= 0
    if (!any(has_error & is_treated)) {
      refuse("att_gt estimated no effect after treatment. See its warnings.")
    }
    bare <- !has_error & !is.na(cells$estimate) & is_treated
    if (any(bare)) {
      refuse(
        "att_gt gave ", listed(cell_labels(cells[bare, ])), " an estimate but no standard error, as happens ",
        "when one unit is compared with one other. Leave out those cohorts or periods, and fit it again."
      )
    }
  }

  # Each unit's cohort, cluster and weight, as aggte counts them. In repeated cross sections each row is a unit.
  did_units <- function(settings) {
    data <- as.data.frame(settings$data)
    weights <- data[[".w"]]
    if (is.null(weights)) {
      weights <- data[["weights"]]
    }
    cohorts <- data[[settings$gname]]
    clusters <- data[[c(did_cluster_name(settings), settings$idname)[1]]]
    if (settings$panel) {
      is_first <- data[[settings$tname]] == min(data[[settings$tname]])
      return(data.frame(cohort = cohorts[is_first], cluster = clusters[is_first], weight = weights[is_first]))
    }
    ids <- data[[settings$idname]]
    unit <- match(ids, unique(ids))
    is_first <- !duplicated(unit)
    data.frame(
      cohort = cohorts[is_first], cluster = clusters[is_first], weight = drop(rowsum(weights, unit)) / tabulate(unit)
    )
  }

  # V_analytical is n times too large and, in most versions, ignores `clustervars`.
  did_covariance <- function(fit, columns) {
    settings <- fit$DIDparams
    influence <- as.matrix(fit$inffunc[, columns, drop = FALSE]) / fit$n
    cluster_name <- did_cluster_name(settings)
    if (length(cluster_name) == 0) {
      covariance <- crossprod(influence)
    } else {
      clusters <- did_clusters(fit, cluster_name)
      covariance <- crossprod(rowsum(influence, clusters))
      check_clustering(fit$se[columns], sqrt(diag(covariance)), settings, clusters)
    }
    if (settings$bstrap) {
      ratios <- sprintf("%.2f", range(fit$se[columns] / sqrt(diag(covariance))))
      message(
        "The report uses did's analytical standard errors. Its bootstrapped ones are ", ratios[1], " to ", ratios[2],
        " times those."
      )
    }
    covariance
  }

  # The cluster of each row of the influence function.
  did_clusters <- function(fit, name) {
    data <- as.data.frame(fit$DIDparams$data)
    ids <- data[[fit$DIDparams$idname]]
    if (!is.null(rownames(fit$inffunc))) {
      rows <- match(rownames(fit$inffunc), as.character(ids))
    } else {
      rows <- which(!duplicated(ids))
    }
    clusters <- data[[name]][rows]
    if (length(clusters) != nrow(fit$inffunc) || anyNA(clusters)) {
      refuse("its units cannot be matched to the clusters in '", name, "'. Update did, and fit it again.")
    }
    match(clusters, unique(clusters))
  }

  check_clustering <- function(reported, clustered, settings, clusters) {
    ratios <- reported / clustered
    finding <- sprintf("its standard errors are typically %.2f times the clustered ones. ", stats::median(ratios))
    if (!settings$bstrap) {
      if (max(abs(ratios - 1)) > 1e-6) {
        refuse(
          finding, "This did ignored `clustervars`, as `bstrap` is FALSE. Set `bstrap = TRUE`, or with did 2.5 or ",
          "later name a column other than `idname`."
        )
      }
      return(invisible())
    }
    sizes <- tabulate(clusters)
    if (utils::packageVersion("did") < "2.5.0" && max(sizes) > 1.2 * min(sizes)) {
      refuse(
        finding, "Before version 2.5, did's bootstrap treats all clusters as equally large, and yours have ",
        min(sizes), " to ", max(sizes), " units. Update did, and fit it again."
      )
    }
    # A bootstrapped standard error has a relative error of about 1.17 / sqrt(draws).
    if (abs(log(stats::median(ratios))) > log(1.15) + 1.17 / sqrt(settings$biters)) {
      refuse(
        finding, "The bootstrap is unreliable when a few clusters dominate. ",
        "With did 2.5 or later, set `bstrap = FALSE` for analytical clustered standard errors."
      )
    }
  }

  did_table <- function(fit) {
    table <- suppressMessages(did::aggte(fit, type = "dynamic", na.rm = TRUE, bstrap = FALSE, cband = FALSE))
    data.frame(event_time = table$egt, estimate = table$att.egt)
  }

  # ---- Checks on every export ------------------------------------------------------------------------------------

  check_against_table <- function(study) {
    cells <- study$cells[!is.na(study$cells$estimate), ]
    times <- sort(unique(cells$event_time[cells$event_time >= 0]))
    if (length(times) == 0) {
      refuse("it has no effect at any event time from 0 up.")
    }
    for (time in times) {
      at <- cells[cells$event_time == time, ]
      average <- stats::weighted.mean(at$estimate, at$size)
      own <- study$table$estimate[abs(study$table$event_time - time) < 1e-8]
      if (length(own) != 1 || !isTRUE(abs(average - own) <= 1e-7 * max(abs(at$estimate)))) {
        refuse(
          "at event time ", time, " its cells average to ", format(average, digits = 9), ", but ", study$estimator,
          "'s own table has ", format(own[1], digits = 9), ". If a cohort has no outcomes in some period, ",
          "drop the rows with a missing outcome, and fit it again."
        )
      }
    }
  }

  check_not_singular <- function(study) {
    cells <- study$cells[!is.na(study$cells$estimate), ]
    for (time in sort(unique(cells$event_time[cells$event_time >= 0]))) {
      at <- cells$event_time == time
      if (is_singular(study$covariance[at, at, drop = FALSE])) {
        refuse(
          "the covariance of its ", sum(at), " cohorts at event time ", time, " is singular. That happens with fewer ",
          "clusters than cohorts, or several cohorts of one unit. Pool or leave out small cohorts, and fit it again."
        )
      }
    }
  }

  is_singular <- function(covariance) {
    if (!all(is.finite(covariance)) || any(diag(covariance) <= 0)) {
      return(TRUE)
    }
    values <- eigen(stats::cov2cor(covariance), symmetric = TRUE, only.values = TRUE)$values
    min(values) <= 1e-13 * max(values)
  }

  failed_cells <- function(study) {
    study$cells[is.na(study$cells$estimate) & study$cells$event_time >= 0, ]
  }

  warn_of_weak_cells <- function(study) {
    failed <- failed_cells(study)
    if (nrow(failed) > 0) {
      caution(
        study$estimator, " could not estimate ", listed(cell_labels(failed)), ". The report needs ",
        "`drop_failed: true`, which weights the other cohorts as aggte(na.rm = TRUE) does, and says so."
      )
    }
    cells <- study$cells[study$cells$event_time >= 0, ]
    small <- sort(unique(cells$cohort[cells$clusters < SMALL_COHORT]))
    if (length(small) > 0) {
      caution(
        "Cohorts with fewer than ", SMALL_COHORT, " clusters have unreliable variances, usually too small: ",
        listed(small), "."
      )
    }
  }

  # ---- Files -----------------------------------------------------------------------------------------------------

  write_text <- function(lines, path) {
    connection <- file(path, "wb")
    on.exit(close(connection))
    writeLines(enc2utf8(lines), connection, useBytes = TRUE)
  }

  # write.csv keeps 15 digits, and a double needs 17.
  number_rows <- function(numbers) {
    numbers <- as.matrix(numbers)
    texts <- matrix(sprintf("%.17g", as.numeric(numbers)), nrow(numbers))
    texts[is.na(numbers)] <- "NA"
    apply(texts, 1, paste, collapse = ",")
  }

  write_table <- function(table, path) {
    write_text(c(paste(names(table), collapse = ","), number_rows(table)), path)
  }

  write_data <- function(study, folder) {
    cells <- study$cells
    is_estimated <- !is.na(cells$estimate)
    cells$se <- NA_real_
    cells$se[is_estimated] <- sqrt(diag(study$covariance))
    columns <- c("cohort", "event_time", "estimate", "se", "size", "count", "clusters")
    write_table(cells[columns], file.path(folder, "cells.csv"))
    write_text(study$about, file.path(folder, "description.txt"))
    labels <- paste0("\"", cell_labels(cells[is_estimated, ]), "\"")
    header <- paste(c("\"\"", labels), collapse = ",")
    write_text(c(header, paste(labels, number_rows(study$covariance), sep = ",")), file.path(folder, "vcov.csv"))
    write_table(study$table[order(study$table$event_time), ], file.path(folder, "event_study.csv"))
  }

  quoted_outcome <- function(study) {
    paste0("'", gsub("'", "''", gsub("[[:cntrl:]]", " ", study$outcome), fixed = TRUE), "'")
  }

  bins_text <- function(study) {
    bins <- sprintf("%.12g: [%.12g, %.12g]", study$bins$event_time, study$bins$first, study$bins$last)
    paste0("{", paste(bins, collapse = ", "), "}")
  }

  # What the spec says of the fit that no other file does. An edited spec is kept only while this still holds.
  subject_line <- function(study) {
    if (NROW(study$bins) == 0) {
      return(paste(SUBJECT, quoted_outcome(study)))
    }
    paste(SUBJECT, quoted_outcome(study), "with the bins", bins_text(study))
  }

  spec_lines <- function(study) {
    input <- c(
      "    kind: event_study",
      paste0("    label: ", quoted_outcome(study), "    # the outcome's name in the report"),
      "    file: cells.csv",
      "    cohort: cohort",
      "    event_time: event_time",
      "    estimate: estimate",
      "    se: se",
      paste0("    size: size    # what ", study$estimator, " weights each cohort by"),
      "    clusters: clusters    # to warn of small cohorts",
      "    description: {file: description.txt}    # or your own sentences, in quotes",
      "    covariance: vcov.csv",
      "    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}"
    )
    if (NROW(study$bins) > 0) {
      input <- c(input, paste0("    bins: ", bins_text(study), "    # the event times that each pools"))
    }
    if (nrow(failed_cells(study)) > 0) {
      input <- c(input, "    drop_failed: true    # some cells have no estimate; the report lists them")
    }
    c(
      subject_line(study),
      "# Run it with: reportgen run spec.yaml --out report --pdf",
      "inputs:",
      "  main:",
      input,
      "classes:",
      "  precise:    # non-negative weights, as precise as the baseline",
      "    kind: bounded_variance_simplex",
      "    r: 1"
    )
  }

  # The spec's last line: a checksum of the lines above it, which shows whether anyone has edited them.
  seal <- function(lines) {
    path <- tempfile()
    on.exit(unlink(path))
    write_text(lines, path)
    paste("# Edit freely: reportgen_export replaces this file only while it is unedited.", tools::md5sum(path))
  }

  is_edited <- function(path) {
    if (!file.exists(path)) {
      return(FALSE)
    }
    lines <- readLines(path, warn = FALSE, encoding = "UTF-8")
    !identical(utils::tail(lines, 1), seal(utils::head(lines, -1)))
  }

  check_folder <- function(folder) {
    if (!is.character(folder) || length(folder) != 1 || is.na(folder) || !nzchar(folder)) {
      stop("`folder` must be the name of one folder, as in reportgen_export(fit, \"appendix\").", call. = FALSE)
    }
    path <- file.path(folder, "spec.yaml")
    if (is_edited(path) && !any(grepl("cells.csv", readLines(path, warn = FALSE), fixed = TRUE, useBytes = TRUE))) {
      stop(path, " is a spec for other data. Export to another folder, or delete it.", call. = FALSE)
    }
  }

  check_same_subject <- function(study, path) {
    lines <- readLines(path, warn = FALSE, encoding = "UTF-8")
    earlier <- trimws(grep(SUBJECT, lines, fixed = TRUE, value = TRUE, useBytes = TRUE))
    if (length(earlier) > 0 && !identical(charToRaw(earlier[1]), charToRaw(enc2utf8(subject_line(study))))) {
      stop(
        path, ", which you have edited, is for the outcome", substring(earlier[1], nchar(SUBJECT) + 1), ", and this ",
        "fit has", substring(subject_line(study), nchar(SUBJECT) + 1), ". Export to another folder, or delete it.",
        call. = FALSE
      )
    }
  }

  write_folder <- function(study, folder) {
    if (!dir.exists(folder) && !dir.create(folder, recursive = TRUE, showWarnings = FALSE)) {
      stop("The folder ", folder, " cannot be made. Choose another.", call. = FALSE)
    }
    path <- file.path(folder, "spec.yaml")
    if (is_edited(path)) {
      check_same_subject(study, path)
    }
    write_data(study, folder)
    if (is_edited(path)) {
      message("Kept ", path, ", which you have edited. Delete it to get a new one.")
    } else {
      lines <- spec_lines(study)
      write_text(c(lines, seal(lines)), path)
    }
    command <- sprintf("reportgen run \"%s\" --out \"%s\" --pdf", path, file.path(folder, "report"))
    message("Exported ", nrow(study$covariance), " cells. In a terminal: ", command)
    path
  }

  # ---- The function itself ---------------------------------------------------------------------------------------

  study_from <- function(fit, cohort) {
    if (inherits(fit, "etwfe")) {
      return(study_from_etwfe(fit))
    }
    if (inherits(fit, "fixest")) {
      return(study_from_fixest(fit, cohort))
    }
    if (inherits(fit, "MP")) {
      return(study_from_did(fit))
    }
    if (inherits(fit, "fixest_multi")) {
      refuse("it holds several estimations. Export each to its own folder, starting with fit[[1]].")
    }
    if (inherits(fit, c("AGGTEobj", "emfx", "slopes"))) {
      refuse("it is already averaged over cohorts. Give the result of att_gt or etwfe itself.")
    }
    refuse("it is of class '", class(fit)[1], "'. Give the result of fixest::feols, did::att_gt or etwfe::etwfe.")
  }

  function(fit, folder, cohort = NULL) {
    check_folder(folder)
    if (!is.null(cohort) && !(is.character(cohort) && length(cohort) == 1 && !is.na(cohort))) {
      stop("`cohort` must be one variable's name in quotes, as in cohort = \"first_treat\".", call. = FALSE)
    }
    study <- study_from(fit, cohort)
    check_against_table(study)
    check_not_singular(study)
    warn_of_weak_cells(study)
    invisible(write_folder(study, folder))
  }
})
