# ---- did ---------------------------------------------------------------------------------------------------------

study_from_did <- function(fit) {
  need_package("did")
  if (is.null(fit$inffunc)) {
    refuse("it has no influence functions, and so no covariance. Fit it again without `compute_inffunc = FALSE`.")
  }
  settings <- fit$DIDparams
  cells <- data.frame(cohort = fit$group, event_time = round(fit$t - fit$group, 9), estimate = fit$att)
  has_error <- !is.na(fit$se) & !is.na(fit$att)
  check_errors_exist(cells, has_error)
  units <- did_units(settings)
  cells$size <- vapply(cells$cohort, function(cohort) sum(units$weight[units$cohort == cohort]), numeric(1))
  share_errors <- did_share_errors(fit, units, has_error)
  # did keeps units of zero weight, which add nothing to an estimate.
  units <- units[units$weight > 0, ]
  cells$count <- vapply(cells$cohort, function(cohort) sum(units$cohort == cohort), numeric(1))
  cells$clusters <- did_cell_clusters(settings, fit$group, fit$t)
  cells$control_clusters <- did_control_clusters(settings, fit$group, fit$t)
  is_unclustered <- isTRUE(settings$true_repeated_cross_sections) && length(did_cluster_name(settings)) == 0
  cells$clustered <- as.numeric(!is_unclustered)
  covariance <- crossprod(by_cluster(fit, did_influence(fit, has_error)))
  ratios <- fit$se[has_error] / sqrt(diag(covariance))
  if (settings$bstrap) {
    message(
      "The report uses did's analytical standard errors. Its bootstrapped ones are ",
      paste(sprintf("%.2f", range(ratios)), collapse = " to "), " times those."
    )
  }
  # What has an estimate but no standard error is a base period.
  is_cell <- has_error | is.na(fit$att)
  study <- list(
    package = "did", outcome = settings$yname, cells = cells[is_cell, ], covariance = covariance,
    table = did_table(fit), facts = did_facts(fit, nrow(units), ratios)
  )
  if (!has_one_cohort(study$cells)) {
    study$share_errors <- share_errors[is_cell, ]
  }
  study
}

did_facts <- function(fit, count, ratios) {
  settings <- fit$DIDparams
  method <- "own"
  if (is.character(settings$est_method)) {
    method <- settings$est_method
  }
  list(
    estimator = "did", count = count, covariates = json_array(formula_terms(settings$xformla)),
    weights = settings$weightsname, fix_weights = settings$fix_weights, method = method, is_balanced = settings$panel,
    is_cross_sections = isTRUE(settings$true_repeated_cross_sections), control_group = settings$control_group[1],
    anticipation = settings$anticipation, base_period = settings$base_period, level = did_level_name(settings),
    is_bootstrapped = settings$bstrap, draws = settings$biters, error_ratios = json_array(ratios),
    cluster_sizes = json_array(sort(unique(c(table(did_clusters(fit))))))
  )
}

did_cluster_name <- function(settings) {
  utils::head(setdiff(settings$clustervars, c(settings$idname, "")), 1)
}

# The column that the standard errors are clustered by.
did_level_name <- function(settings) {
  c(did_cluster_name(settings), settings$idname)[1]
}

check_errors_exist <- function(cells, has_error) {
  is_treated <- cells$event_time >= 0
  if (!any(has_error & is_treated)) {
    refuse("att_gt estimated no effect after treatment. See its warnings.")
  }
  bare <- !has_error & !is.na(cells$estimate) & is_treated
  if (any(bare)) {
    refuse(
      "att_gt gave ", listed(cell_labels(cells[bare, ])), " an estimate but no standard error, as happens ",
      "when one unit is compared with one other. Leave out those cohorts or periods, and fit it again."
    )
  }
}

# Each unit's cohort and weight, as aggte counts them. In repeated cross sections each row is a unit.
did_units <- function(settings) {
  data <- as.data.frame(settings$data)
  weights <- did_weights(data)
  cohorts <- data[[settings$gname]]
  ids <- data[[settings$idname]]
  if (settings$panel) {
    is_first <- data[[settings$tname]] == min(data[[settings$tname]])
    return(data.frame(id = ids[is_first], cohort = cohorts[is_first], weight = weights[is_first]))
  }
  unit <- match(ids, unique(ids))
  is_first <- !duplicated(unit)
  data.frame(id = ids[is_first], cohort = cohorts[is_first], weight = drop(rowsum(weights, unit)) / tabulate(unit))
}

