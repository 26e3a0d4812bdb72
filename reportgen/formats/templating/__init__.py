"""Jinja2 for any format: finding templates, and escaping what they print exactly once."""
