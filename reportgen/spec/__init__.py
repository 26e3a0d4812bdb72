"""The spec: pydantic models, and YAML loading that remembers line numbers."""
