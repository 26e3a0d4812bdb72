# The linters of .ci/run, from the same environment, so that the two never disagree.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: import-layers
        name: imports run one way
        entry: .venv/bin/lint-imports
        language: system
        files: ^reportgen/
        pass_filenames: false
