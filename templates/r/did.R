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
  cells$count <- vapply(cells$cohort, function(cohort) sum(units$cohort == cohort), numeric(1))
  cells$clusters <- vapply(cells$cohort, function(cohort) {
    length(unique(units$cluster[units$cohort == cohort]))
  }, numeric(1))
  covariance <- did_covariance(fit, has_error)
  # What has an estimate but no standard error is a base period.
  cells <- cells[has_error | is.na(fit$att), ]
  new_study(cells, covariance, did_table(fit), fit$DIDparams$yname, "did", about_did(fit))
}

did_cluster_name <- function(settings) {
  utils::head(setdiff(settings$clustervars, c(settings$idname, "")), 1)
}

# The column that the standard errors are clustered by.
did_level_name <- function(settings) {
  c(did_cluster_name(settings), settings$idname)[1]
}

about_did <- function(fit) {
  settings <- fit$DIDparams
  members <- "units"
  errors <- paste0("Standard errors are clustered by ", did_level_name(settings), ".")
  if (isTRUE(settings$true_repeated_cross_sections)) {
    members <- "observations"
    if (length(did_cluster_name(settings)) == 0) {
      errors <- "Standard errors are not clustered."
      caution("With `panel = FALSE`, did took each row as independent. Cluster on a copy of `idname`.")
    }
  }
  controls <- NEVER_TREATED
  if (settings$control_group[1] == "notyettreated") {
    controls <- NOT_YET_TREATED
  }
  c(made_by("the estimator of Callaway and Sant\u2019Anna", "did", fit$n, members), controls, errors)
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

# Each unit's cohort, cluster and weight, as aggte counts them. In repeated cross sections each row is a unit.
did_units <- function(settings) {
  data <- as.data.frame(settings$data)
  weights <- data[[".w"]]
  if (is.null(weights)) {
    weights <- data[["weights"]]
  }
  cohorts <- data[[settings$gname]]
  clusters <- data[[did_level_name(settings)]]
  if (settings$panel) {
    is_first <- data[[settings$tname]] == min(data[[settings$tname]])
    return(data.frame(cohort = cohorts[is_first], cluster = clusters[is_first], weight = weights[is_first]))
  }
  ids <- data[[settings$idname]]
  unit <- match(ids, unique(ids))
  is_first <- !duplicated(unit)
  data.frame(
    cohort = cohorts[is_first], cluster = clusters[is_first], weight = drop(rowsum(weights, unit)) / tabulate(unit)
  )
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

# The cluster of each row of the influence function.
did_clusters <- function(fit, name) {
  data <- as.data.frame(fit$DIDparams$data)
  ids <- data[[fit$DIDparams$idname]]
  if (!is.null(rownames(fit$inffunc))) {
    rows <- match(rownames(fit$inffunc), as.character(ids))
  } else {
    rows <- which(!duplicated(ids))
  }
  clusters <- data[[name]][rows]
  if (length(clusters) != nrow(fit$inffunc) || anyNA(clusters)) {
    refuse("its units cannot be matched to the clusters in '", name, "'. Update did, and fit it again.")
  }
  match(clusters, unique(clusters))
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
  data.frame(event_time = table$egt, estimate = table$att.egt)
}
