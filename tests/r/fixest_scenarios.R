# Read by fits.R.
library(fixest)
setFixest_nthreads(1)
setFixest_notes(FALSE)

with_sunab <- function(data, ...) {
  feols(y ~ sunab(first_treat, year) | id + year, data, cluster = ~id, ...)
}

# The same cells as sunab's, so sunab's table is the oracle for the saturated fits.
beside_sunab <- function(fit, sunab_fit) {
  attr(fit, "oracle") <- sunab_fit
  fit
}

first_year_as_reference <- function(data) {
  data$rel <- ifelse(data$first_treat %in% c(0, 99), -1, data$year - data$first_treat)
  data$rel[data$year == min(data$year)] <- -99
  data$rel[data$first_treat %in% c(0, 99)] <- -99
  feols(y ~ sunab(first_treat, rel, ref.p = -99) | id + year, data, cluster = ~id)
}

every_year_a_cohort <- function() {
  data <- panel
  data$first_treat <- c(0, 2002:2007)[data$id %% 7 + 1]
  data
}

two_sets <- function() {
  formula <- y ~ i(rel, i.first_treat, ref = -1) + i(year, i.kind, ref = 2001, ref2 = 0) | id + year
  oracle <- y ~ sunab(first_treat, year) + i(year, i.kind, ref = 2001, ref2 = 0) | id + year
  beside_sunab(feols(formula, panel, cluster = ~id), feols(oracle, panel, cluster = ~id))
}

