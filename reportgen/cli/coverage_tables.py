"""A coverage study as JSON records, or as a table for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict

from reportgen.analysis.coverage import CoverageStudy
from reportgen.inference.simulation import Coverage, guarantees, simulation_error
from reportgen.inputs.groups import describe

_HEADERS = ["Heterogeneity", "UCB", "Baseline", "Robust, pointwise", "Robust, simultaneous", "Upper bound"]


def records(study: CoverageStudy) -> Iterator[dict[str, object]]:
    """Yield a JSON record for each degree of heterogeneity."""
    promised = dict(zip(("heterogeneity_ucb", "pointwise", "simultaneous"), guarantees(study.options), strict=True))
    for found in study.coverage:
        errors = {f"{key}_error": simulation_error(share, study.draws) for key, share in _shares(found).items()}
        yield {
            "input": study.input,
            "by": study.by,
            "class": study.name,
            "value": study.value,
            **asdict(found),
            **errors,
            "guarantees": promised,
        }


def table(study: CoverageStudy) -> list[str]:
    """Return the lines of a study's table."""
    title = f"{study.input}{describe(study.by)}: {study.name}"
    if study.parameter:
        title += f", {study.parameter} = {study.value:.4g}"
    if not study.coverage:
        return [f"{title}: empty"]
    ucb, pointwise, simultaneous = (f">= {share:.4f}" for share in guarantees(study.options))
    rows = [_HEADERS, ["Guarantee", ucb, "none", pointwise, simultaneous, ""]]
    for found in study.coverage:
        shares = [f"{share:.4f} ({simulation_error(share, study.draws):.4f})" for share in _shares(found).values()]
        rows.append([f"{found.heterogeneity:.4g}", *shares, f"{found.upper_bound:.6f}"])
    return [title, *_aligned(rows)]


def _shares(found: Coverage) -> dict[str, float]:
    return {
        "heterogeneity_ucb": found.heterogeneity_ucb,
        "baseline": found.baseline,
        "pointwise": found.pointwise,
        "simultaneous": found.simultaneous,
    }


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
        yield "  " + "  ".join(cells).rstrip()
