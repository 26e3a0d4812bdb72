"""reportgen for notebooks and scripts. The package's top level exports these names."""

from reportgen.api.from_files import load, run
from reportgen.api.in_memory import analyze, analyze_event_study
from reportgen.api.report import Report

__all__ = ["Report", "analyze", "analyze_event_study", "load", "run"]
