"""One reader for each file format, from bytes to sheets, frames and matrices. `opening` chooses among them."""
