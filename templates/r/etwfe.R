# ---- etwfe -------------------------------------------------------------------------------------------------------

study_from_etwfe <- function(fit) {
  need_package("etwfe")
  check_regression(fit)
  settings <- attr(fit, "etwfe")
  design <- regressors(fit)
  cells <- estimated_cells(fit, design, etwfe_cells(colnames(design)))
  errors <- regression_errors(fit)
  timing <- lapply(c(settings$gvar, settings$tvar), function(name) sample_values(as.name(name), fit))
  sample <- calendar_rows(timing[[1]], timing[[2]])
  sample$cell <- drop(design[, cells$term, drop = FALSE] %*% seq_len(nrow(cells)))
  cells <- with_clusters(cells, design, sample, errors)
  data <- as.data.frame(fitted_data(fit))
  check_untreated_at_first(cells, min(data[[settings$tvar]], na.rm = TRUE))
  # emfx averages over every row of the data, unweighted, whether or not the regression used it.
  rows <- lapply(seq_len(nrow(cells)), function(cell) {
    which(data[[settings$gvar]] == cells$cohort[cell] & data[[settings$tvar]] == cells$period[cell])
  })
  averages <- t(mapply(average_effect, cells$term, rows, MoreArgs = list(names(fit$coefficients), data)))
  cells$estimate <- drop(averages %*% fit$coefficients)
  cells$size <- lengths(rows)
  if (!is.null(fit[["weights"]])) {
    message("emfx weights cohorts by their rows and not by the regression's weights, so the report does too.")
  }
  list(
    package = "etwfe", outcome = deparse(fit$fml[[2]])[1], cells = cells, table = etwfe_table(fit),
    covariance = averages %*% errors$covariance %*% t(averages),
    facts = c(list(estimator = "etwfe"), regression_facts(fit, etwfe_covariates(fit, cells), sample, cells, errors))
  )
}

# Those that the cells are interacted with. etwfe adds _dm or _xdm to the name of each one's centred copy.
etwfe_covariates <- function(fit, cells) {
  terms <- names(fit$coefficients)
  suffixes <- lapply(cells$term, function(term) substring(terms[startsWith(terms, paste0(term, ":"))], nchar(term) + 2))
  unique(sub("_x?dm$", "", unlist(suffixes)))
}

etwfe_cells <- function(names) {
  found <- captures(sprintf("^\\.Dtreat(?:TRUE)?:[^:]+::(%s):[^:]+::(%s)$", NUMBER, NUMBER), names)
  if (is.null(found)) {
    refuse("its cohorts and periods are not numbers (it has ", listed(names), "). Number them, and fit it again.")
  }
  cells <- data.frame(
    term = found[, 1], cohort = as.numeric(found[, 2]), period = as.numeric(found[, 3]), stringsAsFactors = FALSE
  )
  cells$event_time <- round(cells$period - cells$cohort, 9)
  cells
}

check_untreated_at_first <- function(cells, first_period) {
  early <- unique(cells$cohort[cells$cohort <= first_period])
  if (length(early) > 0) {
    refuse(
      "some cohorts (", listed(early), ") are treated from the first period, so their coefficients are not ",
      "effects. Leave them out, and fit it again."
    )
  }
}

# A cell's average effect as weights on the coefficients: 1 on its own, and on each of its interactions the
# covariate's mean in the cell. That mean is not 0 if the covariate changes over time, or the panel has gaps.
average_effect <- function(term, rows, terms, data) {
  weights <- as.numeric(terms == term)
  for (position in which(startsWith(terms, paste0(term, ":")))) {
    covariate <- substring(terms[position], nchar(term) + 2)
    if (!is.numeric(data[[covariate]])) {
      refuse("the covariate in '", terms[position], "' is not a column of numbers. Make it one, and fit it again.")
    }
    weights[position] <- mean(data[[covariate]][rows])
  }
  weights
}

etwfe_table <- function(fit) {
  table <- tryCatch(etwfe::emfx(fit, type = "event", by_xvar = FALSE, vcov = FALSE), error = function(error) {
    refuse("emfx(fit, type = \"event\") fails, so there is no table to check against: ", conditionMessage(error))
  })
  data.frame(event_time = table$event, estimate = table$estimate)
}