scenarios <- list(
  plain = function() with_sunab(panel),
  weights = function() with_sunab(panel, weights = ~population),
  drifting_weights = function() with_sunab(unbalanced, weights = ~drifting_weight),
  bins = function() {
    feols(y ~ sunab(first_treat, year, bin.rel = list("1" = 1:4)) | id + year, panel, cluster = ~id)
  },
  weighted_bins = function() {
    formula <- y_with_gaps ~ sunab(first_treat, year, bin.rel = list("1" = 1:4)) | id + year
    feols(formula, panel, weights = ~population, cluster = ~state)
  },
  binned_cohorts = function() {
    feols(y ~ sunab(first_treat, year, bin.c = list("2003" = 2003:2004)) | id + year, panel, cluster = ~id)
  },
  clusters = function() feols(y ~ sunab(first_treat, year) | id + year, panel, cluster = ~state),
  clusters_in_summary = function() summary(with_sunab(panel), cluster = ~state),
  unclustered = function() feols(y ~ sunab(first_treat, year) | id + year, panel, vcov = "iid"),
  missing_outcomes = function() feols(y_with_gaps ~ sunab(first_treat, year) | id + year, panel, cluster = ~id),
  unbalanced = function() with_sunab(unbalanced),
  gap_in_periods = function() with_sunab(without_2002),
  empty_cell = function() with_sunab(with_empty_cell),
  subset = function() with_sunab(panel, subset = ~ state > 7),
  subset_of_years = function() with_sunab(all_treated, subset = ~ year < 2006),
  subset_with_polynomial = function() {
    formula <- y_with_gaps ~ sunab(first_treat, year) + poly(varying, 2) | id + year
    feols(formula, panel, subset = ~ state > 7, cluster = ~id)
  },
  binned_by_hand = function() {
    panel$binned <- pmin(panel$rel, 1)
    fit <- feols(y ~ i(binned, i.first_treat, ref = -1) | id + year, panel, cluster = ~id)
    beside_sunab(fit, scenarios$bins())
  },
  event_times_for_periods = function() {
    panel$rel[panel$first_treat == 0] <- -1000
    feols(y ~ sunab(first_treat, rel) | id + year, panel, cluster = ~id)
  },
  never_coded_1000 = function() with_sunab(transform(panel, first_treat = ifelse(first_treat == 0, 1000, first_treat))),
  period_dummies = function() feols(y ~ factor(year) + sunab(first_treat, year) | id, panel, cluster = ~id),
  absorbed_covariate = function() feols(y ~ sunab(first_treat, year) + fixed | id + year, panel, cluster = ~id),
  identified_trends = function() {
    feols(y ~ sunab(first_treat, year, ref.p = -2:-1) + i(state, year) | id + year, panel, cluster = ~id)
  },
  few_clusters = function() {
    panel$region <- ifelse(panel$first_treat == 2004, -(panel$id %% 3) - 1, panel$state)
    feols(y ~ sunab(first_treat, year) | id + year, panel, cluster = ~region)
  },
  covariates = function() {
    feols(y ~ varying + sunab(first_treat, year) + I(fixed > 0) | id + year, panel, cluster = ~id)
  },
  unit_trends = function() {
    feols(y ~ sunab(first_treat, year, ref.p = -2:-1) | id[year] + year, panel, cluster = ~id)
  },
  offset = function() with_sunab(panel, offset = ~varying),
  only_the_att = function() feols(y ~ sunab(first_treat, year, att = TRUE) | id + year, panel, cluster = ~id),
  not_aggregated = function() {
    fit <- feols(y ~ sunab(first_treat, year, no_agg = TRUE) | id + year, panel, cluster = ~id)
    beside_sunab(fit, with_sunab(panel))
  },
  last_cohort_as_control = function() with_sunab(all_treated[all_treated$year < 2006, ]),
  one_of_several = function() {
    feols(c(y, y_with_gaps) ~ sunab(first_treat, year) | id + year, panel, cluster = ~id)[[2]]
  },
  one_of_a_split = function() with_sunab(panel, split = ~kind)[[2]],
  small_cohort = function() {
    with_sunab(panel[panel$first_treat != 2004 | panel$id %% 12 == 0, ], weights = ~drifting_weight)
  },
  treated_before_the_panel = function() with_sunab(panel[panel$year > 2003 & panel$first_treat != 2004, ]),
  saturated_event_time = function() {
    fit <- feols(y ~ i(rel, i.first_treat, ref = -1) | id + year, unbalanced, weights = ~population, cluster = ~id)
    beside_sunab(fit, with_sunab(unbalanced, weights = ~population))
  },
  saturated_calendar = function() {
    fit <- feols(y ~ i(year, i.first_treat, ref = 2001, ref2 = 0) | id + year, panel, cluster = ~id)
    beside_sunab(fit, first_year_as_reference(panel))
  },
  saturated_cohort_first = function() {
    fit <- feols(y ~ i(first_treat, i.year, ref = 0, ref2 = 2001) | id + year, panel, cluster = ~id)
    beside_sunab(fit, first_year_as_reference(panel))
  },
  saturated_from_zero = function() {
    from_zero$cohort <- from_zero$first_treat
    fit <- feols(y ~ i(year, i.cohort, ref = 0, ref2 = 99) | id + year, from_zero, cluster = ~id)
    beside_sunab(fit, first_year_as_reference(from_zero))
  },
  saturated_treated_only = function() {
    fit <- feols(y ~ treated:i(first_treat, i.year, ref = 0) | id + year, panel, cluster = ~id)
    beside_sunab(fit, feols(y ~ sunab(first_treat, year, ref.p = -5:-1) | id + year, panel, cluster = ~id))
  },
  saturated_every_year = function() {
    data <- every_year_a_cohort()
    fit <- feols(y ~ i(year, i.first_treat, ref = 2001, ref2 = 0) | id + year, data, cluster = ~id)
    beside_sunab(fit, first_year_as_reference(data))
  },
  named_cohort = structure(two_sets, cohort = "first_treat"),
  two_sets = two_sets,
  unclear_cohort = function() {
    feols(y ~ i(year, i.first_treat, ref = 2001, ref2 = 0) | first_treat + year, every_year_a_cohort())
  },
  treated_reference = function() feols(y ~ i(year, i.first_treat, ref = 2005, ref2 = 0) | id + year, panel),
  treated_from_the_first_period = function() with_sunab(panel[panel$year >= 2003, ]),
  treated_controls = function() feols(y ~ sunab(first_treat, year, ref.c = 2006) | id + year, all_treated),
  treated_reference_cohort = function() {
    feols(y ~ i(year, i.first_treat, ref = 2001, ref2 = 2006) | id + year, all_treated)
  },
  reference_at_treatment = function() feols(y ~ sunab(first_treat, year, ref.p = 0) | id + year, panel),
  unidentified_trends = function() feols(y ~ sunab(first_treat, year) + i(first_treat, year) | id + year, panel),
  only_unit_effects = function() feols(y ~ sunab(first_treat, year) | id, panel),
  only_period_effects = function() feols(y ~ sunab(first_treat, year) | year, panel),
  never_coded_na = function() with_sunab(transform(panel, first_treat = ifelse(first_treat == 0, NA, first_treat))),
  no_period_effects = function() feols(y ~ i(rel, i.first_treat, ref = -1) | id, panel),
  no_never_treated = function() with_sunab(all_treated),
  no_never_treated_with_dummies = function() feols(y ~ sunab(first_treat, year) + i(year) | id, all_treated),
  no_reference_period = function() with_sunab(without_2005),
  two_clusters = function() summary(with_sunab(panel), cluster = panel$state %% 2),
  clustered_by_period = function() summary(with_sunab(panel), cluster = ~year),
  driscoll_kraay = function() summary(with_sunab(panel), vcov = DK ~ year),
  named_bin = function() feols(y ~ sunab(first_treat, year, bin.rel = list("2+" = 2:4)) | id + year, panel),
  dates = function() {
    panel$day <- as.Date(paste0(panel$year, "-01-01"))
    panel$first_day <- as.Date(paste0(ifelse(panel$first_treat == 0, 2100, panel$first_treat), "-01-01"))
    feols(y ~ sunab(first_day, day) | id + day, panel)
  },
  dose = function() feols(y ~ population:i(rel, i.first_treat, ref = -1) | id + year, panel),
  interacted = function() feols(y ~ sunab(first_treat, year) + sunab(first_treat, year):varying | id + year, panel),
  poisson = function() fepois(count ~ sunab(first_treat, year) | id + year, panel),
  instruments = function() feols(y ~ sunab(first_treat, year) | id + year | varying ~ count, panel),
  several = function() feols(c(y, y_with_gaps) ~ sunab(first_treat, year) | id + year, panel),
  lean = function() feols(y ~ i(rel, i.first_treat, ref = -1) | id + year, panel, lean = TRUE),
  two_way = function() feols(y ~ i(rel, ref = -1) | id + year, panel),
  rows_dropped_since = function() {
    data <- panel
    fit <- feols(y ~ sunab(first_treat, year) | id + year, data, cluster = ~id)
    data <- data[data$id > 20, ]
    fit
  },
  sorted_since = function() {
    data <- panel
    fit <- feols(y ~ sunab(first_treat, year) | id + year, data, weights = ~population, cluster = ~id)
    data <- data[order(data$id), ]
    fit
  },
  removed_since = function() {
    own_copy <- panel
    fit <- feols(y ~ sunab(first_treat, year) | id + year, own_copy, cluster = ~id)
    rm(own_copy)
    fit
  }
)

own_results <- function(fit) {
  if (!is.null(attr(fit, "oracle"))) {
    fit <- attr(fit, "oracle")
  }
  table <- aggregate(fit, "period")
  errors <- se(summary(fit, agg = FALSE))
  errors <- errors[grepl(":cohort::", names(errors))]
  list(
    table = data.frame(event_time = sub(".*::", "", rownames(table)), estimate = table[, 1], se = table[, 2]),
    errors = data.frame(
      cohort = sub(".*::", "", names(errors)),
      event_time = sub(".*::(.*):cohort.*", "\\1", names(errors)),
      se = errors
    )
  )
}
