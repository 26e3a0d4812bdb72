"""LaTeX: escaping, and compiling the PDF."""
