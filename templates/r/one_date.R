# ---- One adoption date: i(period, treated) -----------------------------------------------------------------------

# The coefficients of i(period, treated), treated:i(period) or i(period, i.treated), with the variables' names and the
# value that marks the treated. NULL if the fit has none of these.
one_date_terms <- function(names) {
  time <- sprintf("([^:]+)::(%s)", NUMBER)
  group <- "([^:]+)(?:::(1|[^:0-9-][^:]*))?"
  time_first <- captures(paste0("^", time, ":", group, "$"), names)
  group_first <- captures(paste0("^", group, ":", time, "$"), names)
  found <- rbind(time_first, group_first[, c(1, 4, 5, 2, 3), drop = FALSE])
  if (is.null(found)) {
    return(NULL)
  }
  # t::1:treated::1 reads both ways. The period is the variable that more names agree on.
  found <- found[order(-table(found[, 2])[found[, 2]]), , drop = FALSE]
  found <- found[!duplicated(found[, 1]), , drop = FALSE]
  data.frame(
    term = found[, 1], time_name = found[, 2], time = as.numeric(found[, 3]), group_name = found[, 4],
    level = found[, 5], stringsAsFactors = FALSE
  )
}

# Sets such as i(year, income), whose columns are not indicators, are covariates.
one_date_sets <- function(design) {
  terms <- one_date_terms(colnames(design))
  if (is.null(terms)) {
    return(list())
  }
  sets <- split(terms, paste(terms$time_name, terms$group_name, terms$level))
  Filter(function(set) is_indicator(design[, set$term]), sets)
}

# Interactions with a second variable that has several values, or is a period, are those of cohorts.
has_one_date <- function(design, cohort) {
  sets <- one_date_sets(design)
  terms <- unlist(lapply(sets, function(set) set$term))
  if (!is.null(cohort)) {
    return(any(vapply(sets, function(set) set$group_name[1] == cohort && set$level[1] == "", logical(1))))
  }
  length(sets) > 0 && all(grep(INTERACTION, colnames(design), perl = TRUE, value = TRUE) %in% terms)
}

one_date_cells <- function(fit, design, cohort, start) {
  terms <- chosen_set(one_date_sets(design), cohort)
  variables <- lapply(c(terms$time_name[1], terms$group_name[1]), function(name) parse(text = name)[[1]])
  times <- sample_values(variables[[1]], fit)
  is_treated <- treated_rows(fit, variables[[2]], terms$level[1])
  if (anyNA(times)) {
    refuse("some values of '", terms$time_name[1], "' are not numbers. Number the periods, and fit it again.")
  }
  if (all(is_treated)) {
    refuse("every unit is treated on the same date, so there is no control group.")
  }
  if (is.null(start) && any(times[is_treated] < 0) && 0 %in% times[is_treated]) {
    periods <- periods_behind(fit, times, is_treated, terms$time_name[1])
    start <- periods[is_treated & times == 0][1]
    event_times <- terms$time
  } else {
    is_reference <- is_treated & rowSums(design[, terms$term, drop = FALSE]) == 0
    start <- adoption_date(fit, times, is_treated, sort(unique(times[is_reference])), start)
    periods <- unbinned_periods(fit, times, start)
    event_times <- round(terms$time - start, 9)
  }
  list(
    cells = data.frame(term = terms$term, cohort = start, event_time = event_times, stringsAsFactors = FALSE),
    rows = calendar_rows(ifelse(is_treated, start, Inf), periods),
    variables = unlist(lapply(variables, all.vars)),
    facts = list(estimator = "one_date", group_name = terms$group_name[1], time_name = terms$time_name[1])
  )
}

chosen_set <- function(sets, cohort) {
  if (!is.null(cohort)) {
    sets <- Filter(function(set) set$group_name[1] == cohort, sets)
  }
  if (length(sets) > 1) {
    names <- unique(vapply(sets, function(set) set$group_name[1], character(1)))
    refuse(
      "it interacts the periods with several groups (", listed(names), "). If one 0/1 variable marks the treated, ",
      "name it, as in reportgen_export(fit, folder, cohort = \"", names[1], "\"). Otherwise keep one treated group."
    )
  }
  sets[[1]]
}

