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

as_factors <- function(data, kind = factor) {
  transform(data, year = kind(year), first_treat = kind(first_treat))
}

# sunab has the same cells, so it is the oracle here too.
on_one_date <- function(formula, data = one_date, reference = -1, ...) {
  oracle <- feols(y ~ sunab(g, t, ref.p = reference) | id + t, data, cluster = ~id, ...)
  beside_sunab(feols(formula, data, cluster = ~id, ...), oracle)
}

undated <- one_date[c("id", "t", "treated", "y")]

with_errors <- function(...) summary(with_sunab(panel, panel.id = ~ id + year), ...)

two_way_matrix <- function(fit) vcov(fit, cluster = panel[c("id", "year")])

scenarios <- list(
  everything = function() {
    formula <- y ~ sunab(first_treat, year, ref.p = -2:-1) + varying + log(count + 1) + fixed | id[year] + kind^year
    feols(formula, panel, weights = panel$population, offset = ~drifting_weight, subset = ~ state > 2, cluster = ~state)
  },
  factor_periods = function() with_sunab(as_factors(biennial)),
  text_periods = function() with_sunab(as_factors(biennial, as.character)),
  uneven_factor_periods = function() with_sunab(as_factors(uneven)),
  yearly_factor_periods = function() with_sunab(as_factors(panel)),
  factor_periods_without_a_wave = function() {
    biennial$y[biennial$year == 2003] <- NA
    with_sunab(as_factors(biennial[biennial$first_treat != 2005, ]))
  },
  binned_factor_periods = function() {
    feols(y ~ sunab(first_treat, year, bin.rel = list("1" = 1:4)) | id + year, as_factors(biennial), cluster = ~id)
  },
  event_times_in_waves = function() {
    fit <- feols(y ~ i(rel, i.first_treat, ref = -1) | id + year, biennial, cluster = ~id)
    beside_sunab(fit, scenarios$factor_periods())
  },
  biennial_numbers = function() feols(y ~ sunab(first_treat, year, ref.p = -2) | id + year, biennial, cluster = ~id),
  periods_sorted_as_text = function() with_sunab(as_factors(dated(6:12), as.character)),
  only_periods_a_factor = function() with_sunab(transform(dated(2:8), year = factor(year))),
  two_way_clusters = function() feols(y ~ sunab(first_treat, year) | id + year, panel, cluster = ~ id + year),
  two_way_by_name = function() feols(y ~ sunab(first_treat, year) | id + year, panel, vcov = "twoway"),
  two_way_in_summary = function() with_errors(vcov = cluster ~ state + year),
  two_way_as_values = function() with_errors(cluster = list(panel$id, panel$year)),
  two_way_by_a_copy = function() {
    panel$wave <- paste("wave", panel$year)
    feols(y ~ sunab(first_treat, year) | id + year, panel, cluster = c("state", "wave"))
  },
  two_way_by_pairs_of_periods = function() with_errors(cluster = ~ id + I(year %/% 2)),
  two_way_by_cohort_and_period = function() with_errors(cluster = ~ id + first_treat^year),
  two_way_as_a_matrix = function() with_errors(vcov = two_way_matrix(with_sunab(panel))),
  two_way_as_a_function = function() with_errors(vcov = function(fit) two_way_matrix(fit)),
  two_way_as_a_bare_matrix = function() with_errors(vcov = two_way_matrix(with_sunab(panel))[, ]),
  two_way_saturated = function() feols(y ~ i(rel, i.first_treat, ref = -1) | id + year, panel, cluster = ~ id + year),
  two_way_on_one_date = function() feols(y ~ i(t, treated, ref = 3) | id + t, one_date, cluster = ~ id + t),
  two_way_without_periods = function() with_errors(cluster = ~ state + I(id %% 50)),
  clusters_within_periods = function() with_errors(cluster = ~ state^year),
  clusters_as_values = function() {
    feols(y_with_gaps ~ sunab(first_treat, year) | id + year, panel, cluster = panel$state)
  },
  clusters_as_a_matrix = function() with_errors(vcov = vcov(with_sunab(panel), cluster = panel$state)),
  long_cluster_ids = function() {
    feols(y ~ sunab(first_treat, year) | id + year, transform(panel, state = 1e15 + state), cluster = ~state)
  },
  newey_west = function() with_errors(vcov = "NW"),
  one_date = function() on_one_date(y ~ i(t, treated, ref = 3) | id + t),
  one_date_without_a_column = function() {
    beside_sunab(feols(y ~ i(t, treated, ref = 3) | id + t, undated, cluster = ~id), scenarios$one_date_sunab())
  },
  one_date_sunab = function() feols(y ~ sunab(g, t) | id + t, one_date, cluster = ~id),
  one_date_logical = function() on_one_date(y ~ i(t, treated, ref = 3) | id + t, transform(one_date, treated = g > 0)),
  one_date_factor = function() on_one_date(y ~ i(t, i.treated, ref = 3, ref2 = 0) | id + t),
  one_date_named_arm = function() {
    data <- transform(one_date, arm = ifelse(g > 0, "yes", "no"))
    on_one_date(y ~ i(t, arm, ref = 3, ref2 = "no") | id + t, data)
  },
  one_date_product = function() on_one_date(y ~ treated:i(t, ref = 3) | id + t),
  one_date_event_time = function() {
    on_one_date(y ~ i(rel, treated, ref = -1) | id + t, transform(one_date, rel = ifelse(g > 0, t - g, -1000)))
  },
  one_date_no_leads = function() on_one_date(y ~ i(t, treated, ref = 1:3) | id + t, reference = -3:-1),
  one_date_weighted = function() {
    on_one_date(y ~ i(t, treated, ref = 3) | id + t, transform(one_date, w = id + t)[-5, ], weights = ~w)
  },
  one_date_covariates = function() {
    data <- transform(one_date, x = sin(id))
    fit <- feols(y ~ i(t, treated, ref = 3) + i(t, x, ref = 3) | id + t, data, cluster = ~id)
    beside_sunab(fit, feols(y ~ sunab(g, t) + i(t, x, ref = 3) | id + t, data, cluster = ~id))
  },
  one_date_bins = function() {
    oracle <- feols(y ~ sunab(g, t, bin.rel = list("1" = 1:2)) | id + t, one_date, cluster = ~id)
    beside_sunab(feols(y ~ i(t, treated, ref = 3, bin = list("5" = 5:6)) | id + t, one_date, cluster = ~id), oracle)
  },
  one_date_binned_by_hand = function() {
    fit <- feols(y ~ i(early, treated, ref = 3) | id + t, transform(one_date, early = pmin(t, 5)), cluster = ~id)
    beside_sunab(fit, attr(scenarios$one_date_bins(), "oracle"))
  },
  one_date_given = structure(function() on_one_date(y ~ i(t, treated, ref = 1) | id + t, reference = -3), start = 4),
  one_date_early_reference = function() feols(y ~ i(t, treated, ref = 2) | id + t, one_date, cluster = ~id),
  one_date_first_reference = function() feols(y ~ i(t, treated, ref = 1) | id + t, undated, cluster = ~id),
  one_date_no_reference = function() feols(y ~ i(t, treated) | id + t, undated, cluster = ~id),
  one_date_treated_reference = structure(function() feols(y ~ i(t, treated, ref = 5) | id + t, undated), start = 4),
  one_date_no_period_effects = function() feols(y ~ i(t, treated, ref = 3) | id, one_date),
  one_date_dose = function() feols(y ~ i(t, dose, ref = 3) | id + t, transform(one_date, dose = treated * id)),
  staggered_by_period = function() {
    feols(y ~ i(year, ever, ref = 2002) | id + year, transform(panel, ever = first_treat > 0))
  },
  staggered_by_event_time = function() {
    feols(y ~ i(rel, ever, ref = -1) | id + year, transform(panel, ever = first_treat > 0))
  },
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
  never_coded_1400 = function() with_sunab(transform(panel, first_treat = ifelse(first_treat == 0, 1400, first_treat))),
  few_control_clusters = function() with_sunab(panel[panel$first_treat > 0 | panel$id <= 3, ]),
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
