"""The weights of the author's own estimate."""
