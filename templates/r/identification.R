# ---- Whether a regression's cells are effects --------------------------------------------------------------------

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

refuse_missing_effects <- function() {
  refuse("it needs fixed effects for units (or cohorts) and for periods after the `|`, as in `| id + year`.")
}

check_two_way <- function(fit, design, terms, rows) {
  # Only indicators for its values can absorb so irregular a function of a variable.
  scrambled <- function(values) sin(match(values, unique(values))^2)
  columns <- cbind(scrambled(rows$cohort), scrambled(rows$period))
  has_periods <- !anyNA(rows$period) || length(fit$fixef_id) >= 2
  if (!has_periods || !all(is_absorbed(fit, design, terms, columns))) {
    refuse_missing_effects()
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
