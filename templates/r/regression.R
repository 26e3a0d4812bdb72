# ---- A regression's sample and cells, for fixest and etwfe -------------------------------------------------------

check_regression <- function(fit) {
  if (!is_linear(fit)) {
    refuse(
      "it is a nonlinear model (", fit$method, "), whose coefficients are not effects on the outcome's scale. ",
      "Fit a linear model with feols, or with etwfe and no `family`."
    )
  }
  if (isTRUE(fit[["iv"]]) || isTRUE(fit[["is_iv"]])) {
    refuse("it has instruments, so its coefficients are not differences in differences. Fit it without them.")
  }
  if (isTRUE(fit[["lean"]])) {
    refuse("`lean = TRUE` discarded the sample, which gives the cohorts' sizes. Fit it again without `lean`.")
  }
}

is_linear <- function(fit) {
  if (identical(fit$method, "feols")) {
    return(TRUE)
  }
  identical(fit$method, "feglm") && fit$family$family == "gaussian" && fit$family$link == "identity"
}

# fixest keeps no copy of the data. It reads it again by name, and would use whatever has that name now.
refuse_changed_data <- function(detail = NULL) {
  refuse(
    "its data has changed, or is gone, since it was fitted", detail, ". The cohorts' sizes come from that data. ",
    "Fit it again, and export straight after."
  )
}

from_data <- function(expression) {
  tryCatch(suppressMessages(expression), error = function(error) {
    refuse_changed_data(paste0(" (", trimws(conditionMessage(error)), ")"))
  })
}

fitted_data <- function(fit) {
  if (!is.null(fit[["data"]])) {
    return(fit[["data"]])
  }
  from_data(eval(fit$call$data, fit$call_env))
}

# fixest computes terms such as sunab() and poly() after `subset`, but its model.matrix computes them before.
model_matrix <- function(fit) {
  subset <- fit$obs_selection[["subset"]]
  if (!is.null(subset)) {
    fit$data <- as.data.frame(fitted_data(fit))[subset, ]
    fit$obs_selection[["subset"]] <- NULL
    fit$nobs_origin <- length(subset)
  }
  stats::model.matrix(fit, type = "rhs", collin.rm = FALSE)
}

# The regressors on the estimation sample, with those that were dropped as collinear.
regressors <- function(fit) {
  design <- from_data(model_matrix(fit))
  terms <- names(fit$coefficients)
  if (nrow(design) != fit$nobs || !all(terms %in% colnames(design))) {
    refuse_changed_data()
  }
  coefficients <- numeric(ncol(design))
  coefficients[match(terms, colnames(design))] <- fit$coefficients
  predicted <- drop(design %*% coefficients)
  for (part in c("sumFE", "offset")) {
    if (!is.null(fit[[part]])) {
      predicted <- predicted + fit[[part]]
    }
  }
  tolerance <- 1e-6 * stats::sd(fit$fitted.values) + 1e-10 * max(abs(fit$fitted.values))
  if (!isTRUE(all(abs(predicted - fit$fitted.values) <= tolerance))) {
    refuse_changed_data()
  }
  design
}

is_indicator <- function(column) {
  all(column == 0 | column == 1)
}

check_indicators <- function(design, terms) {
  covered <- numeric(nrow(design))
  for (term in terms) {
    if (!is_indicator(design[, term])) {
      refuse("'", term, "' is not a 0/1 indicator, so its coefficient is a slope and not a cohort's effect.")
    }
    covered <- covered + design[, term]
  }
  if (any(covered > 1)) {
    refuse("some rows are in two of its cells. Keep one set of cohort-by-period indicators in the formula.")
  }
}

# The cells that have rows in the sample, once they are known to be effects.
estimated_cells <- function(fit, design, cells) {
  check_indicators(design, cells$term)
  check_identified(fit, design, cells$term)
  cells <- cells[cells$term %in% names(fit$coefficients), ]
  cells$count <- colSums(design[, cells$term, drop = FALSE])
  cells
}

# `rows` has each row's cohort, period, event time and cell, which is 0 for none.
regression_facts <- function(fit, covariates, rows, cells, errors) {
  info <- fit$model_info
  conditions <- info$subset
  if (!is.null(info$sample) && info$sample$value != "Full sample") {
    conditions <- c(conditions, paste(info$sample$var, "is", info$sample$value))
  }
  fixed_effects <- fit[["fixef_terms"]]
  if (is.null(fixed_effects)) {
    fixed_effects <- fit[["fixef_vars"]]
  }
  distinct <- rows[!duplicated(combined(rows$cohort, rows$period, rows$event_time, rows$cell)), ]
  list(
    count = fit$nobs, covariates = json_array(covariates), is_weighted = !is.null(fit[["weights"]]),
    weights = info$weights[1], offset = info$offset[1], conditions = json_array(conditions),
    fixed_effects = json_array(fixed_effects), errors = error_facts(errors, rows, cells$term),
    rows = lapply(distinct, json_array)
  )
}

sample_column <- function(expression, fit) {
  from_data(eval(expression, fitted_data(fit), fit$call_env))[fixest::obs(fit)]
}

sample_values <- function(expression, fit) {
  as_numbers(sample_column(expression, fit))
}

# A factor's labels, and not its codes.
as_numbers <- function(values) {
  if (is.numeric(values)) {
    return(values)
  }
  suppressWarnings(as.numeric(as.character(values)))
}
