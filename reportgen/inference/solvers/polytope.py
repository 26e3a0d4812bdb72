"""Weights cut by linear constraints, and one warm HiGHS model for linear programmes over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.inference.covariance import Matrix, Vector

FEASIBILITY = 1e-9


@dataclass(frozen=True)
class Polytope:
    """{λ : floor ≤ λ ≤ ceiling, low ≤ rows·λ ≤ high}. The first row is the sum, fixed at one."""

    floor: Vector
    ceiling: Vector
    rows: Matrix
    low: Vector
    high: Vector

    @classmethod
    def of(cls, floor: Vector, ceiling: Vector, rows: Matrix, low: Vector, high: Vector) -> Polytope:
        """Add the sum, clip open ends to what the simplex can reach, and drop rows that cannot bind."""
        smallest, largest = rows.min(axis=1), rows.max(axis=1)
        binds = (low > smallest) | (high < largest)
        return cls(
            floor,
            ceiling,
            np.vstack([np.ones(len(floor)), rows[binds]]),
            np.concatenate([[1.0], np.maximum(low, smallest - 1)[binds]]),
            np.concatenate([[1.0], np.minimum(high, largest + 1)[binds]]),
        )

    @property
    def free_mass(self) -> float:
        return 1 - float(self.floor.sum())

    @property
    def has_ceiling(self) -> bool:
        return bool((self.ceiling < self.floor + self.free_mass - 1e-15).any())

    def contains(self, weights: Vector, tolerance: float = 10 * FEASIBILITY) -> bool:
        values = self.rows @ weights
        breaches = (self.floor - weights, weights - self.ceiling, self.low - values, values - self.high)
        return all(breach.max() <= tolerance for breach in breaches)

    def implied_ceiling(self) -> Vector:
        """The most weight each group can get under any one constraint together with the sum."""
        mass = self.free_mass
        sides = np.vstack([self.rows[1:], -self.rows[1:]])
        lowest = sides.min(axis=1, keepdims=True)
        slack = np.concatenate([self.high[1:], -self.low[1:]]) - sides @ self.floor - mass * lowest[:, 0]
        limits = np.full(sides.shape, np.inf)
        np.divide(np.maximum(slack, 0.0)[:, None] + 1e-14, sides - lowest, out=limits, where=sides > lowest)
        return np.minimum(self.ceiling, self.floor + limits.min(axis=0, initial=max(mass, 0.0)))


@dataclass(frozen=True)
class LinearSolution:
    """For every λ in the polytope, prices'λ ≤ constant + reduced'λ, whatever the solver's accuracy."""

    weights: Vector | None
    """None if the solver found no optimum."""
    constant: float
    reduced: Vector

    def upper_bound(self, floor: Vector, ceiling: Vector) -> float:
        """The most that prices'λ can be inside a box."""
        return float(self.constant + self.reduced @ np.where(self.reduced > 0, ceiling, floor))


class LinearProgramme:
    """Maximises linear functions over a polytope inside a box, each time from the last basis."""

    def __init__(self, polytope: Polytope) -> None:
        import highspy

        self.polytope = polytope
        self._optimal, self._infeasible = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
        count, size = polytope.rows.shape
        self._columns = np.arange(size, dtype=np.int32)
        self._box = polytope.floor, polytope.ceiling
        self._highs = highs = highspy.Highs()
        options = {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": 0,
            "dual_simplex_cost_perturbation_multiplier": 0.0,
            "primal_feasibility_tolerance": FEASIBILITY,
            "dual_feasibility_tolerance": FEASIBILITY,
            "small_matrix_value": 1e-12,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.addVars(size, polytope.floor, polytope.ceiling)
        starts, columns = np.arange(count, dtype=np.int32) * size, np.tile(self._columns, count)
        highs.addRows(count, polytope.low, polytope.high, count * size, starts, columns, polytope.rows.ravel())

    def maximise(self, prices: Vector, floor: Vector, ceiling: Vector) -> LinearSolution:
        """A constant of −∞ is a proof that the box holds no weights."""
        highs, polytope = self._highs, self.polytope
        moved = ((floor != self._box[0]) | (ceiling != self._box[1])).nonzero()[0]
        if len(moved):
            highs.changeColsBounds(len(moved), self._columns[moved], floor[moved], ceiling[moved])
            self._box = floor.copy(), ceiling.copy()
        scale = float(np.abs(prices).max()) or 1.0
        highs.changeColsCost(len(prices), self._columns, prices / -scale)
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus()
            if status == self._optimal:
                found = highs.getSolution()
                duals = np.array(found.row_dual) * -scale
                return LinearSolution(np.array(found.col_value), self._most(duals), prices - duals @ polytope.rows)
            if status == self._infeasible and self._proves_empty(np.array(highs.getDualRay()[2]), floor, ceiling):
                return LinearSolution(None, -np.inf, prices)
            highs.clearSolver()
        return LinearSolution(None, 0.0, prices)

    def _most(self, duals: Vector) -> float:
        """The most that duals'(rows·λ) can be."""
        return float(duals @ np.where(duals > 0, self.polytope.high, self.polytope.low))

    def _proves_empty(self, ray: Vector, floor: Vector, ceiling: Vector) -> bool:
        for duals in (-ray, ray):
            combined = duals @ self.polytope.rows
            if combined @ np.where(combined > 0, floor, ceiling) > self._most(duals) + 1e-13 * np.abs(ray).sum():
                return True
        return False
