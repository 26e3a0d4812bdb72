site_name: reportgen
site_description: Robust inference for weighted estimands, from a YAML spec to a paper's appendix
site_dir: build/manual
strict: true
theme:
  name: readthedocs
  highlightjs: false # It would load from a network.
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: write_keys.py
nav:
  - Start here: index.md
  - Tutorials:
      - From a table of estimates: tutorial.md
      - From a panel to one sentence: tutorial-panel.md
      - From a trial to the verdict: tutorial-trial.md
  - The result:
      - Reading the appendix: reading.md
      - Choosing a class: classes.md
      - In a paper: in-a-paper.md
      - The web page: html.md
  - Inputs:
      - A table of estimates: inputs/estimates.md
      - A multisite experiment: inputs/multisite.md
      - A panel: inputs/panel.md
      - A panel's estimators: inputs/panel-estimators.md
      - Defend a TWFE estimate: inputs/twfe.md
      - An estimator's event study: inputs/event-study.md
  - Your data:
      - Drafting a spec: init.md
      - When a run stops: findings.md
      - Data files: files.md
      - Computing columns: derive.md
  - Exporting:
      - Overview: estimators/README.md
      - From R: estimators/r.md
      - From Stata: estimators/stata.md
      - From Python: estimators/python.md
  - Reference:
      - The spec: spec.md
      - Keys: keys.md
      - Outputs: outputs.md
      - Templates: templates.md
      - Python API: api.md
      - Limits: limits.md
  - Method:
      - Statistics: method.md
      - Algorithms: algorithms.md
  - Evidence:
      - Coverage: coverage.md
      - Replication: replication.md
      - Performance: performance.md
  - Developing: developing.md
