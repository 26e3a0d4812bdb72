"""What a cell or a column holds: numbers, dates, labels and missing values."""
