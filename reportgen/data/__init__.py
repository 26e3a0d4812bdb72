"""Bytes to tables and matrices, in whatever form they were saved. Knows no statistics."""
