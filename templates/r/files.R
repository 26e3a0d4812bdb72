# ---- Files -------------------------------------------------------------------------------------------------------

SUBJECT <- "# Exported for the outcome"

write_text <- function(lines, path) {
  connection <- file(path, "wb")
  on.exit(close(connection))
  writeLines(enc2utf8(lines), connection, useBytes = TRUE)
}

# write.csv keeps 15 digits, and a double needs 17.
number_rows <- function(numbers) {
  numbers <- as.matrix(numbers)
  texts <- matrix(sprintf("%.17g", as.numeric(numbers)), nrow(numbers))
  texts[is.na(numbers)] <- "NA"
  apply(texts, 1, paste, collapse = ",")
}

write_table <- function(table, path) {
  write_text(c(paste(names(table), collapse = ","), number_rows(table)), path)
}

# A list with names is an object, and one without is an array. Anything else is a single value.
json <- function(value) {
  if (is.list(value)) {
    items <- vapply(value, json, character(1))
    if (length(names(value)) == 0) {
      return(paste0("[", paste(items, collapse = ", "), "]"))
    }
    return(paste0("{", paste0("\"", names(value), "\": ", items, collapse = ",\n"), "}"))
  }
  if (length(value) == 0) {
    return("null")
  }
  if (is.character(value)) {
    return(paste0("\"", gsub("([\"\\\\])", "\\\\\\1", gsub("[[:cntrl:]]", " ", value)), "\""))
  }
  if (is.logical(value)) {
    return(tolower(value))
  }
  sub("Inf", "Infinity", sub("NA", "NaN", sprintf("%.17g", as.numeric(value))))
}

json_array <- function(values) {
  as.list(unname(values))
}

fit_facts <- function(study) {
  cells <- study$cells[!is.na(study$cells$estimate), ]
  block <- function(chosen, event_time = NULL) {
    covariance <- study$covariance[chosen, chosen, drop = FALSE]
    list(event_time = event_time, cells = sum(chosen), conditioning = conditioning(covariance))
  }
  is_treated <- cells$event_time >= 0
  blocks <- lapply(sort(unique(cells$event_time[is_treated])), function(time) block(cells$event_time == time, time))
  start <- NULL
  if (has_one_cohort(study$cells)) {
    start <- cells$cohort[is_treated][1]
    blocks <- c(blocks, list(block(is_treated)))
  }
  version <- as.character(utils::packageVersion(study$package))
  c(list(package = study$package, version = version, start = start, blocks = blocks), study$facts)
}

write_data <- function(study, folder) {
  cells <- study$cells
  is_estimated <- !is.na(cells$estimate)
  cells$se <- NA_real_
  cells$se[is_estimated] <- sqrt(pmax(diag(study$covariance), 0))
  columns <- c("cohort", "event_time", "estimate", "se", "size", "count", "clusters", "control_clusters", "clustered")
  write_text(json(fit_facts(study)), file.path(folder, "fit.json"))
  write_table(data.frame(c(cells[columns], study$share_errors), check.names = FALSE), file.path(folder, "cells.csv"))
  labels <- paste0("\"", cell_labels(cells[is_estimated, ]), "\"")
  header <- paste(c("\"\"", labels), collapse = ",")
  write_text(c(header, paste(labels, number_rows(study$covariance), sep = ",")), file.path(folder, "vcov.csv"))
  write_table(study$table[order(study$table$event_time), ], file.path(folder, "event_study.csv"))
}

quoted_outcome <- function(study) {
  paste0("'", gsub("'", "''", gsub("[[:cntrl:]]", " ", study$outcome), fixed = TRUE), "'")
}

bins_text <- function(study) {
  bins <- sprintf("%.12g: [%.12g, %.12g]", study$bins$event_time, study$bins$first, study$bins$last)
  paste0("{", paste(bins, collapse = ", "), "}")
}

# What the spec says of the fit that no other file does. An edited spec is kept only while this still holds.
subject_line <- function(study) {
  line <- paste(SUBJECT, quoted_outcome(study))
  if (NROW(study$bins) > 0) {
    line <- paste(line, "with the bins", bins_text(study))
  }
  if (!is.null(study$periods)) {
    line <- paste(line, "over the periods", periods_text(study))
  }
  line
}

periods_text <- function(study) {
  paste0("[", paste(sprintf("%.12g", as.numeric(study$periods)), collapse = ", "), "]")
}

# Event times count equally, unless gaps, weights or bins make their sizes differ.
one_cohort_lines <- function(study) {
  sizes <- study$cells$size[study$cells$event_time >= 0]
  baseline <- "    baseline: equal    # the mean of the effects from event time 0 up"
  if (max(sizes) - min(sizes) > 1e-9 * max(sizes)) {
    baseline <- "    baseline: {column: size}    # each event time counts by its treated observations"
  }
  c("    reweight: event_times    # there is one adoption date, so the event times are the groups", baseline)
}

