# Read by fits.R.
library(did)

with_att_gt <- function(data, ..., yname = "y", bstrap = FALSE) {
  att_gt(yname = yname, tname = "year", idname = "id", gname = "first_treat", data = data, bstrap = bstrap, ...)
}

# Enough draws for the bootstrap to be within a few percent of its limit.
clustered <- function(data, cluster, ...) {
  with_att_gt(data, clustervars = cluster, bstrap = TRUE, biters = 5000, cband = FALSE, ...)
}

# Ids that as.character cannot tell apart.
with_long_ids <- function(data) {
  transform(data, id = 1e15 + (id * 7) %% 361, state = 1e15 + state)
}

with_zero_weights <- function() {
  kept <- unique(sort(panel$id[panel$first_treat == 2004]))[1:2]
  transform(panel, population = ifelse(first_treat == 2004 & !(id %in% kept), 0, population))
}

scenarios <- list(
  everything = function() {
    with_att_gt(
      panel, xformla = ~ fixed + I(fixed^2), weightsname = "drifting_weight", fix_weights = "first_period",
      est_method = "ipw", anticipation = 1, control_group = "notyettreated", base_period = "universal"
    )
  },
  outcome_regression = function() with_att_gt(panel, xformla = ~fixed, est_method = "reg"),
  own_method = function() with_att_gt(panel, est_method = function(...) DRDID::reg_did_panel(...)),
  few_control_clusters = function() with_att_gt(panel[panel$first_treat > 0 | panel$id <= 5, ]),
  zero_weights = function() with_att_gt(with_zero_weights(), weightsname = "population"),
  zero_weights_unbalanced = function() {
    with_att_gt(with_zero_weights()[-(1:9), ], weightsname = "population", allow_unbalanced_panel = TRUE)
  },
  zero_weights_cross_sections = function() with_att_gt(with_zero_weights(), weightsname = "population", panel = FALSE),
  long_ids = function() clustered(with_long_ids(panel), "state"),
  long_ids_slowly = function() clustered(with_long_ids(panel), "state", faster_mode = FALSE),
  long_ids_unbalanced = function() clustered(with_long_ids(unbalanced), "state", allow_unbalanced_panel = TRUE),
  one_cohort = function() att_gt("y", "t", "id", "g", data = one_date, bstrap = FALSE),
  plain = function() with_att_gt(panel),
  bootstrap = function() with_att_gt(panel, bstrap = TRUE, biters = 5000),
  weights = function() with_att_gt(panel, weightsname = "population"),
  drifting_weights = function() with_att_gt(panel, weightsname = "drifting_weight"),
  clusters = function() clustered(panel, "state"),
  clusters_and_id = function() clustered(panel, c("id", "state"), weightsname = "population"),
  missing_outcomes = function() with_att_gt(panel, yname = "y_with_gaps"),
  balanced_by_did = function() with_att_gt(unbalanced),
  unbalanced = function() with_att_gt(unbalanced, allow_unbalanced_panel = TRUE, weightsname = "drifting_weight"),
  cross_sections = function() with_att_gt(unbalanced, panel = FALSE, weightsname = "population"),
  clustered_cross_sections = function() clustered(panel, "state", panel = FALSE),
  gap_in_periods = function() with_att_gt(without_2005),
  universal_base = function() with_att_gt(panel, base_period = "universal"),
  universal_base_with_gap = function() with_att_gt(without_2005, base_period = "universal"),
  anticipation = function() with_att_gt(panel, anticipation = 1, base_period = "universal"),
  not_yet_treated = function() with_att_gt(panel, control_group = "notyettreated"),
  covariates = function() with_att_gt(panel, xformla = ~fixed),
  no_never_treated = function() with_att_gt(all_treated, control_group = "notyettreated"),
  from_zero = function() with_att_gt(transform(from_zero, first_treat = first_treat %% 99)),
  failed_cell = function() with_att_gt(with_empty_cell, panel = FALSE),
  uneven_clusters = function() clustered(panel, "uneven_cluster"),
  clusters_without_bootstrap = function() with_att_gt(panel, clustervars = "state"),
  clustered_unbalanced = function() clustered(unbalanced, "state", allow_unbalanced_panel = TRUE),
  aggregated = function() aggte(with_att_gt(panel), type = "dynamic")
)

own_results <- function(fit) {
  table <- aggte(fit, type = "dynamic", na.rm = TRUE, bstrap = FALSE, cband = FALSE)
  overall <- function(scheme) {
    average <- aggte(fit, type = scheme, na.rm = TRUE, bstrap = FALSE, cband = FALSE)
    data.frame(scheme = scheme, estimate = average$overall.att, own_se = average$overall.se)
  }
  list(
    overall = do.call(rbind, lapply(c("simple", "group", "dynamic", "calendar"), overall)),
    table = data.frame(event_time = table$egt, estimate = table$att.egt, own_se = table$se.egt),
    errors = data.frame(cohort = fit$group, event_time = fit$t - fit$group, se = fit$se)
  )
}
