"""Local least squares through lmfit, taking turns with the estimation of the error parameters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calibrate.fitting.differences import Array, Slopes, jacobian
from calibrate.fitting.objective import Objective, Solution

MOST_ROUNDS = 200
TRIALS_PER_ROUND = 50
# A point is no optimum if a short step from it promises to lower the deviance by more than this.
PROMISED_GAIN = 0.2


@dataclass(frozen=True)
class Descent:
    """Where a descent ended, and the latest tuned Jacobian. `exhausted` says that its budget ended it."""

    solution: Solution
    slopes: Slopes
    exhausted: bool


def descend(
    objective: Objective,
    start: Solution,
    *,
    max_runs: int,
    tolerance: float,
    held: int | None = None,
    slopes: Slopes | None = None,
) -> Descent:
    """Lowers the deviance until a whole round gains less than `tolerance`. Coordinate `held` stays where it is.

    Each round starts afresh, rescaled to the current values, so that a trust region that has shrunk to nothing
    cannot pass for convergence.
    """
    free = np.flatnonzero(np.arange(start.point.size) != held)
    last_run = objective.runs + max_runs
    slopes = slopes or objective.slopes(start)
    current, tuned_at, gain = start, start.point, 10.0
    for _ in range(MOST_ROUNDS if free.size else 0):
        trials = min(TRIALS_PER_ROUND, (last_run - objective.runs) // (2 * free.size + 1))
        if trials < 2:
            break
        sizes = objective.sizes(current.point, slopes.matrix)
        # While the weights are still moving, a precise optimum for them would be wasted.
        precision = 0.02 * max(min(gain, 10.0), tolerance) if objective.reweighted else 1e-3 * tolerance
        point, predictions = _Round(objective, current, free, sizes, slopes.steps).solve(trials, precision)
        found = objective.solution(point, predictions, current.errors) or current
        gain = current.deviance - found.deviance
        current = found if gain > 0 else current
        moved = np.abs(current.point - tuned_at) > np.minimum(sizes, objective.sizes(current.point, slopes.matrix))
        if moved.any():
            slopes, tuned_at = objective.slopes(current), current.point
        elif gain < tolerance and precision <= tolerance / 2:
            return Descent(current, slopes, exhausted=False)
    return Descent(current, slopes, exhausted=bool(free.size))


def is_stationary(objective: Objective, solution: Solution, slopes: Slopes) -> bool:
    """Whether no short step within the bounds promises a better fit. An optimiser's own verdict is not enough."""
    from scipy.optimize import lsq_linear

    if np.isnan(slopes.matrix).any():
        return False
    if objective.fits_exactly(solution):
        return True
    point, sizes = solution.point, objective.sizes(solution.point, slopes.matrix)
    residuals = objective.residuals(point[None], solution.errors, solution.predictions[None])[0]
    box = np.maximum((objective.lower - point) / sizes, -0.05), np.minimum((objective.upper - point) / sizes, 0.05)
    step = lsq_linear(slopes.matrix * sizes, -residuals, box, method="bvls")
    return bool(residuals @ residuals - 2 * step.cost < PROMISED_GAIN or np.abs(step.x).max() < 1e-8)


class _Round:
    """One lmfit run with the error parameters held. Its variables are scaled, and all start at 1."""

    def __init__(
        self, objective: Objective, start: Solution, free: NDArray[np.intp], sizes: Array, steps: Array
    ) -> None:
        self.objective, self.start, self.free = objective, start, free
        self.sizes, self.steps = sizes[free], steps[free]
        self.lower, self.upper = objective.lower[free], objective.upper[free]
        self.latest = self.best = start.point, start.predictions
        self.least = float(np.sum(self._residuals_at(start.point) ** 2))

    def solve(self, trials: int, precision: float) -> tuple[Array, Array]:
        """The best point tried, with its predictions. lmfit's own answer is the last one, if it ran out of trials."""
        import lmfit

        # Our own names and scaled values: lmfit refuses names like "k.nit", and takes bounds 1e-13 apart for equal.
        variables = lmfit.Parameters()
        origin = self.start.point[self.free]
        for index, (low, high) in enumerate((1 + (np.array([self.lower, self.upper]) - origin) / self.sizes).T):
            variables.add(f"x{index}", 1.0, min=low, max=high)
        # A failed run must reach SciPy as NaN, which then tries a shorter step.
        minimizer = lmfit.Minimizer(self._residuals, variables, nan_policy="propagate")
        with np.errstate(all="ignore"):
            ftol = float(np.clip(precision / max(self.least, precision), 1e-15, 1e-3))
            minimizer.least_squares(jac=self._jacobian, max_nfev=trials, ftol=ftol, xtol=1e-14, gtol=1e-15)
        return self.best

    def _point(self, variables: dict[str, float]) -> Array:
        scaled = np.array([float(variable) for variable in variables.values()])
        point = self.start.point.copy()
        point[self.free] = np.clip(point[self.free] + (scaled - 1) * self.sizes, self.lower, self.upper)
        return point

    def _residuals_at(self, point: Array) -> Array:
        if not np.array_equal(point, self.latest[0]):
            known = np.array_equal(point, self.best[0])
            self.latest = self.best if known else (point, self.objective.predict(point[None])[0])
        return np.asarray(self.objective.residuals(point[None], self.start.errors, self.latest[1][None])[0])

    def _residuals(self, variables: dict[str, float]) -> Array:
        residuals = self._residuals_at(self._point(variables))
        if residuals @ residuals < self.least:
            self.least, self.best = float(residuals @ residuals), self.latest
        return residuals

    def _jacobian(self, variables: dict[str, float]) -> Array:
        point = self._point(variables)

        def residuals(rows: Array) -> Array:
            points = np.tile(point, (len(rows), 1))
            points[:, self.free] = rows
            return self.objective.residuals(points, self.start.errors)

        slopes = jacobian(residuals, point[self.free], self._residuals_at(point), self.steps, self.lower, self.upper)
        return np.where(np.isfinite(slopes), slopes, 0.0) * self.sizes
