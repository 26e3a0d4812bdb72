# Read by fits.R.
library(etwfe)
fixest::setFixest_nthreads(1)

with_etwfe <- function(formula, data, ...) {
  etwfe(formula, tvar = "year", gvar = "first_treat", data = data, vcov = ~state, ...)
}

scenarios <- list(
  plain = function() with_etwfe(y ~ 1, panel),
  weights = function() with_etwfe(y ~ 1, panel, weights = ~population),
  unit_effects = function() etwfe(y ~ 1, year, first_treat, unbalanced, ivar = id, vcov = ~id),
  never_treated_controls = function() with_etwfe(y ~ 1, panel, cgroup = "never"),
  fixed_covariate = function() with_etwfe(y ~ fixed, panel),
  varying_covariates = function() with_etwfe(y ~ fixed + varying, unbalanced),
  heterogeneity = function() etwfe(y ~ 1, year, first_treat, unbalanced, xvar = kind, vcov = ~id),
  no_fixed_effects = function() with_etwfe(y ~ varying, panel, fe = "none"),
  missing_outcomes = function() with_etwfe(y_with_gaps ~ varying, panel),
  gap_in_periods = function() with_etwfe(y ~ 1, without_2005),
  no_never_treated = function() with_etwfe(y ~ 1, all_treated),
  gaussian = function() with_etwfe(y ~ 1, panel, family = "gaussian", fe = "none"),
  no_reference_period = function() with_etwfe(y ~ 1, without_2005, cgroup = "never"),
  cell_without_outcomes = function() {
    panel$y[panel$first_treat == 2004 & panel$year == 2005] <- NA
    with_etwfe(y ~ 1, panel)
  },
  always_treated = function() with_etwfe(y ~ 1, panel[panel$year >= 2003, ]),
  poisson = function() with_etwfe(count ~ 1, panel, family = "poisson"),
  aggregated = function() emfx(with_etwfe(y ~ 1, panel), type = "event")
)

# etwfe prints no standard error for a cell's average effect, so the table's are the check on the covariance.
own_results <- function(fit) {
  table <- emfx(fit, type = "event", by_xvar = FALSE)
  list(
    table = data.frame(event_time = table$event, estimate = table$estimate, se = table$std.error),
    errors = data.frame(cohort = numeric(), event_time = numeric(), se = numeric())
  )
}
