# ---- A regression's covariance and clusters ----------------------------------------------------------------------

OTHER_ERRORS <- "^(Newey-West|Conley)"

# Made once for each export, because summary() may compute the covariance afresh.
regression_errors <- function(fit) {
  summarised <- from_data(summary(fit))
  covariance <- summarised$cov.scaled
  kind <- trimws(paste(attr(covariance, "vcov_type"), attr(covariance, "type"), collapse = " "))
  list(
    covariance = covariance, kind = kind, is_unclustered = grepl("^(IID|Heteroskedasticity)", kind),
    ways = cluster_ways(fit, summarised$summary_flags$vcov, kind)
  )
}

# For each way of clustering, each row's cluster. There are none if the fit is not clustered, or does not say how.
cluster_ways <- function(fit, request, kind) {
  found <- captures("^Clustered \\((.*)\\)$", kind)
  if (is.null(found)) {
    return(list())
  }
  labels <- strsplit(found[1, 2], " & ", fixed = TRUE)[[1]]
  if (inherits(request, "fixest_vcov_request") && length(request$vcov_vars) > 0) {
    ways <- unname(as.list(request$vcov_vars))
  } else {
    ways <- lapply(labels, function(label) tryCatch(cluster_values(label, fit), error = function(error) NULL))
  }
  if (length(ways) != length(labels) || !all(lengths(ways) >= fit$nobs)) {
    return(list())
  }
  names(ways) <- gsub(", |\\^", " \u00d7 ", gsub("`", "", sub("^combine_\\w+\\((.*)\\)$", "\\1", labels)))
  lapply(ways, function(values) {
    if (length(values) > fit$nobs) {
      values <- values[fixest::obs(fit)]
    }
    combined(values)
  })
}

# fixest labels state^year in that way, or as a call to one of its own functions.
cluster_values <- function(label, fit) {
  data <- fitted_data(fit)
  if (label %in% names(data)) {
    return(data[[label]])
  }
  expression <- parse(text = gsub("combine_\\w+\\(", "`^`(", label))[[1]]
  eval(expression, data, list2env(list("^" = combined), parent = fit$call_env))
}

# A cell's residuals sum to zero, so a cluster that holds the whole cell sees none of its noise. Two-way errors then
# subtract a part that nothing has added, and fixest patches the negative variances that follow.
check_not_by_period <- function(errors, rows, terms) {
  treated <- which(rows$cohort %in% rows$cohort[rows$cell > 0])
  cohorts <- rows$cohort[treated]
  cells <- combined(cohorts, rows$event_time[treated])
  is_by_period <- vapply(errors$ways, function(clusters) {
    is_function_of(clusters[treated], cells) && !is_function_of(clusters[treated], cohorts)
  }, logical(1))
  fix <- paste(
    "Cluster by unit, or by the level at which treatment is assigned, and not by period:",
    "export summary(fit, cluster = ~id)."
  )
  if (any(is_by_period) || grepl("^Driscoll", errors$kind)) {
    refuse(
      "its standard errors, ", errors$kind, ", are clustered by period. Each effect is estimated within one ",
      "period, so they leave out its variance and are far too small. ", fix
    )
  }
  if (length(errors$ways) > 0 || grepl(OTHER_ERRORS, errors$kind) || errors$is_unclustered) {
    return(invisible())
  }
  unknown <- "was given as a matrix or a function, which does not say how it is clustered"
  if (could_be_by_period(errors$covariance, terms, rows)) {
    refuse("its covariance ", unknown, ". It may be clustered by period, which makes it far too small. ", fix)
  }
}

# fixest's own matrices record the smallest number of clusters. Of any other, only its degeneracy tells.
could_be_by_period <- function(covariance, terms, rows) {
  clusters <- attr(covariance, "G")
  if (!is.null(clusters)) {
    return(min(clusters) <= max(length(unique(rows$period)), length(unique(rows$event_time[is.na(rows$period)]))))
  }
  is_singular(without_floor(unclass(covariance)[terms, terms, drop = FALSE]))
}

clusters_in_cells <- function(design, cells, errors) {
  fewest <- cells$count
  for (clusters in errors$ways) {
    counts <- vapply(cells$term, function(term) length(unique(clusters[design[, term] != 0])), numeric(1))
    fewest <- pmin(fewest, counts)
  }
  fewest
}

# A cell's controls are the rows of its period that are in no cell. A cohort with leads has only its reference there.
control_clusters <- function(rows, cells, errors) {
  is_control <- rows$cell == 0 & !rows$cohort %in% cells$cohort[cells$event_time < 0]
  vapply(seq_len(nrow(cells)), function(cell) {
    chosen <- is_control & rows$period %in% rows$period[rows$cell == cell]
    if (!any(chosen) || length(errors$ways) == 0) {
      return(NA_real_)
    }
    min(vapply(errors$ways, function(clusters) length(unique(clusters[chosen])), numeric(1)))
  }, numeric(1))
}

about_errors <- function(errors) {
  ways <- names(errors$ways)
  if (length(ways) > 0) {
    # Clusters that were given as values have no name.
    is_unnamed <- grepl("^cluster(\\.\\.[0-9]+)?$", ways)
    ways[is_unnamed] <- paste(vapply(errors$ways[is_unnamed], max, numeric(1)), "groups")
    return(paste0("Standard errors are clustered by ", paste(ways, collapse = " and by "), "."))
  }
  if (errors$is_unclustered) {
    return(NOT_CLUSTERED)
  }
  if (grepl(OTHER_ERRORS, errors$kind)) {
    return(paste0("Standard errors are those of ", errors$kind, "."))
  }
  SUPPLIED
}

# fixest raises eigenvalues of 0 to 1e-16 (1e-12 in 0.13), which would let a singular matrix pass for a regular one.
without_floor <- function(covariance) {
  if (!all(is.finite(covariance))) {
    return(covariance)
  }
  parts <- eigen(covariance, symmetric = TRUE)
  rounding <- 1e-14 * max(parts$values)
  for (floor in c(1e-16, 1e-12)) {
    raised <- parts$vectors[, abs(parts$values - floor) < min(rounding, floor / 10), drop = FALSE]
    only_floor <- abs(diag(covariance) / floor - 1) < 1e-6
    covariance <- covariance - floor * tcrossprod(raised)
    diag(covariance)[only_floor] <- 0
  }
  covariance
}

regression_covariance <- function(fit, errors) {
  terms <- names(fit$coefficients)
  without_floor(matrix(as.numeric(errors$covariance), length(terms), dimnames = list(terms, terms)))
}
