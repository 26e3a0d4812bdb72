"""HTML: one page with the whole appendix, and controls for a reader's own choices."""
