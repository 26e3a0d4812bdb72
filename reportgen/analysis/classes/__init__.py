"""The classes of alternative weights: one module for each kind, named in `registry`."""
