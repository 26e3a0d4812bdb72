# ---- A regression's covariance and clusters ----------------------------------------------------------------------

# Made once for each export, because summary() may compute the covariance afresh.
regression_errors <- function(fit) {
  covariance <- from_data(summary(fit))$cov.scaled
  kind <- trimws(paste(attr(covariance, "vcov_type"), attr(covariance, "type"), collapse = " "))
  list(
    covariance = covariance, kind = kind, is_unclustered = grepl("IID|Heteroskedasticity", kind),
    cluster_names = cluster_names(fit, kind)
  )
}

# For each way of clustering, the columns that define it. There are none if the clusters were given as values.
cluster_names <- function(fit, kind) {
  found <- captures("^Clustered \\((.*)\\)$", kind)
  if (is.null(found)) {
    return(list())
  }
  ways <- gsub("combine_\\w+\\(|[()`]", "", strsplit(found[1, 2], " & ", fixed = TRUE)[[1]])
  names <- strsplit(ways, ", |\\^")
  if (!all(unlist(names) %in% names(fitted_data(fit)))) {
    return(list())
  }
  names
}

clusters_in_cells <- function(fit, design, cells, errors) {
  fewest <- cells$count
  for (names in errors$cluster_names) {
    columns <- as.data.frame(fitted_data(fit))[fixest::obs(fit), names, drop = FALSE]
    clusters <- do.call(paste, c(unname(columns), sep = "\r"))
    counts <- vapply(cells$term, function(term) length(unique(clusters[design[, term] != 0])), numeric(1))
    # A cell is always in one cluster of periods, which says nothing of its cohort.
    if (any(counts > 1) || length(errors$cluster_names) == 1) {
      fewest <- pmin(fewest, counts)
    }
  }
  fewest
}

about_errors <- function(errors) {
  ways <- vapply(errors$cluster_names, paste, character(1), collapse = " \u00d7 ")
  if (length(ways) > 0) {
    return(paste0("Standard errors are clustered by ", paste(ways, collapse = " and by "), "."))
  }
  if (errors$is_unclustered) {
    return("Standard errors are not clustered.")
  }
  character()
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
  if (errors$is_unclustered) {
    caution(
      "The fit's standard errors are not clustered (", errors$kind, "), so the report's will not be. ",
      "To cluster them, give `vcov = ~unit` when you fit."
    )
  }
  terms <- names(fit$coefficients)
  without_floor(matrix(as.numeric(errors$covariance), length(terms), dimnames = list(terms, terms)))
}
