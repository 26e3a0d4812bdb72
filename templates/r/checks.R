# ---- Checks on every export --------------------------------------------------------------------------------------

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
  is_treated <- cells$event_time >= 0
  if (has_one_cohort(study$cells) && is_singular(study$covariance[is_treated, is_treated, drop = FALSE])) {
    refuse(
      "the covariance of its ", sum(is_treated), " event times is singular. That happens with fewer clusters than ",
      "event times. Pool or leave out the later periods, and fit it again."
    )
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
