# Fits did::att_gt to each case in a folder, and writes its cells, their covariance and aggte's averages.
suppressMessages(library(did))
folder <- commandArgs(trailingOnly = TRUE)[1]
cases <- read.csv(file.path(folder, "cases.csv"), na.strings = "")

or_null <- function(value) if (is.na(value)) NULL else value

for (row in seq_len(nrow(cases))) {
  case <- cases[row, ]
  path <- function(ending) file.path(folder, paste0(case$name, ending))
  data <- read.csv(path(".csv"))
  data$g <- as.numeric(data$g)
  fit <- att_gt(
    "y", "t", if (case$panel) "id", "g", as.formula(case$formula), data,
    panel = case$panel, allow_unbalanced_panel = case$unbalanced, control_group = case$control,
    anticipation = case$anticipation, weightsname = or_null(case$weights), clustervars = or_null(case$cluster),
    base_period = "universal", bstrap = FALSE, cband = FALSE
  )
  kept <- !is.na(fit$se) & !is.na(fit$att)
  cells <- data.frame(cohort = fit$group, event_time = fit$t - fit$group, estimate = fit$att)
  write.csv(cells[kept, ], path("-cells.csv"), row.names = FALSE)
  write.csv(as.matrix(fit$V_analytical)[kept, kept] / fit$n, path("-covariance.csv"), row.names = FALSE)

  averages <- NULL
  for (scheme in c("simple", "group", "calendar", "dynamic")) {
    average <- aggte(fit, type = scheme, na.rm = TRUE)
    averages <- rbind(averages, data.frame(of = scheme, estimate = average$overall.att, se = average$overall.se))
  }
  averages <- rbind(averages, data.frame(of = average$egt, estimate = average$att.egt, se = average$se.egt))
  # Among uneven periods, aggte averages one cohort's base period, as a zero, with other cohorts' leads.
  averages <- averages[!averages$of %in% cells$event_time[!kept & !is.na(fit$att)], ]
  write.csv(averages, path("-averages.csv"), row.names = FALSE)
}
