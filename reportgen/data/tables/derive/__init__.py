"""The key `derive`: columns that a spec computes from those of its file."""
