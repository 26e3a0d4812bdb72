"""Results to facts, tables and figures, and those to the files of each format. Computes no statistic."""
