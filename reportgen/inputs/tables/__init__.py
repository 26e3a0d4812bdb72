"""One reader for every table and matrix, in whatever form it was saved."""
