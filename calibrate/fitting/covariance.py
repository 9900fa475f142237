"""Covariance from the singular values of a Jacobian, which also name the parameters that it cannot determine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calibrate.fitting.differences import Array

# Below this, a singular value of unit-length columns is round-off, however exact the differences look.
SMALLEST_SINGULAR_VALUE = 1e-8


@dataclass(frozen=True)
class Covariance:
    """`matrix` is NaN for an undetermined parameter. The others' entries allow for its being free.

    `trades[i, j]` says that a change in parameter i can be undone with parameter j.
    `leverage` is the share of a degree of freedom that the fit takes from each residual.
    """

    matrix: Array
    inert: NDArray[np.bool_]
    trades: NDArray[np.bool_]
    leverage: Array

    @property
    def undetermined(self) -> NDArray[np.bool_]:
        return np.isnan(np.diag(self.matrix))


def covariance_of(jacobian: Array, errors: Array) -> Covariance:
    """Inverts J'J for whitened residuals. `errors` are the relative errors of the columns of J."""
    count = jacobian.shape[1]
    lengths = np.linalg.norm(jacobian, axis=0)
    active = np.flatnonzero(lengths > 0)
    matrix, trades = np.full((count, count), np.nan), np.zeros((count, count), dtype=bool)
    if not active.size:
        return Covariance(matrix, lengths == 0, trades, np.zeros(len(jacobian)))

    unit = jacobian[:, active] / lengths[active]
    # With fewer rows than columns, the thin decomposition would leave out the very directions we look for.
    unit = np.vstack([unit, np.zeros((max(active.size - len(unit), 0), active.size))])
    patterns, singular, directions = np.linalg.svd(unit, full_matrices=False)
    noise = np.maximum(SMALLEST_SINGULAR_VALUE, np.linalg.norm(directions * errors[active], axis=1))
    resolved = singular > noise

    scaled = directions[resolved] / singular[resolved, None] / lengths[active]
    matrix[np.ix_(active, active)] = scaled.T @ scaled
    if not resolved.all():
        projection = directions[~resolved].T @ directions[~resolved]
        # Noise tilts a null direction towards a parameter, the more so the more collinear that parameter is.
        tilt = 10 * noise[~resolved].max() * np.linalg.norm(scaled * lengths[active], axis=0)
        involved = np.sqrt(np.diag(projection)) > np.clip(tilt, 1e-5, 0.1)
        weights = np.sqrt(np.outer(np.diag(projection), np.diag(projection)))
        trades[np.ix_(active, active)] = np.outer(involved, involved) & (np.abs(projection) > 0.01 * weights)
        np.fill_diagonal(trades, False)
        matrix[active[involved], :] = matrix[:, active[involved]] = np.nan
    return Covariance(matrix, lengths == 0, trades, np.sum(patterns[: len(jacobian), resolved] ** 2, axis=1))
