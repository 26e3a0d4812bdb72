# ---- Which cell each of fixest's coefficients is -----------------------------------------------------------------

sunab_cells <- function(names) {
  found <- captures("^(.+?)::(.+):cohort::([^:]+)$", names)
  if (is.null(found) || length(unique(found[, 2])) > 1) {
    refuse("its formula has sunab() more than once, or inside an interaction. Give it one plain sunab().")
  }
  times <- found[, 3]
  if (!all(grepl("^-?[0-9]+$", times))) {
    odd <- unique(times[!grepl("^-?[0-9]+$", times)])
    refuse(
      "its event times (", listed(odd), ") are not whole numbers, so fixest does not average them. ",
      "Name each bin by a number, as in `bin.rel = list(\"3\" = 3:9)`."
    )
  }
  cohorts <- suppressWarnings(as.numeric(found[, 4]))
  if (anyNA(cohorts)) {
    refuse(
      "its cohorts (", listed(unique(found[is.na(cohorts), 4])), ") are not numbers. ",
      "Number the periods and the cohorts, for example by year or by 12 * year + month, and fit it again."
    )
  }
  data.frame(term = found[, 1], cohort = cohorts, event_time = as.numeric(times), stringsAsFactors = FALSE)
}

sunab_call <- function(expression) {
  if (!is.call(expression)) {
    return(NULL)
  }
  if (grepl("^(fixest::)?sunab(_att)?$", deparse(expression[[1]])[1])) {
    return(match.call(function(cohort, period, ...) NULL, expression))
  }
  Find(Negate(is.null), lapply(as.list(expression)[-1], sunab_call))
}

# sunab takes periods on both sides of 0 as event times.
sunab_rows <- function(fit) {
  call <- sunab_call(fit$fml)
  cohorts <- sample_values(call$cohort, fit)
  periods <- sample_values(call$period, fit)
  is_numeric <- is.numeric(sample_column(call$period, fit))
  if (isTRUE(is_numeric && 0 %in% periods && min(periods) < 0 && max(periods) > 0)) {
    return(relative_rows(fit, cohorts, periods))
  }
  calendar_rows(cohorts, periods)
}

# Given factors or text, sunab counts the periods in R's order for them. It does so after `subset`, but before rows with
# missing values are dropped. NULL if it subtracts numbers.
sunab_periods <- function(fit) {
  call <- sunab_call(fit$fml)
  given <- lapply(list(cohort = call$cohort, period = call$period), function(expression) {
    values <- from_data(eval(expression, fitted_data(fit), fit$call_env))
    if (is.null(fit$obs_selection[["subset"]])) {
      return(values)
    }
    values[fit$obs_selection[["subset"]]]
  })
  fix <- "Make both numbers, as with as.numeric(as.character(year)), and fit it again."
  if (is.numeric(given$cohort) || is.numeric(given$period)) {
    is_recoded <- function(values) is.factor(values) && any(as.numeric(values) != as_numbers(values), na.rm = TRUE)
    if (is_recoded(given$period) || (is_recoded(given$cohort) && min(given$period, na.rm = TRUE) >= 0)) {
      refuse("only one of its cohort and its period is a factor, so sunab took that one's codes for dates. ", fix)
    }
    return(NULL)
  }
  periods <- as_numbers(sort(unique(given$period[given$cohort %in% given$period])))
  if (anyNA(periods)) {
    refuse("some of its periods are not numbers. Number the periods and the cohorts, and fit it again.")
  }
  if (is.unsorted(periods)) {
    refuse("sunab took its periods in the order ", listed(periods), ", so its event times are wrong. ", fix)
  }
  periods
}