spec_lines <- function(study) {
  input <- c(
    "    kind: event_study",
    paste0("    label: ", quoted_outcome(study), "    # the outcome's name in the report"),
    "    file: cells.csv",
    "    cohort: cohort",
    "    event_time: event_time",
    "    estimate: estimate",
    "    se: se",
    paste0("    size: size    # what ", study$package, " weights each cohort by"),
    "    clusters: clusters    # too few stop the run",
    "    control_clusters: control_clusters",
    "    fit: fit.json    # checked, and described in the report unless you add your own `description`",
    "    covariance: vcov.csv",
    "    check_against: {file: event_study.csv, event_time: event_time, estimate: estimate}"
  )
  if (!is.null(study$share_errors)) {
    input <- c(input, "    share_errors: true    # so that the report can show aggte's standard errors")
  }
  if (NROW(study$bins) > 0) {
    input <- c(input, paste0("    bins: ", bins_text(study), "    # the event times that each pools"))
  }
  if (!is.null(study$periods)) {
    input <- c(input, paste0("    periods: ", periods_text(study), "    # event times count these"))
  }
  if (has_one_cohort(study$cells)) {
    input <- c(input, one_cohort_lines(study))
  }
  if (anyNA(study$cells$estimate[study$cells$event_time >= 0])) {
    input <- c(input, "    drop_failed: true    # some cells have no estimate; the report lists them")
  }
  c(
    subject_line(study),
    "# Run it with: reportgen run spec.yaml --out report --pdf",
    "inputs:",
    "  main:",
    input,
    "classes:",
    "  modest:    # each weight may rise or fall by this share of itself",
    "    kind: relative_change",
    "    change: [0.1, 0.25]",
    "  precise:    # non-negative weights with up to r times the baseline's standard error",
    "    kind: bounded_variance_simplex",
    "    r: [1, 1.1, 1.25]",
    "output:",
    "  appendix: brief    # about two pages; full has every table and figure"
  )
}

# The spec's last line: a checksum of the lines above it, which shows whether anyone has edited them.
seal <- function(lines) {
  path <- tempfile()
  on.exit(unlink(path))
  write_text(lines, path)
  paste("# Edit freely: reportgen_export replaces this file only while it is unedited.", tools::md5sum(path))
}

is_edited <- function(path) {
  if (!file.exists(path)) {
    return(FALSE)
  }
  lines <- readLines(path, warn = FALSE, encoding = "UTF-8")
  !identical(utils::tail(lines, 1), seal(utils::head(lines, -1)))
}

check_folder <- function(folder) {
  if (!is.character(folder) || length(folder) != 1 || is.na(folder) || !nzchar(folder)) {
    stop("`folder` must be the name of one folder, as in reportgen_export(fit, \"appendix\").", call. = FALSE)
  }
  path <- file.path(folder, "spec.yaml")
  if (!is_edited(path)) {
    return(invisible())
  }
  mentions <- function(file) any(grepl(file, readLines(path, warn = FALSE), fixed = TRUE, useBytes = TRUE))
  if (!mentions("cells.csv")) {
    stop(path, " is a spec for other data. Export to another folder, or delete it.", call. = FALSE)
  }
  if (!mentions("fit.json")) {
    stop(
      path, ", which you have edited, would not check this fit. Give its input the line `fit: fit.json`, remove any ",
      "line that names description.txt, and export again.", call. = FALSE
    )
  }
}

check_same_subject <- function(study, path) {
  lines <- readLines(path, warn = FALSE, encoding = "UTF-8")
  earlier <- trimws(grep(SUBJECT, lines, fixed = TRUE, value = TRUE, useBytes = TRUE))
  if (length(earlier) > 0 && !identical(charToRaw(earlier[1]), charToRaw(enc2utf8(subject_line(study))))) {
    stop(
      path, ", which you have edited, is for the outcome", substring(earlier[1], nchar(SUBJECT) + 1), ", and this ",
      "fit has", substring(subject_line(study), nchar(SUBJECT) + 1), ". Export to another folder, or delete it.",
      call. = FALSE
    )
  }
}

write_folder <- function(study, folder) {
  if (!dir.exists(folder) && !dir.create(folder, recursive = TRUE, showWarnings = FALSE)) {
    stop("The folder ", folder, " cannot be made. Choose another.", call. = FALSE)
  }
  path <- file.path(folder, "spec.yaml")
  is_kept <- is_edited(path)
  if (is_kept) {
    check_same_subject(study, path)
  }
  write_data(study, folder)
  if (is_kept) {
    message("Kept ", path, ", which you have edited. Delete it to get a new one.")
  } else {
    lines <- spec_lines(study)
    write_text(c(lines, seal(lines)), path)
  }
  command <- sprintf("reportgen run \"%s\" --out \"%s\" --pdf", path, file.path(folder, "report"))
  message("Exported ", nrow(study$covariance), " cells. In a terminal: ", command)
  path
}
