# ---- did ---------------------------------------------------------------------------------------------------------

study_from_did <- function(fit) {
  need_package("did")
  if (is.null(fit$inffunc)) {
    refuse("it has no influence functions, and so no covariance. Fit it again without `compute_inffunc = FALSE`.")
  }
  cells <- data.frame(cohort = fit$group, event_time = round(fit$t - fit$group, 9), estimate = fit$att)
  has_error <- !is.na(fit$se) & !is.na(fit$att)
  check_errors_exist(cells, has_error)
  units <- did_units(fit$DIDparams)
  cells$size <- vapply(cells$cohort, function(cohort) sum(units$weight[units$cohort == cohort]), numeric(1))
  share_errors <- did_share_errors(fit, units, has_error)
  # did keeps units of zero weight, which add nothing to an estimate.
  units <- units[units$weight > 0, ]
  cells$count <- vapply(cells$cohort, function(cohort) sum(units$cohort == cohort), numeric(1))
  cells$clusters <- did_cell_clusters(fit$DIDparams, fit$group, fit$t)
  cells$control_clusters <- did_control_clusters(fit$DIDparams, fit$group, fit$t)
  covariance <- did_covariance(fit, has_error)
  # What has an estimate but no standard error is a base period.
  is_cell <- has_error | is.na(fit$att)
  cells <- cells[is_cell, ]
  about <- about_did(fit$DIDparams, cells, nrow(units))
  study <- new_study(cells, covariance, did_table(fit), fit$DIDparams$yname, "did", about)
  if (!has_one_cohort(cells)) {
    study$share_errors <- share_errors[is_cell, ]
  }
  study
}

did_cluster_name <- function(settings) {
  utils::head(setdiff(settings$clustervars, c(settings$idname, "")), 1)
}

# The column that the standard errors are clustered by.
did_level_name <- function(settings) {
  c(did_cluster_name(settings), settings$idname)[1]
}

DID_METHODS <- c(dr = "doubly robust estimation", ipw = "inverse probability weighting", reg = "outcome regression")
DID_WEIGHTS <- c(
  varying = "Each period has its own weights.",
  base_period = "The weights are those of each cohort\u2019s base period.",
  first_period = "The weights are those of the first period."
)

about_did <- function(settings, cells, count) {
  members <- "units"
  data <- "an unbalanced panel"
  errors <- paste0("Standard errors are clustered by ", did_level_name(settings), ".")
  if (settings$panel) {
    data <- "a balanced panel"
  }
  if (isTRUE(settings$true_repeated_cross_sections)) {
    members <- "observations"
    data <- "repeated cross-sections"
    if (length(did_cluster_name(settings)) == 0) {
      errors <- NOT_CLUSTERED
    }
  }
  if (settings$bstrap) {
    errors <- c(errors, "They are analytical, and so differ a little from the package\u2019s bootstrapped ones.")
  }
  controls <- NEVER_TREATED
  if (settings$control_group[1] == "notyettreated") {
    controls <- NOT_YET_TREATED
  }
  method <- "the author\u2019s own function for each comparison"
  if (is.character(settings$est_method)) {
    method <- DID_METHODS[[settings$est_method]]
  }
  estimator <- c(
    sprintf("Effects are estimated as in Callaway and Sant\u2019Anna (2021), from %s, by %s.", data, method),
    about_covariates(formula_terms(settings$xformla)),
    about_weights(settings$weightsname)
  )
  if (!is.null(settings$weightsname)) {
    estimator <- c(estimator, unname(DID_WEIGHTS[names(DID_WEIGHTS) %in% settings$fix_weights]))
  }
  origin <- made_by("the estimator of Callaway and Sant\u2019Anna", "did", count, members, cells)
  description(origin, estimator, controls, about_base_period(settings), errors)
}

