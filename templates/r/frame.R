# Exports an event study for reportgen:
#
#   source("reportgen.R")
#   reportgen_export(fit, "appendix")
#
# and then, in a terminal: reportgen run appendix/spec.yaml --out appendix/report --pdf
#
# fit     The result of fixest::feols (with sunab, i(period, i.cohort) or i(period, treated)), did::att_gt or
#         etwfe::etwfe.
# folder  Gets spec.yaml and the files that it names. A spec that you have edited is kept.
# cohort  The name of the cohort variable in i(period, i.cohort), or of the treated group in i(period, treated).
#         Only needed where the export asks for it.
# start   The first treated period in i(period, treated), if it is not the one after the reference.
#
# A "cell" below is one cohort at one event time. Needs only base R and the package that made the fit.
# The export refuses only a fit whose cells it cannot read as effects. It writes what else it knows to fit.json, from
# which reportgen judges the fit and describes it.

reportgen_export <- local({
  # include common.R

  # include regression.R

  # include identification.R

  # include errors.R

  # include fixest.R

  # include fixest_names.R

  # include one_date.R

  # include etwfe.R

  # include did.R

  # include files.R

  # ---- The function itself ---------------------------------------------------------------------------------------

  study_from <- function(fit, cohort, start) {
    if (inherits(fit, "etwfe")) {
      return(study_from_etwfe(fit))
    }
    if (inherits(fit, "fixest")) {
      return(study_from_fixest(fit, cohort, start))
    }
    if (inherits(fit, "MP")) {
      return(study_from_did(fit))
    }
    if (inherits(fit, "fixest_multi")) {
      refuse("it holds several estimations. Export each to its own folder, starting with fit[[1]].")
    }
    if (inherits(fit, c("AGGTEobj", "emfx", "slopes"))) {
      refuse("it is already averaged over cohorts. Give the result of att_gt or etwfe itself.")
    }
    refuse("it is of class '", class(fit)[1], "'. Give the result of fixest::feols, did::att_gt or etwfe::etwfe.")
  }

  function(fit, folder, cohort = NULL, start = NULL) {
    check_folder(folder)
    if (!is.null(cohort) && !(is.character(cohort) && length(cohort) == 1 && !is.na(cohort))) {
      stop("`cohort` must be one variable's name in quotes, as in cohort = \"first_treat\".", call. = FALSE)
    }
    if (!is.null(start) && !(is.numeric(start) && length(start) == 1 && is.finite(start))) {
      stop("`start` must be one period's number, as in start = 2004.", call. = FALSE)
    }
    study <- study_from(fit, cohort, start)
    if (!is.null(start) && !all(study$cells$cohort == start)) {
      stop("`start` is only for i(period, treated). This fit gives its own dates, so leave it out.", call. = FALSE)
    }
    check_against_table(study)
    invisible(write_folder(study, folder))
  }
})
