"""The report as files: one folder for each format, the figures, and writing the folder safely."""
