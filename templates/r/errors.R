# ---- A regression's covariance and clusters ----------------------------------------------------------------------

# Made once for each export, because summary() may compute the covariance afresh.
regression_errors <- function(fit) {
  summarised <- from_data(summary(fit))
  given <- summarised$cov.scaled
  kind <- trimws(paste(attr(given, "vcov_type"), attr(given, "type"), collapse = " "))
  terms <- names(fit$coefficients)
  list(
    covariance = without_floor(matrix(as.numeric(given), length(terms), dimnames = list(terms, terms))),
    kind = kind, ways = cluster_ways(fit, summarised$summary_flags$vcov, kind), recorded_clusters = attr(given, "G")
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
  names(ways) <- labels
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

with_clusters <- function(cells, design, rows, errors) {
  cells$clusters <- clusters_in_cells(design, cells, errors)
  cells$control_clusters <- control_clusters(rows, cells, errors)
  cells$clustered <- NA_real_
  if (length(errors$ways) > 0) {
    # Clusters such as state^year never span two periods, and so ignore serial correlation as IID errors do.
    times <- combined(rows$period, ifelse(is.na(rows$period), rows$event_time, 0))
    cells$clustered <- as.numeric(!all(vapply(errors$ways, is_function_of, logical(1), values = times)))
  } else if (grepl("^(Newey-West|Conley)", errors$kind)) {
    cells$clustered <- 1
  } else if (grepl("^(IID|Heteroskedasticity)", errors$kind)) {
    cells$clustered <- 0
  }
  cells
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

error_facts <- function(errors, rows, terms) {
  treated <- which(rows$cohort %in% rows$cohort[rows$cell > 0])
  cohorts <- rows$cohort[treated]
  cells <- combined(cohorts, rows$event_time[treated])
  ways <- Map(function(name, clusters) {
    list(
      name = name, clusters = max(clusters), holds_whole_cells = is_function_of(clusters[treated], cells),
      holds_whole_cohorts = is_function_of(clusters[treated], cohorts)
    )
  }, names(errors$ways), errors$ways)
  list(
    kind = errors$kind, ways = unname(ways), recorded_clusters = json_array(errors$recorded_clusters),
    conditioning = conditioning(errors$covariance[terms, terms, drop = FALSE])
  )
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
