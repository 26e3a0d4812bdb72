"""Where the minimax weights can be between two solved values of a class's parameter.

An interval's margin over a threshold is concave in the centre and the distance. So a stretch is clear once its minimax
weights are enclosed in the hull of a few balls, and every ball is clear.

A lens works for any nested classes, but its radius shrinks only like the root of the stretch, so it needs very many
solves near a crossing. A tube needs tens. Mixtures of members at the two ends are members in between, and their spread
bounds D from below. The same mixture of the two centres bounds D from above. The two bounds differ only in the second
order, so the tube's radius shrinks as fast as the stretch.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reportgen.inference.covariance import Covariance, Matrix, Vector, row_products
from reportgen.inference.solvers.bounds import DistanceBounds, MemberMixture

_PIECES = 8


@dataclass(frozen=True)
class Stretch:
    """Two values, with the minimax solution at each."""

    start: float
    end: float
    first: DistanceBounds
    last: DistanceBounds


@dataclass(frozen=True)
class Enclosure:
    """Balls of weights, each with a distance.

    The minimax weights are a mixture of points in these balls, and their distance is at most the same mixture of
    the distances.
    """

    centers: Matrix
    radii: Vector
    distances: Vector


def enclosure_around(bounds: DistanceBounds) -> Enclosure:
    """Return the enclosure at the solved value itself, where ‖w* − u‖² ≤ D(u)² − D*²."""
    radius = math.sqrt(max(bounds.upper**2 - bounds.minimax_lower**2, 0.0))
    return Enclosure(bounds.center[None, :], np.array([radius]), np.array([bounds.upper]))


def segment_enclosure(stretch: Stretch) -> Enclosure:
    """Return the enclosure for exact solutions between which the weights and the distance move in a straight line."""
    centers = np.array([stretch.first.center, stretch.last.center])
    return Enclosure(centers, np.zeros(2), np.array([stretch.first.upper, stretch.last.upper]))


def lens_enclosure(covariance: Covariance, stretch: Stretch) -> Enclosure:
    """Return the enclosure for any nested classes: at distance D, ‖w* − u₁‖² ≤ D² − L₁² and ‖w* − u₂‖² ≤ U₂² − D²."""
    growth = max(stretch.last.upper**2 - stretch.first.minimax_lower**2, 0.0)
    centers, radii = _pieces(covariance, stretch, growth)
    distances = np.sqrt(stretch.first.minimax_lower**2 + growth * np.arange(1, _PIECES + 1) / _PIECES)
    return Enclosure(centers, radii, distances)


def lens_enclosure_in_ball(covariance: Covariance, stretch: Stretch, baseline_se: float) -> Enclosure:
    """Return the lens for a convex set cut by ‖λ‖ ≤ r·σ_w, where ρ² − D² grows and bounds moves as D² does.

    This is the tighter of the two while the sphere sets the distance, and has no width while the centre stands still.
    """
    first = stretch.first
    last = stretch.last
    widening = (stretch.end - stretch.start) * (stretch.end + stretch.start) * baseline_se**2
    growth = max(widening - last.minimax_lower**2 + first.upper**2, 0.0)
    if last.minimax_lower**2 >= widening:
        centers, radii = _pieces(covariance, stretch, growth)
        return Enclosure(centers, radii, np.full(_PIECES, last.upper))
    # The centre may have left the first ball. Only the smallest class, a single point, bounds it then.
    if first.upper > 0:
        return lens_enclosure(covariance, stretch)
    return Enclosure(first.center[None, :], np.array([math.sqrt(growth)]), np.array([last.upper]))


def tube_enclosure(
    covariance: Covariance, stretch: Stretch, support: MemberMixture, at_end: Matrix, excess: float
) -> Enclosure:
    """Return the enclosure for a class that holds every mixture of a member at each end, as far along the stretch.

    D² must lie at most `excess` above the line between its two ends. Each member of the first `support` moves
    straight to a partner among the members `at_end`, and the centre stays within √(D² − spread²) of their mean.
    """
    members = support.members
    masses = support.masses
    candidates = np.vstack([members, at_end])
    directions = covariance.times(members - stretch.first.center)
    partners = candidates[(directions @ (candidates - stretch.first.center).T).argmax(axis=1)]
    starts = covariance.embed(members - masses @ members)
    ends = covariance.embed(partners - masses @ partners)

    # A share τ along, D² − spread² is at most a line in τ, plus τ(1 − τ) times the bend.
    first_slack = stretch.first.upper**2 - masses @ row_products(starts, starts)
    last_slack = stretch.last.upper**2 - masses @ row_products(ends, ends)
    bend = masses @ row_products(ends - starts, ends - starts)
    radius = math.sqrt(max(float(np.maximum(first_slack, last_slack) + bend / 4) + excess, 0.0))
    centers = np.array([masses @ members, masses @ partners])
    # D is at most the root of that line, which lies below its tangent at the end.
    last = math.sqrt(stretch.last.upper**2 + excess)
    first = (stretch.first.upper**2 + excess + last**2) / max(2 * last, np.finfo(float).tiny)
    return Enclosure(centers, np.full(2, radius), np.array([first, last]))


def _pieces(covariance: Covariance, stretch: Stretch, growth: float) -> tuple[Matrix, Vector]:
    """Balls around the x with ‖x − u₁‖² ≤ s and ‖x − u₂‖² ≤ growth − s, one for each piece of the range of s."""
    path = stretch.last.center - stretch.first.center
    length = covariance.norm(path) ** 2
    from_first = growth * np.arange(1, _PIECES + 1) / _PIECES
    from_last = from_first[::-1]
    shares = np.clip((from_first - from_last + length) / max(2 * length, 1e-9 * growth, np.finfo(float).tiny), 0, 1)
    squares = (1 - shares) * from_first + shares * from_last - shares * (1 - shares) * length
    return stretch.first.center + shares[:, None] * path, np.sqrt(np.maximum(squares, 0.0))