treated_rows <- function(fit, variable, level) {
  values <- sample_column(variable, fit)
  if (level == "") {
    return(values == 1)
  }
  as.character(values) == level
}

# The formula's numeric variables that a fixed effect absorbs, those with the most values first.
absorbed_variables <- function(fit) {
  names <- intersect(unlist(lapply(rev(fit$fml_all), all.vars)), names(fitted_data(fit)))
  variables <- lapply(names, function(name) sample_values(as.name(name), fit))
  variables <- Filter(function(values) !anyNA(values) && length(absorbing_sizes(fit, values)) > 0, variables)
  variables[order(-vapply(variables, function(values) length(unique(values)), numeric(1)))]
}

# The periods in i() may be a copy whose ends were pooled by hand.
unbinned_periods <- function(fit, times, start) {
  for (periods in absorbed_variables(fit)) {
    if (is_function_of(times, periods) && min(periods[times == start]) == start) {
      return(periods)
    }
  }
  times
}

# The calendar periods behind event times. With several adoption dates, no variable agrees with them.
periods_behind <- function(fit, times, is_treated, name) {
  for (periods in absorbed_variables(fit)) {
    starts <- unique(periods[is_treated & times == 0])
    if (length(starts) == 1 && is_function_of(times[is_treated], periods[is_treated])) {
      return(periods)
    }
  }
  refuse(
    "'", name, "' pools units that are treated on different dates, or the periods have no fixed effects. ",
    "Reweighting cohorts needs an effect for each: fit y ~ sunab(cohort, period) | id + period."
  )
}

# The fit does not say when treatment starts. By custom it is just after the reference, unless the data says otherwise.
adoption_date <- function(fit, periods, is_treated, references, start) {
  seen <- sort(unique(periods[is_treated]))
  if (!is.null(start)) {
    if (!(start %in% seen)) {
      refuse("`start` is ", start, ", which is not among its periods (", listed(seen), "). Correct it.")
    }
    return(start)
  }
  following <- seen[seen > max(references, -Inf)][1]
  ask <- function(finding, example) {
    refuse(finding, " Give the first treated period, as in reportgen_export(fit, folder, start = ", example, ").")
  }
  dates <- dates_in_data(fit, periods, is_treated)
  for (name in names(dates)) {
    if (length(dates[[name]]) > 1) {
      refuse(
        "going by '", name, "', units are treated on different dates. Fit y ~ sunab(", name, ", period) | id + ",
        "period. If all are treated on one date after all, give it as `start`."
      )
    }
    if (length(references) > 0 && !identical(as.numeric(dates[[name]]), as.numeric(following))) {
      finding <- "going by '%s', treatment starts in %s, which is not the period after the reference."
      ask(sprintf(finding, name, dates[[name]]), dates[[name]])
    }
  }
  if (length(references) == 0) {
    refuse("it has no reference period. Name the last period before treatment, as in i(year, treated, ref = 2003).")
  }
  is_first <- identical(references, seen[1]) && length(seen) > 2 && length(dates) == 0
  if (is.na(following) || is_first) {
    ask("its reference is the first or the last period, which does not tell when treatment starts.", seen[2])
  }
  message(
    "Took treatment to start in ", following, ", the period after the reference. If it does not, give `start`."
  )
  following
}

# The values of each column that looks like a first treated period: one of the periods for the treated, and for no
# other unit.
dates_in_data <- function(fit, periods, is_treated) {
  columns <- Filter(is.numeric, as.list(fitted_data(fit)))
  dates <- lapply(columns, function(column) {
    values <- column[fixest::obs(fit)]
    is_date <- all(values[is_treated] %in% periods[periods > min(periods)]) && !any(values[!is_treated] %in% periods)
    if (is_date) {
      return(sort(unique(values[is_treated])))
    }
    NULL
  })
  Filter(Negate(is.null), dates)
}
