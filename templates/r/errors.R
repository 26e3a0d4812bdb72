# ---- A regression's covariance and clusters ----------------------------------------------------------------------

errors_kind <- function(fit) {
  covariance <- from_data(summary(fit))$cov.scaled
  trimws(paste(attr(covariance, "vcov_type"), attr(covariance, "type"), collapse = " "))
}

# For each way of clustering, the columns that define it. There are none if the clusters were given as values.
cluster_names <- function(fit) {
  found <- captures("^Clustered \\((.*)\\)$", errors_kind(fit))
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

sample_clusters <- function(fit) {
  lapply(cluster_names(fit), function(names) {
    columns <- as.data.frame(fitted_data(fit))[fixest::obs(fit), names, drop = FALSE]
    do.call(paste, c(unname(columns), sep = "\r"))
  })
}

about_errors <- function(fit) {
  ways <- vapply(cluster_names(fit), paste, character(1), collapse = " \u00d7 ")
  if (length(ways) > 0) {
    return(paste0("Standard errors are clustered by ", paste(ways, collapse = " and by "), "."))
  }
  if (grepl("IID|Heteroskedasticity", errors_kind(fit))) {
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

regression_covariance <- function(fit) {
  covariance <- from_data(summary(fit))$cov.scaled
  kind <- errors_kind(fit)
  if (grepl("IID|Heteroskedasticity", kind)) {
    caution(
      "The fit's standard errors are not clustered (", kind, "), so the report's will not be. ",
      "To cluster them, give `vcov = ~unit` when you fit."
    )
  }
  terms <- names(fit$coefficients)
  without_floor(matrix(as.numeric(covariance), length(terms), dimnames = list(terms, terms)))
}
