# ---- What every part uses ----------------------------------------------------------------------------------------

NUMBER <- "-?[0-9]+(?:\\.[0-9]+)?(?:e[+-]?[0-9]+)?"

refuse <- function(...) {
  stop("reportgen cannot export this fit: ", ..., call. = FALSE)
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

# Whether rows that share a key always share a value.
is_function_of <- function(values, keys) {
  codes <- match(values, unique(values))
  all(codes == codes[match(keys, keys)])
}

# A code for each combination of values. Pasting the values themselves would merge ids of 16 digits.
combined <- function(...) {
  keys <- 1
  for (values in list(...)) {
    codes <- match(values, unique(values))
    keys <- (keys - 1) * max(codes) + codes
    keys <- match(keys, unique(keys))
  }
  keys
}

formula_terms <- function(formula) {
  if (is.null(formula)) {
    return(character())
  }
  attr(stats::terms(formula), "term.labels")
}

# The correlations' smallest eigenvalue over their largest, which is 0 for a singular matrix.
conditioning <- function(covariance) {
  if (!all(is.finite(covariance)) || any(diag(covariance) <= 0)) {
    return(0)
  }
  values <- eigen(stats::cov2cor(covariance), symmetric = TRUE, only.values = TRUE)$values
  min(values) / max(values)
}

cell_labels <- function(cells) {
  sprintf("ATT(%.12g,%.12g)", cells$cohort, cells$cohort + cells$event_time)
}

# Each estimator's part returns a "study", which is a list of:
#   package, outcome  their names
#   cells         cohort, event_time, estimate (NA where the estimator failed), size, count (the unweighted size),
#                 clusters (the count again, where they are not known), control_clusters (NA where they are not) and
#                 clustered (1, 0, or NA if the fit does not say)
#   covariance    of the cells that have an estimate, in their order
#   table         event_time and estimate, computed by the estimator's own code
#   facts         the estimator's part of fit.json
# and, where they apply:
#   bins          event_time, first and last, for each event time that pools several
#   periods       the periods in order, if event times count them and are not differences of their numbers
#   share_errors  further columns of cells.csv

# Proves that the cells and their sizes were read as the package means them.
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
        "at event time ", time, " its cells average to ", format(average, digits = 9), ", but ", study$package,
        "'s own table has ", format(own[1], digits = 9), ". If a cohort has no outcomes in some period, ",
        "drop the rows with a missing outcome, and fit it again."
      )
    }
  }
}

# With one adoption date there are no cohorts to reweight, so the report reweights the event times.
has_one_cohort <- function(cells) {
  length(unique(cells$cohort[cells$event_time >= 0])) == 1
}
