# ---- fixest ------------------------------------------------------------------------------------------------------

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
  errors <- regression_errors(fit)
  cells$clusters <- clusters_in_cells(fit, design, cells, errors)
  rows <- named$rows
  rows$cell <- drop(design[, cells$term, drop = FALSE] %*% seq_len(nrow(cells)))
  check_comparisons(rows)
  check_two_way(fit, design, cells$term, rows)
  cells$estimate <- fit$coefficients[cells$term]
  cells$size <- cells$count
  if (!is.null(fit[["weights"]])) {
    cells$size <- drop(crossprod(design[, cells$term, drop = FALSE], fit[["weights"]]))
  }
  covariance <- regression_covariance(fit, errors)[cells$term, cells$term, drop = FALSE]
  about <- c(made_by(what, "fixest", fit$nobs, "observations"), about_controls(rows), about_errors(errors))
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
