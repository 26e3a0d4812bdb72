# For each panel named on the command line: fixest's pooled coefficients, and each as a map of the saturated cells.
# NAME.csv has the rows; NAME.txt has the formula's controls and fixed effects, the cluster, and the window's ends.
library(fixest)
setFixest_notes(FALSE)

for (name in commandArgs(trailingOnly = TRUE)) {
  rows <- read.csv(paste0(name, ".csv"))
  design <- readLines(paste0(name, ".txt"))
  window <- as.numeric(design[3:4])
  fit <- function(start) {
    feols(as.formula(paste(start, design[1])), rows, weights = ~w, cluster = design[2], fixef.tol = 1e-10)
  }

  is_treated <- rows$g > 0
  since <- rows$t - rows$g
  before <- max(since[is_treated & since < 0])
  rows$term <- ifelse(is_treated, pmin(pmax(since, window[1]), window[2]), before)
  base <- ave(ifelse(since < 0, rows$t, -Inf), rows$g, FUN = max)
  rows$cell <- ifelse(is_treated & rows$t != base, 100 * rows$g + rows$t, 0)
  cells <- setdiff(sort(unique(rows$cell)), 0)
  labels <- paste0("cell::", cells)
  sigma <- vcov(fit("y ~ i(cell, ref = 0)"))[labels, labels]

  pooled <- function(outcome) {
    rows$outcome <<- outcome
    table <- rbind(coeftable(fit("outcome ~ d")), coeftable(fit(sprintf("outcome ~ i(term, ref = %d)", before))))
    table[!startsWith(rownames(table), "x"), 1:2]
  }
  printed <- pooled(rows$y)
  # The noise keeps the fit from being exact, and is taken off again.
  maps <- sapply(cells, function(cell) pooled(rows$y + (rows$cell == cell))[, 1] - printed[, 1])
  shares <- t(sapply(rownames(printed), function(term) {
    is_used <- if (term == "d") rows$d == 1 else is_treated & paste0("term::", since) == term
    sapply(cells, function(cell) sum(rows$w[is_used & rows$cell == cell])) / sum(rows$w[is_used])
  }))
  norm <- function(weights) sqrt(rowSums((weights %*% sigma) * weights))
  found <- cbind(estimate = printed[, 1], se = printed[, 2], cells_se = norm(maps), distance = norm(maps - shares))
  write.csv(found, paste0(name, "-fixest.csv"))
}
