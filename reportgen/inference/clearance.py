"""How far the endpoint that faces a threshold stays from it, at one centre or over a set of them."""

from __future__ import annotations

import math

import numpy as np

from reportgen.inference.covariance import Vector, row_products
from reportgen.inference.intervals import critical_value
from reportgen.inference.robust import Inference
from reportgen.inference.solvers.enclosure import Enclosure


class Clearance:
    """±(u'θ − threshold) − σ_u·cv(η·D/σ_u): positive until the interval reaches the threshold.

    The second term is convex and rising in σ_u and D, so the clearance is concave in (u, D).
    """

    def __init__(self, inference: Inference, threshold: float, *, from_above: bool) -> None:
        self._inference = inference
        self._threshold = threshold
        self._from_above = from_above
        self._covariance = inference.setting.covariance
        gls = self._covariance.gls_weights
        self._least_se = self._covariance.norm(gls)
        self._heights = inference.estimates - threshold
        if not from_above:
            self._heights = -self._heights
        self._slope = self._covariance.whiten(self._heights - gls @ self._heights)
        self.steepest = inference.h + float(critical_value(0.0, inference.options.alpha, inference.options.side))
        """The most that the clearance changes as the centre moves one unit."""

    def at(self, center: Vector, distance: float) -> float:
        interval = self._inference.interval(center, distance)
        return interval.clearance(self._threshold, from_above=self._from_above)

    def least(self, enclosure: Enclosure) -> float:
        """A lower bound over an enclosure. By concavity only its balls need checking, and not their mixtures."""
        radii = enclosure.radii
        offsets = self._covariance.embed(enclosure.centers - self._covariance.gls_weights)
        se = np.sqrt(self._least_se**2 + row_products(offsets, offsets))
        heights = enclosure.centers @ self._heights

        # Over the ball's range of standard errors the margin lies below its secant.
        lowest = np.maximum(se - radii, self._least_se)
        highest = se + radii + 1e-9 * se
        at_lowest, at_highest = self._margins(np.array([lowest, highest]), enclosure.distances)
        secants = (at_highest - at_lowest) / (highest - lowest)

        # A move δ changes the standard error by at most offset'δ/se + ‖δ‖²/(2·se).
        margins = at_lowest + secants * (se + radii**2 / (2 * se) - lowest)
        gradients = self._slope - (secants / se)[:, None] * offsets
        together = heights - margins - radii * np.sqrt(row_products(gradients, gradients))
        apart = heights - at_highest - radii * math.sqrt(self._slope @ self._slope)
        return float(np.maximum(together, apart).min())

    def _margins(self, se: Vector, distances: Vector) -> Vector:
        options = self._inference.options
        return se * critical_value(self._inference.heterogeneity_ucb * distances / se, options.alpha, options.side)
