"""`reportgen init`: a spec to start from, copied from an example or drafted from the user's file."""
