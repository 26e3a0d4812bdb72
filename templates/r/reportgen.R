# Exports an event study for reportgen:
#
#   source("reportgen.R")
#   reportgen_export(fit, "appendix")
#
# and then, in a terminal: reportgen run appendix/spec.yaml --pdf
#
# fit     The result of fixest::feols (with sunab, or with i(period, i.cohort)), did::att_gt or etwfe::etwfe.
# folder  Gets cells.csv, vcov.csv, event_study.csv and spec.yaml. A spec that you have edited is kept.
# cohort  The name of the cohort variable in i(period, i.cohort). Only needed where the export asks for it.
#
# A "cell" below is one cohort at one event time. Needs only base R and the package that made the fit.

reportgen_export <- local({
  SMALL_COHORT <- 10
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
  #   cells       cohort, event_time, estimate (NA where the estimator failed), size, and count (the unweighted size)
  #   covariance  of the cells that have an estimate, in their order
  #   table       event_time and estimate, computed by the estimator's own code
  new_study <- function(cells, covariance, table, outcome, estimator) {
    list(cells = cells, covariance = covariance, table = table, outcome = outcome, estimator = estimator)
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

  # The regressors on the estimation sample, with those that were dropped as collinear.
  regressors <- function(fit) {
    design <- from_data(stats::model.matrix(fit, type = "rhs", collin.rm = FALSE))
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
      refuse(
        "its cells are collinear, so fixest dropped ", listed(culprits), ", and the other coefficients are not ",
        "effects. Each period needs a comparison group, and each cohort an untreated reference period. With no ",
        "never-treated units, keep only the periods before the last cohort is treated. Leave out units treated from ",
        "their first period. With gaps between periods, number the periods 1, 2, 3."
      )
    }
  }

  # Period or cohort dummies that stand after the cells in the formula are dropped in their place.
  collinear_with_cells <- function(fit, design, dropped, terms) {
    dummies <- Filter(function(name) is_indicator(design[, name]), dropped)
    if (length(dummies) == 0) {
      return(character())
    }
    kept <- names(fit$coefficients)
    within <- design[, c(kept, dummies), drop = FALSE]
    if (!is.null(fit$fixef_id)) {
      within <- fixest::demean(within, lapply(fit$fixef_id, as.integer), tol = 1e-9, notes = FALSE)
    }
    is_kept <- seq_len(ncol(within)) <= length(kept)
    loadings <- qr.coef(qr(within[, is_kept, drop = FALSE]), within[, !is_kept, drop = FALSE])
    dummies[colSums(abs(loadings[kept %in% terms, , drop = FALSE]) > 1e-3, na.rm = TRUE) > 0]
  }

  # The cells that have rows in the sample, once they are known to be effects.
  estimated_cells <- function(fit, design, cells) {
    check_indicators(design, cells$term)
    check_identified(fit, design, cells$term)
    cells <- cells[cells$term %in% names(fit$coefficients), ]
    cells$count <- colSums(design[, cells$term, drop = FALSE])
    cells
  }

  regression_covariance <- function(fit) {
    covariance <- from_data(summary(fit))$cov.scaled
    kind <- paste(attr(covariance, "vcov_type"), attr(covariance, "type"), collapse = " ")
    if (grepl("IID|Heteroskedasticity", kind)) {
      caution(
        "The fit's standard errors are not clustered (", trimws(kind), "), so the report's will not be. ",
        "To cluster them, give `vcov = ~unit` when you fit."
      )
    }
    terms <- names(fit$coefficients)
    matrix(as.numeric(covariance), length(terms), dimnames = list(terms, terms))
  }

  # ---- fixest ----------------------------------------------------------------------------------------------------

  study_from_fixest <- function(fit, cohort) {
    need_package("fixest")
    check_regression(fit)
    design <- regressors(fit)
    # With no_agg = TRUE, older versions of fixest do not set is_sunab.
    if (isTRUE(fit$is_sunab) || "sunab" %in% all.names(fit$fml)) {
      cells <- sunab_cells(colnames(design))
      warn_of_treated_controls(fit)
    } else {
      cells <- saturated_cells(fit, design, cohort)
    }
    check_not_interacted(design, cells$term)
    cells <- estimated_cells(fit, design, cells)
    cells$estimate <- fit$coefficients[cells$term]
    cells$size <- cells$count
    if (!is.null(fit[["weights"]])) {
      cells$size <- drop(crossprod(design[, cells$term, drop = FALSE], fit[["weights"]]))
    }
    covariance <- regression_covariance(fit)[cells$term, cells$term, drop = FALSE]
    note_bins(fit)
    new_study(cells, covariance, fixest_table(fit, cells), deparse(fit$fml[[2]])[1], "fixest")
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

  # sunab takes any cohort that is not among the periods as never treated, even one treated before the panel starts.
  warn_of_treated_controls <- function(fit) {
    call <- sunab_call(fit$fml)
    cohorts <- sample_values(call$cohort, fit)
    periods <- sample_values(call$period, fit)
    if (anyNA(periods) || min(periods) < 0 || !is.null(call$bin.c)) {
      return(invisible())
    }
    treated <- sort(unique(cohorts[cohorts > 0 & cohorts <= periods & !cohorts %in% periods]))
    if (length(treated) > 0) {
      caution(
        "sunab uses these cohorts as never-treated controls, because they are not among the periods: ",
        listed(treated), ". If they were treated, leave them out, and fit it again."
      )
    }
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
    event_times <- variables[[time_at]]
    meaning <- "event time"
    if (is_calendar(fit, variables[[time_at]], names[time_at])) {
      cells$event_time <- round(cells$event_time - cells$cohort, 9)
      event_times <- event_times - variables[[cohort_at]]
      meaning <- "calendar period"
    }
    message("Read '", names[cohort_at], "' as the cohort, and '", names[time_at], "' as the ", meaning, ".")
    check_saturated(design, cells, variables[[cohort_at]], event_times)
    cells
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

  check_saturated <- function(design, cells, cohorts, event_times) {
    in_a_cell <- rowSums(design[, cells$term, drop = FALSE] != 0) > 0
    compared <- which(!in_a_cell & cohorts %in% cohorts[in_a_cell] & event_times >= 0)
    if (length(compared) > 0) {
      first <- compared[1]
      refuse(
        "cohort ", cohorts[first], " has no indicator at event time ", event_times[first], ", so treated rows serve ",
        "as comparisons. Choose a reference period before treatment, and make the never-treated units the reference ",
        "cohort, as in i(year, i.cohort, ref = 2001, ref2 = 0)."
      )
    }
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

  note_bins <- function(fit) {
    if (any(grepl("[(,] ?bin[.a-z0-9]* = ", paste(deparse(fit$fml, width.cutoff = 500), collapse = "")))) {
      message("The fit has bins. The report calls each by its one number, as fixest does: say so in your paper.")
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
    new_study(cells, covariance, etwfe_table(fit), deparse(fit$fml[[2]])[1], "etwfe")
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
    covariance <- did_covariance(fit, has_error)
    # What has an estimate but no standard error is a base period.
    cells <- cells[has_error | is.na(fit$att), ]
    new_study(cells, covariance, did_table(fit), fit$DIDparams$yname, "did")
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

  # Each unit's cohort and weight, as aggte counts them. In repeated cross sections each row is a unit.
  did_units <- function(settings) {
    data <- as.data.frame(settings$data)
    weights <- data[[".w"]]
    if (is.null(weights)) {
      weights <- data[["weights"]]
    }
    cohorts <- data[[settings$gname]]
    if (settings$panel) {
      is_first <- data[[settings$tname]] == min(data[[settings$tname]])
      return(data.frame(cohort = cohorts[is_first], weight = weights[is_first]))
    }
    ids <- data[[settings$idname]]
    unit <- match(ids, unique(ids))
    data.frame(cohort = cohorts[!duplicated(unit)], weight = drop(rowsum(weights, unit)) / tabulate(unit))
  }

  # V_analytical is n times too large and, in most versions, ignores `clustervars`.
  did_covariance <- function(fit, columns) {
    settings <- fit$DIDparams
    influence <- as.matrix(fit$inffunc[, columns, drop = FALSE]) / fit$n
    cluster_name <- setdiff(settings$clustervars, c(settings$idname, ""))
    if (length(cluster_name) == 0) {
      covariance <- crossprod(influence)
    } else {
      clusters <- did_clusters(fit, cluster_name[1])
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
        refuse(finding, "This did ignored `clustervars`, as `bstrap` is FALSE. Set `bstrap = TRUE`, or update did.")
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
    small <- sort(unique(cells$cohort[cells$count < SMALL_COHORT]))
    if (length(small) > 0) {
      caution(
        "Cohorts with fewer than ", SMALL_COHORT, " units have unreliable variances, usually too small: ",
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
    write_table(cells[c("cohort", "event_time", "estimate", "se", "size", "count")], file.path(folder, "cells.csv"))
    labels <- paste0("\"", cell_labels(cells[is_estimated, ]), "\"")
    header <- paste(c("\"\"", labels), collapse = ",")
    write_text(c(header, paste(labels, number_rows(study$covariance), sep = ",")), file.path(folder, "vcov.csv"))
    write_table(study$table[order(study$table$event_time), ], file.path(folder, "event_study.csv"))
  }

  spec_lines <- function(study) {
    version <- as.character(utils::packageVersion(study$estimator))
    outcome <- gsub("'", "''", gsub("[[:cntrl:]]", " ", study$outcome), fixed = TRUE)
    input <- c(
      "    kind: event_study",
      paste0("    label: '", outcome, "'    # the outcome's name in the report"),
      "    file: cells.csv",
      "    cohort: cohort",
      "    event_time: event_time",
      "    estimate: estimate",
      "    se: se",
      paste0("    size: size    # what ", study$estimator, " weights each cohort by"),
      "    count: count    # unweighted, to warn of small cohorts",
      "    covariance: vcov.csv",
      "    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}"
    )
    if (nrow(failed_cells(study)) > 0) {
      input <- c(input, "    drop_failed: true    # some cells have no estimate; the report lists them")
    }
    c(
      paste0("# An event study from ", study$estimator, " ", version, ". Run it with: reportgen run spec.yaml --pdf"),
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

  write_folder <- function(study, folder) {
    if (!dir.exists(folder) && !dir.create(folder, recursive = TRUE, showWarnings = FALSE)) {
      stop("The folder ", folder, " cannot be made. Choose another.", call. = FALSE)
    }
    write_data(study, folder)
    path <- file.path(folder, "spec.yaml")
    if (is_edited(path)) {
      message("Kept ", path, ", which you have edited. Delete it to get a new one.")
    } else {
      lines <- spec_lines(study)
      write_text(c(lines, seal(lines)), path)
    }
    message("Exported ", nrow(study$covariance), " cells. In a terminal: reportgen run \"", path, "\" --pdf")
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