about_base_period <- function(settings) {
  anticipation <- "No anticipation is allowed for, so effects are measured against the last period before treatment."
  if (settings$anticipation > 0) {
    length <- paste(number_words(settings$anticipation), "periods")
    anticipation <- paste0(
      "Anticipation of ", sub("^1 periods$", "1 period", length), " is allowed for, so effects are measured against ",
      "the last period before it begins."
    )
  }
  if (identical(settings$base_period, "universal")) {
    return(c(anticipation, "Estimates before treatment use the same base period (a universal one)."))
  }
  c(anticipation, "Estimates before treatment each use the preceding period (a varying base period).")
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
did_covariance <- function(fit, columns) {
  settings <- fit$DIDparams
  influence <- as.matrix(fit$inffunc[, columns, drop = FALSE]) / fit$n
  cluster_name <- did_cluster_name(settings)
  if (length(cluster_name) == 0) {
    covariance <- crossprod(influence)
  } else {
    clusters <- did_clusters(fit, cluster_name)
    covariance <- crossprod(rowsum(influence, clusters))
    check_clustering(fit$se[columns], sqrt(diag(covariance)), settings, clusters)
  }
  if (settings$bstrap) {
    ratios <- sprintf("%.2f", range(fit$se[columns] / sqrt(diag(covariance))))
    message(
      "The report uses did's analytical standard errors. Its bootstrapped ones are ", ratios[1], " to ", ratios[2],
      " times those."
    )
  }
  covariance
}

# For each cell, the covariance of its estimate, and of its cohort's log size, with every cohort's log size.
did_share_errors <- function(fit, units, has_error) {
  units <- units[match(did_row_ids(fit, units$id), units$id), ]
  cohorts <- sort(unique(fit$group))
  weights <- outer(units$cohort, cohorts, "==") * units$weight
  of_sizes <- sweep(weights, 2, colSums(weights), "/")
  of_estimates <- as.matrix(fit$inffunc[, has_error, drop = FALSE]) / fit$n
  cluster_name <- did_cluster_name(fit$DIDparams)
  if (length(cluster_name) > 0) {
    clusters <- did_clusters(fit, cluster_name)
    of_sizes <- rowsum(of_sizes, clusters)
    of_estimates <- rowsum(of_estimates, clusters)
  }
  with_estimates <- matrix(NA_real_, length(has_error), length(cohorts))
  with_estimates[has_error, ] <- crossprod(of_estimates, of_sizes)
  errors <- data.frame(with_estimates, crossprod(of_sizes)[match(fit$group, cohorts), , drop = FALSE])
  names(errors) <- sprintf("%s_cov_%.15g", rep(c("estimate", "size"), each = length(cohorts)), cohorts)
  errors
}

# The cluster of each row of the influence function.
did_clusters <- function(fit, name) {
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

check_clustering <- function(reported, clustered, settings, clusters) {
  ratios <- reported / clustered
  finding <- sprintf("its standard errors are typically %.2f times the clustered ones. ", stats::median(ratios))
  if (!settings$bstrap) {
    if (max(abs(ratios - 1)) > 1e-6) {
      refuse(
        finding, "This did ignored `clustervars`, as `bstrap` is FALSE. Set `bstrap = TRUE`, or with did 2.5 or ",
        "later name a column other than `idname`."
      )
    }
    return(invisible())
  }
  sizes <- tabulate(clusters)
  if (utils::packageVersion("did") < "2.5.0" && max(sizes) > 1.2 * min(sizes)) {
    refuse(
      finding, "Before version 2.5, did's bootstrap treats all clusters as equally large, and yours have ",
      min(sizes), " to ", max(sizes), " units. Update did, and fit it again."
    )
  }
  # A bootstrapped standard error has a relative error of about 1.17 / sqrt(draws).
  if (abs(log(stats::median(ratios))) > log(1.15) + 1.17 / sqrt(settings$biters)) {
    refuse(
      finding, "The bootstrap is unreliable when a few clusters dominate. ",
      "With did 2.5 or later, set `bstrap = FALSE` for analytical clustered standard errors."
    )
  }
}

did_table <- function(fit) {
  table <- suppressMessages(did::aggte(fit, type = "dynamic", na.rm = TRUE, bstrap = FALSE, cband = FALSE))
  if (anyNA(table$att.egt) && anyDuplicated(rownames(fit$inffunc))) {
    refuse_long_ids()
  }
  data.frame(event_time = table$egt, estimate = table$att.egt)
}
