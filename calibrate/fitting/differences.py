"""Jacobians by finite differences, all columns from one batch of runs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Batched = Callable[[Array], Array]

RUNGS = 6
LARGEST_STEP, SMALLEST_STEP = 0.05, 1e-6
# A column that two step sizes cannot reproduce to within this share is noise, not slope.
NOISE_LIMIT = 0.5


@dataclass(frozen=True)
class Slopes:
    """A Jacobian (residuals, parameters), the step behind each column, and each column's relative error.

    A column is zero where the parameter has no effect beyond noise, and NaN where all its runs failed.
    """

    matrix: Array
    steps: Array
    errors: Array


def jacobian(function: Batched, point: Array, centre: Array, steps: Array, lower: Array, upper: Array) -> Array:
    """Second-order differences with the given steps. `centre` is the function's value at `point`."""
    return _differences(function, point, centre, np.arange(point.size), steps, lower, upper).T


def tuned_jacobian(
    function: Batched, point: Array, centre: Array, sizes: tuple[Array, Array], lower: Array, upper: Array
) -> Slopes:
    """Tries a ladder of steps for each parameter, and keeps the one that best agrees with the next smaller.

    No single rule serves both a parameter of 1e-9 and a model whose output carries a solver's noise.
    `sizes` are the largest and smallest that each parameter might be measured by: a value near zero tells little.
    """
    large, small = np.minimum(sizes, upper - lower)
    ladder = np.geomspace(LARGEST_STEP * large, SMALLEST_STEP * small, RUNGS, axis=1)
    columns = np.repeat(np.arange(point.size), RUNGS)
    slopes = _differences(function, point, centre, columns, ladder.ravel(), lower, upper)
    slopes = slopes.reshape(point.size, RUNGS, centre.size)

    with np.errstate(all="ignore"):
        disagreement = np.linalg.norm(np.diff(slopes, axis=1), axis=2) / np.linalg.norm(slopes[:, :-1], axis=2)
    disagreement[~np.isfinite(disagreement)] = np.inf
    each, best = np.arange(point.size), disagreement.argmin(axis=1)
    errors, matrix = disagreement[each, best], slopes[each, best]
    flat = errors > NOISE_LIMIT
    matrix[flat] = 0.0
    matrix[np.isnan(slopes.sum(axis=2)).all(axis=1)] = np.nan
    return Slopes(matrix.T, np.where(flat, ladder[:, 1], ladder[each, best]), np.where(flat, 0.0, errors))


def _differences(
    function: Batched, point: Array, centre: Array, columns: NDArray[np.intp], steps: Array, lower: Array, upper: Array
) -> Array:
    """One row of slopes for each (column, step). No run leaves the bounds."""
    above, below = (upper - point)[columns], (point - lower)[columns]
    steps = np.minimum(steps, (above + below) / 4)
    offsets = np.stack([np.where(above >= steps, steps, -2 * steps), np.where(below >= steps, -steps, 2 * steps)])

    sets = np.tile(point, (2, columns.size, 1))
    rows = np.arange(columns.size)
    sets[:, rows, columns] = np.clip(point[columns] + offsets, lower[columns], upper[columns])
    first, second = (sets[:, rows, columns] - point[columns])[:, :, None]  # the steps as rounding left them
    results = function(sets.reshape(-1, point.size)).reshape(2, columns.size, centre.size)

    with np.errstate(all="ignore"):
        by_first, by_second = (results[0] - centre) / first, (results[1] - centre) / second
        slopes: Array = (second * by_first - first * by_second) / (second - first)
    # Next to a region where runs fail, the run that survived still gives a one-sided slope.
    for fallback in (by_first, by_second, np.full_like(slopes, np.nan)):
        failed = ~np.isfinite(slopes).all(axis=1)
        slopes[failed] = fallback[failed]
    return slopes
