"""What the kinds of input share when `init` asks each whether a file is of its kind."""
