# ---- What every part uses ----------------------------------------------------------------------------------------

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
