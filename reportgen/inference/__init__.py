"""The statistics: arrays in, frozen results out. Knows no YAML, pandas, files or templates."""
