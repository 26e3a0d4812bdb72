"""Results to tables, prose and figures, in one model that every format renders. Computes no statistic."""
