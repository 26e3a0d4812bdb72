# ---- fixest ------------------------------------------------------------------------------------------------------

study_from_fixest <- function(fit, cohort, start) {
  need_package("fixest")
  check_regression(fit)
  design <- regressors(fit)
  named <- named_cells(fit, design, cohort, start)
  check_not_interacted(design, named$cells$term)
  cells <- estimated_cells(fit, design, named$cells)
  rows <- named$rows
  rows$cell <- drop(design[, cells$term, drop = FALSE] %*% seq_len(nrow(cells)))
  periods <- counted_periods(cells, rows, named$periods)
  rows$event_time <- event_times_along(periods, rows)
  check_two_way(fit, design, cells$term, rows)
  bins <- bins_of(cells, rows)
  errors <- regression_errors(fit)
  cells <- with_clusters(cells, design, rows, errors)
  cells$estimate <- fit$coefficients[cells$term]
  cells$size <- cells$count
  if (!is.null(fit[["weights"]])) {
    cells$size <- drop(crossprod(design[, cells$term, drop = FALSE], fit[["weights"]]))
  }
  facts <- regression_facts(fit, regression_covariates(fit, named$variables), rows, cells, errors)
  list(
    package = "fixest", outcome = deparse(fit$fml[[2]])[1], cells = cells, table = fixest_table(fit, cells),
    covariance = errors$covariance[cells$term, cells$term, drop = FALSE], bins = bins, periods = periods,
    facts = c(named$facts, list(counts_periods = !is.null(periods)), facts)
  )
}

# The formula's terms, less the one that makes the cells, which is the shortest with all their `variables`.
regression_covariates <- function(fit, variables) {
  terms <- formula_terms(fit$fml)
  has_cells <- vapply(terms, function(term) {
    names <- all.names(parse(text = term))
    all(variables %in% c(names, sub("^i\\.", "", names)))
  }, logical(1))
  cells <- terms[has_cells][which.min(nchar(terms[has_cells]))]
  setdiff(terms, c(cells, fit$collin.var))
}

# The cells and each row's timing, with the names in the term that makes the cells and the facts on that term.
named_cells <- function(fit, design, cohort, start) {
  # With no_agg = TRUE, older versions of fixest do not set is_sunab.
  if (isTRUE(fit$is_sunab) || "sunab" %in% all.names(fit$fml)) {
    return(list(
      cells = sunab_cells(colnames(design)), rows = sunab_rows(fit), periods = sunab_periods(fit),
      variables = all.names(sunab_call(fit$fml)), facts = list(estimator = "sunab")
    ))
  }
  if (has_one_date(design, cohort)) {
    return(one_date_cells(fit, design, cohort, start))
  }
  saturated_cells(fit, design, cohort)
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

# The periods in order, if the cells' event times count them: on biennial data, event time 1 is then two years on.
# NULL if event times are differences of the periods' numbers.
counted_periods <- function(cells, rows, periods) {
  if (is.null(periods)) {
    periods <- sort(unique(rows$period))
  }
  rows <- rows[rows$cell > 0, ]
  agreeing <- function(event_times) sum(event_times == cells$event_time[rows$cell], na.rm = TRUE)
  if (agreeing(event_times_along(periods, rows)) > agreeing(rows$event_time)) {
    return(periods)
  }
  NULL
}

# Rows of cohorts that are not among the periods keep their event times.
event_times_along <- function(periods, rows) {
  steps <- match(rows$period, periods) - match(rows$cohort, periods)
  ifelse(is.na(steps), rows$event_time, steps)
}

bins_of <- function(cells, rows) {
  rows <- rows[rows$cell > 0 & !is.na(rows$event_time), ]
  pooled <- split(rows$event_time, cells$event_time[rows$cell])
  spans <- data.frame(
    event_time = as.numeric(names(pooled)), first = vapply(pooled, min, numeric(1)),
    last = vapply(pooled, max, numeric(1))
  )
  bins <- spans[spans$first < spans$last, ]
  shifted <- spans[spans$event_time >= 0 & abs(spans$first - spans$event_time) > 1e-8, ]
  if (nrow(bins) == 0 && nrow(shifted) > 0) {
    refuse(
      "its event time ", shifted$event_time[1], " lies ", shifted$first[1], " periods after treatment starts. ",
      "Number the periods and the cohorts 1, 2, 3, take their difference as the event time, and fit it again."
    )
  }
  bins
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
