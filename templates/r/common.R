# ---- What every part uses ----------------------------------------------------------------------------------------

SUBJECT <- "# Exported for the outcome"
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
  codes <- lapply(list(...), function(values) match(values, unique(values)))
  keys <- do.call(paste, codes)
  match(keys, unique(keys))
}

cell_labels <- function(cells) {
  sprintf("ATT(%.12g,%.12g)", cells$cohort, cells$cohort + cells$event_time)
}

# What each estimator's part returns.
#   cells       cohort, event_time, estimate (NA where the estimator failed), size, count (the unweighted size),
#               clusters (the count again, where they are not known) and control_clusters (NA where they are not)
#   covariance  of the cells that have an estimate, in their order
#   table       event_time and estimate, computed by the estimator's own code
#   about       the lines of description.txt
#   bins        event_time, first and last, for each event time that pools several
#   periods     the periods in order, if event times count them and are not differences of their numbers
new_study <- function(cells, covariance, table, outcome, estimator, about, bins = NULL, periods = NULL) {
  list(
    cells = cells, covariance = covariance, table = table, outcome = outcome, estimator = estimator, about = about,
    bins = bins, periods = periods
  )
}

# With one adoption date there are no cohorts to reweight, so the report reweights the event times.
has_one_cohort <- function(cells) {
  length(unique(cells$cohort[cells$event_time >= 0])) == 1
}
