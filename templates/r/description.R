# ---- What the report says of a fit -------------------------------------------------------------------------------

NEVER_TREATED <- "The control group is the units that stay untreated throughout the sample."
NOT_YET_TREATED <- "The control group is the units not yet treated."
NOT_CLUSTERED <- "Standard errors are not clustered."
SUPPLIED <- "Standard errors come from a covariance matrix that the author supplied."
LONGEST_LIST <- 1000

# Two paragraphs: the first goes beside the report's finding, and the second into its section on the method.
description <- function(origin, estimator, controls, reference, errors) {
  c(origin, controls, intersect(errors, NOT_CLUSTERED), "", estimator, controls, reference, errors)
}

made_by <- function(what, package, count, members, cells) {
  origin <- sprintf(
    "%s in the R package %s %s, on %s %s.", what, package, as.character(utils::packageVersion(package)),
    formatC(count, format = "d", big.mark = ",", decimal.mark = "."), members
  )
  if (!has_one_cohort(cells)) {
    return(paste("The cohort-by-period effects come from", origin))
  }
  start <- number_words(cells$cohort[cells$event_time >= 0][1])
  paste0(
    "All treated units are first treated in period ", start, ", which is event time 0. The effects at each event ",
    "time come from ", origin
  )
}

# "a, b and c". A list too long for a paragraph ends with a count of the rest.
in_words <- function(items) {
  fits <- cumsum(nchar(items) + 2) <= LONGEST_LIST
  if (!all(fits)) {
    items <- c(items[fits], paste(sum(!fits), "more"))
  }
  if (length(items) == 1) {
    return(items)
  }
  paste(paste(utils::head(items, -1), collapse = ", "), "and", utils::tail(items, 1))
}

number_words <- function(numbers) {
  sub("^-", "\u2212", sprintf("%.12g", as.numeric(numbers)))
}

formula_terms <- function(formula) {
  if (is.null(formula)) {
    return(character())
  }
  attr(stats::terms(formula), "term.labels")
}

about_covariates <- function(covariates) {
  if (length(covariates) == 0) {
    return("There are no covariates.")
  }
  paste0("The estimates adjust for ", in_words(gsub("`", "", covariates, fixed = TRUE)), ".")
}

about_weights <- function(name) {
  if (is.null(name)) {
    return("Observations are not weighted.")
  }
  paste0("Observations are weighted by ", name, ".")
}

# ---- Regressions ----

# `opening` says what the regression is, and lacks its full stop.
about_regression <- function(fit, opening, covariates) {
  info <- fit$model_info
  weights <- NULL
  if (!is.null(fit[["weights"]])) {
    weights <- without_data_name(c(info$weights, "the author\u2019s weights")[1])
  }
  about <- c(paste0(opening, about_fixed_effects(fit), "."), about_covariates(covariates), about_weights(weights))
  if (!is.null(info$offset)) {
    about <- c(about, paste0("The offset ", without_data_name(info$offset), " is subtracted from the outcome."))
  }
  conditions <- info$subset
  if (!is.null(info$sample) && info$sample$value != "Full sample") {
    conditions <- c(conditions, paste(info$sample$var, "is", info$sample$value))
  }
  if (length(conditions) > 0) {
    about <- c(about, paste0("The sample is restricted to the rows where ", in_words(conditions), "."))
  }
  about
}

without_data_name <- function(name) {
  sub("^[[:alnum:]._]+\\$", "", name)
}

# fixest writes the slopes of id[year] as id[[year]].
about_fixed_effects <- function(fit) {
  terms <- fit[["fixef_terms"]]
  if (is.null(terms)) {
    terms <- fit[["fixef_vars"]]
  }
  terms <- gsub("^", " \u00d7 ", gsub("`", "", terms, fixed = TRUE), fixed = TRUE)
  is_slope <- grepl("[[", terms, fixed = TRUE)
  parts <- sub("^(.*?)\\[\\[(.*)\\]\\]$", "a slope in \\2 for each \\1", terms[is_slope], perl = TRUE)
  if (any(!is_slope)) {
    parts <- c(paste("fixed effects for", in_words(terms[!is_slope])), parts)
  }
  if (length(parts) == 0) {
    return("")
  }
  paste0(", with ", paste(parts, collapse = ", and "))
}

# The formula's terms, less the one that makes the cells, which is the shortest with all their `variables`.
regression_covariates <- function(fit, variables) {
  terms <- formula_terms(fit$fml)
  has_cells <- vapply(terms, function(term) {
    names <- all.names(parse(text = term))
    all(variables %in% c(names, sub("^i\\.", "", names)))
  }, logical(1))
  cells <- terms[has_cells][which.min(nchar(terms[has_cells]))]
  setdiff(terms, c(cells, fit$collin.var))
}

about_controls <- function(rows) {
  is_cohort <- rows$cohort %in% rows$cohort[rows$cell > 0]
  has_leads <- any(rows$event_time[rows$cell > 0] < 0, na.rm = TRUE)
  if (!has_leads && length(unique(rows$cohort[is_cohort])) > 1) {
    return(NOT_YET_TREATED)
  }
  if (all(is_cohort)) {
    return(character())
  }
  NEVER_TREATED
}

# Read from the treated cohorts' rows that are in no cell, so that it holds however the reference was chosen.
about_reference <- function(rows) {
  if (!any(rows$event_time[rows$cell > 0] < 0, na.rm = TRUE)) {
    return("All periods before treatment are the reference.")
  }
  rows <- rows[rows$cell == 0 & rows$cohort %in% rows$cohort[rows$cell > 0], ]
  times <- sort(unique(rows$event_time))
  periods <- sort(unique(rows$period))
  if (length(periods) > 0 && length(periods) < length(times)) {
    return(reference_sentence("period", periods))
  }
  reference_sentence("event time", times)
}

reference_sentence <- function(noun, values) {
  if (length(values) > 1) {
    noun <- paste0(noun, "s")
  }
  paste0("Effects are measured against ", noun, " ", in_words(number_words(values)), ".")
}
