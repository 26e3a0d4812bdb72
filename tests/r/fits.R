# Fits a package's scenarios on data/panel.csv and exports each one:
#
#   Rscript tests/r/fits.R EXPORTER PACKAGE FOLDER [SCENARIO ...]
#
# EXPORTER is the file that `reportgen init DIR --for r` writes. FOLDER/SCENARIO gets the export, and
#   said.txt        the export's messages, warnings and error
#   own_table.csv   the package's event-study table with standard errors, computed here as a user would
#   own_errors.csv  the standard errors that the package prints for the cells
# The exit status is 77 if the package is not installed.

arguments <- commandArgs(trailingOnly = TRUE)
source(arguments[1])
package <- arguments[2]
if (!requireNamespace(package, quietly = TRUE)) {
  quit(status = 77)
}
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
here <- gsub("~+~", " ", here, fixed = TRUE)

set.seed(1)
panel <- read.csv(file.path(here, "data", "panel.csv"))
panel$rel <- ifelse(panel$first_treat == 0, -1, panel$year - panel$first_treat)
panel$treated <- as.numeric(panel$first_treat > 0 & panel$year >= panel$first_treat)
panel$fixed <- sin(panel$id)
panel$varying <- rnorm(nrow(panel)) + 0.2 * (panel$year - 2004)
panel$kind <- factor(panel$id %% 3)
panel$drifting_weight <- panel$population * runif(nrow(panel), 0.5, 1.5)
panel$uneven_cluster <- ifelse(panel$state %% 6 == 0, 6 * (panel$state %/% 18), panel$state)
panel$count <- rpois(nrow(panel), 3)
# Shuffled, so that nothing can rely on the rows' order.
panel <- panel[sample(nrow(panel)), ]

unbalanced <- panel[runif(nrow(panel)) > 0.1, ]
without_2005 <- panel[panel$year != 2005, ]
without_2002 <- panel[panel$year != 2002 & panel$first_treat != 2003, ]
all_treated <- panel[panel$first_treat > 0, ]
with_empty_cell <- panel[!(panel$first_treat == 2004 & panel$year == 2005), ]
from_zero <- transform(panel, year = year - 2001, first_treat = ifelse(first_treat == 0, 99, first_treat - 2001))
one_date <- read.csv(file.path(here, "data", "one_date.csv"))

# The panel with its seven years moved to the given dates.
dated <- function(dates) {
  transform(panel, year = dates[year - 2000], first_treat = c(0, dates)[pmax(first_treat - 2000, 0) + 1])
}
biennial <- dated(seq(2001, 2013, by = 2))
uneven <- dated(c(1990, 1995, 1996, 2000, 2001, 2002, 2010))

source(file.path(here, paste0(package, "_scenarios.R")))

export <- function(scenario, folder) {
  said <- character()
  record <- function(condition, kind) {
    said <<- c(said, paste0(kind, ": ", trimws(conditionMessage(condition))))
  }
  fit <- suppressWarnings(suppressMessages(scenario()))
  exported <- withCallingHandlers(
    tryCatch(
      reportgen_export(fit, folder, cohort = attr(scenario, "cohort"), start = attr(scenario, "start")),
      error = function(error) {
        record(error, "error")
        NULL
      }
    ),
    message = function(message) {
      record(message, "message")
      invokeRestart("muffleMessage")
    },
    warning = function(warning) {
      record(warning, "warning")
      invokeRestart("muffleWarning")
    }
  )
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  writeLines(said, file.path(folder, "said.txt"))
  # A fit that the run refuses may have no table of its own. Any other's test then fails for lack of these files.
  own <- NULL
  if (!is.null(exported)) {
    own <- tryCatch(suppressWarnings(suppressMessages(own_results(fit))), error = function(error) NULL)
  }
  if (!is.null(own)) {
    write.csv(own$table, file.path(folder, "own_table.csv"), row.names = FALSE)
    write.csv(own$errors, file.path(folder, "own_errors.csv"), row.names = FALSE)
    if (!is.null(own$overall)) {
      write.csv(own$overall, file.path(folder, "own_overall.csv"), row.names = FALSE)
    }
  }
}

chosen <- arguments[-(1:3)]
if (length(chosen) == 0) {
  chosen <- names(scenarios)
}
for (name in chosen) {
  set.seed(2)
  export(scenarios[[name]], file.path(arguments[3], name))
}
