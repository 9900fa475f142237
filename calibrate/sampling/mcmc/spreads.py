"""The penalties of `match_spread`, for the surrogate.

They set in at a corner, whose place the error parameters move, and no smooth regression follows that. So the
surrogate emulates the mean squares, and the penalties are worked out from those.
"""

from collections.abc import Callable

import numpy as np

from calibrate.likelihood import spread
from calibrate.parameters import Array
from calibrate.sampling.target import Target

_WEIGHT_PER_SAMPLE = 1 / 8  # about what a mean square's logarithm does to the log density, where the penalty acts


class Spreads:
    """`outputs` has a column for each group with the penalty, at the error parameters of `centre`."""

    def __init__(self, target: Target, centre: Array, predictions: Array, shares: Array) -> None:
        self._target, self._typical = target, shares @ predictions
        self._groups = [
            (index, group) for index, group in enumerate(target.likelihood.groups) if group.model.match_spread
        ]
        self._counts = np.array([np.count_nonzero(group.sides == 0) for _, group in self._groups])
        self._weights = _WEIGHT_PER_SAMPLE * np.maximum(self._counts, 1)
        self._centre, self._block = centre, target.model_block
        logs = self._log_mean_squares(centre[None], predictions)
        self.outputs: Array = (logs - shares @ logs) * self._weights
        self._shift = shares @ logs - self._log_mean_squares(centre[None], self._typical[None])

    def _log_mean_squares(self, points: Array, predictions: Array) -> Array:
        terms, logs = self._target.terms(points), np.empty((max(len(points), len(predictions)), len(self._groups)))
        for column, (index, group) in enumerate(self._groups):
            logs[:, column] = np.log(spread.mean_square_of(group, predictions[:, group.rows], terms[:, index]) + 1e-3)
        return logs

    def potential(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        """From the outputs to minus the log density and its gradient, given these points' error parameters."""
        points = points.copy()
        points[:, self._block] = self._centre[self._block]
        shift = self._shift + self._log_mean_squares(points, self._typical[None]) if self._groups else 0.0

        def at(outputs: Array) -> tuple[Array, Array]:
            mean_squares = np.exp(outputs / self._weights + shift)
            penalties, slopes = spread.penalty(mean_squares)
            return penalties @ self._counts / 2, slopes * mean_squares * self._counts / self._weights / 2

        return at