# The names of i(a, i.b) do not say which variable is the cohort, nor whether the other is calendar or event time.
# The fixed effects do.
saturated_cells <- function(fit, design, cohort) {
  found <- interaction_terms(colnames(design), cohort)
  if (length(fit$fixef_id) < 2) {
    refuse_missing_effects()
  }
  names <- found[1, c(3, 5)]
  variables <- lapply(names, function(name) sample_values(parse(text = name)[[1]], fit))
  if (is.null(cohort)) {
    cohort_at <- cohort_position(fit, variables, names)
  } else {
    cohort_at <- match(cohort, names)
  }
  time_at <- 3 - cohort_at
  labels <- matrix(as.numeric(found[, c(4, 6)]), ncol = 2)
  cells <- data.frame(
    term = found[, 1], cohort = labels[, cohort_at], event_time = labels[, time_at], stringsAsFactors = FALSE
  )
  if (is_calendar(fit, variables[[time_at]], names[time_at])) {
    cells$event_time <- round(cells$event_time - cells$cohort, 9)
    rows <- calendar_rows(variables[[cohort_at]], variables[[time_at]])
    meaning <- "calendar period"
  } else {
    rows <- relative_rows(fit, variables[[cohort_at]], variables[[time_at]])
    meaning <- "event time"
  }
  message("Read '", names[cohort_at], "' as the cohort, and '", names[time_at], "' as the ", meaning, ".")
  list(cells = cells, rows = rows, variables = all.vars(parse(text = names)), facts = list(estimator = "saturated"))
}

# Its groups: any prefix such as `treated:`, a variable, its value, the other variable, its value.
INTERACTION <- sprintf("^((?:[^:]+:)*?)([^:]+)::(%s):([^:]+)::(%s)$", NUMBER, NUMBER)

interaction_terms <- function(names, cohort) {
  found <- captures(INTERACTION, names)
  if (is.null(found)) {
    refuse(
      "it has no coefficient for each cohort in each period (it has ", listed(names), "). ",
      "Fit y ~ sunab(cohort, period) | id + period, or use i(period, i.cohort) with numeric variables. With one ",
      "adoption date, use i(period, treated, ref = ), where treated is 0 or 1."
    )
  }
  if (!is.null(cohort)) {
    found <- found[found[, 3] == cohort | found[, 5] == cohort, , drop = FALSE]
    if (nrow(found) == 0) {
      refuse("none of its interactions has a variable called '", cohort, "'. Correct `cohort`.")
    }
  }
  sets <- unique(paste0(found[, 2], "i(", found[, 3], ", i.", found[, 5], ")"))
  if (length(sets) > 1) {
    refuse(
      "it has several sets of interactions: ", listed(sets), ". If only one has the cohort, name that variable, ",
      "as in reportgen_export(fit, folder, cohort = \"first_treat\"). Otherwise keep one set."
    )
  }
  found
}

# For each fixed effect within whose levels `values` never changes, its number of levels.
absorbing_sizes <- function(fit, values) {
  absorbs <- vapply(fit$fixef_id, is_function_of, logical(1), values = values)
  vapply(fit$fixef_id[absorbs], function(level) length(unique(level)), numeric(1))
}

# A cohort has fewer values than there are periods, and is shared by several units. Either sign can be absent.
cohort_position <- function(fit, variables, names) {
  counts <- vapply(variables, function(values) length(unique(values)), numeric(1))
  sizes <- lapply(variables, absorbing_sizes, fit = fit)
  has_units <- c(any(sizes[[1]] > counts[1]), any(sizes[[2]] > counts[2]))
  signs <- c(which(counts < rev(counts)), which(has_units & !rev(has_units)))
  if (length(unique(signs)) != 1) {
    refuse(
      "either '", names[1], "' or '", names[2], "' could be the cohort. Say which, as in ",
      "reportgen_export(fit, folder, cohort = \"", names[2], "\")."
    )
  }
  signs[[1]]
}

is_calendar <- function(fit, times, name) {
  if (length(absorbing_sizes(fit, times)) > 0) {
    return(TRUE)
  }
  if (!isTRUE(any(times < 0)) || !(0 %in% times)) {
    refuse(
      "'", name, "' is neither a calendar period with its own fixed effects nor an event time, which is negative ",
      "before treatment and 0 when it starts."
    )
  }
  FALSE
}