did_weights <- function(data) {
  if (is.null(data[[".w"]])) {
    return(data[["weights"]])
  }
  data[[".w"]]
}

# The cohort's clusters that have any weight: in the cell's period or in the base period, whichever has fewer.
did_cell_clusters <- function(settings, cohorts, periods) {
  data <- as.data.frame(settings$data)
  data <- data[did_weights(data) > 0, ]
  times <- data[[settings$tname]]
  clusters_in <- function(cohort, period) {
    length(unique(data[[did_level_name(settings)]][data[[settings$gname]] == cohort & times == period]))
  }
  mapply(function(cohort, period) {
    base <- max(times[times < cohort - settings$anticipation], min(times))
    min(clusters_in(cohort, period), clusters_in(cohort, base))
  }, cohorts, periods)
}

# did codes the never treated as 0 or as Inf, by its version.
did_control_clusters <- function(settings, cohorts, periods) {
  data <- as.data.frame(settings$data)
  data <- data[did_weights(data) > 0, ]
  starts <- data[[settings$gname]]
  starts[starts == 0] <- Inf
  mapply(function(cohort, period) {
    is_control <- is.infinite(starts)
    if (settings$control_group[1] == "notyettreated") {
      is_control <- starts > period + settings$anticipation & starts != cohort
    }
    length(unique(data[[did_level_name(settings)]][is_control & data[[settings$tname]] == period]))
  }, cohorts, periods)
}

# V_analytical is n times too large and, in most versions, ignores `clustervars`.
did_influence <- function(fit, columns) {
  as.matrix(fit$inffunc[, columns, drop = FALSE]) / fit$n
}

by_cluster <- function(fit, influence) {
  clusters <- did_clusters(fit)
  if (is.null(clusters)) {
    return(influence)
  }
  rowsum(influence, clusters)
}

# For each cell, the covariance of its estimate, and of its cohort's log size, with every cohort's log size.
did_share_errors <- function(fit, units, has_error) {
  units <- units[match(did_row_ids(fit, units$id), units$id), ]
  cohorts <- sort(unique(fit$group))
  weights <- outer(units$cohort, cohorts, "==") * units$weight
  of_sizes <- by_cluster(fit, sweep(weights, 2, colSums(weights), "/"))
  of_estimates <- by_cluster(fit, did_influence(fit, has_error))
  with_estimates <- matrix(NA_real_, length(has_error), length(cohorts))
  with_estimates[has_error, ] <- crossprod(of_estimates, of_sizes)
  errors <- data.frame(with_estimates, crossprod(of_sizes)[match(fit$group, cohorts), , drop = FALSE])
  names(errors) <- sprintf("%s_cov_%.15g", rep(c("estimate", "size"), each = length(cohorts)), cohorts)
  errors
}

# The cluster of each row of the influence function. NULL if each row is its own.
did_clusters <- function(fit) {
  name <- did_cluster_name(fit$DIDparams)
  if (length(name) == 0) {
    return(NULL)
  }
  data <- as.data.frame(fit$DIDparams$data)
  ids <- data[[fit$DIDparams$idname]]
  clusters <- data[[name]][match(did_row_ids(fit, unique(ids)), ids)]
  if (length(clusters) != nrow(fit$inffunc) || anyNA(clusters)) {
    refuse("its units cannot be matched to the clusters in '", name, "'. Update did, and fit it again.")
  }
  match(clusters, unique(clusters))
}

# The id of each row of the influence function. Its row names are the ids as text, which can merge those of 16
# digits, so they serve only while they tell all the units apart.
did_row_ids <- function(fit, ids) {
  names <- rownames(fit$inffunc)
  if (is.null(names)) {
    return(ids)
  }
  if (!anyDuplicated(names)) {
    return(ids[match(names, as.character(ids))])
  }
  settings <- fit$DIDparams
  if (isTRUE(settings$faster_mode)) {
    ids <- unique(settings$time_invariant_data[[settings$idname]])
  }
  if (!identical(as.character(ids), names)) {
    refuse_long_ids()
  }
  ids
}

refuse_long_ids <- function() {
  refuse("its ids are too long for did to tell apart. Renumber them, as with match(id, unique(id)), and fit it again.")
}

did_table <- function(fit) {
  table <- suppressMessages(did::aggte(fit, type = "dynamic", na.rm = TRUE, bstrap = FALSE, cband = FALSE))
  if (anyNA(table$att.egt) && anyDuplicated(rownames(fit$inffunc))) {
    refuse_long_ids()
  }
  data.frame(event_time = table$egt, estimate = table$att.egt)
}
