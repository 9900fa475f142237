"""A piecewise linear change of each coordinate that makes its posterior nearly Gaussian.

A parameter whose effect fades, such as a rate near zero, has a long tail that bends its ridge with the others.
Drawing that tail in straightens the ridge.
"""

import numpy as np
from scipy.special import ndtr

from calibrate.parameters import Array

_KNOTS = np.array([-2.2, -1.6, -0.9, 0.0, 0.9, 1.6, 2.2])  # in standard deviations


class Warp:
    """Takes the quantiles of `past` to those of a Gaussian. With a `trust` of 0 it changes nothing."""

    def __init__(self, mean: Array, spread: Array, past: Array, trust: float) -> None:
        self._warped = mean + np.outer(_KNOTS, spread)
        self._plain = trust * np.quantile(past, ndtr(_KNOTS), axis=0) + (1 - trust) * self._warped
        self._columns = np.arange(len(mean))
        # Few points lie far out, and a tail taken too short traps walkers: none is shorter than the piece before it.
        for outer, inner, step in ((1, 2, 1), (0, 1, 1), (5, 4, -1), (6, 5, -1)):
            ratio = (_KNOTS[outer] - _KNOTS[inner]) / (_KNOTS[inner] - _KNOTS[inner + step])
            least = np.minimum(
                ratio * np.abs(self._plain[inner] - self._plain[inner + step]),
                np.abs(self._warped[outer] - self._warped[inner]),
            )
            self._plain[outer] = self._plain[inner] - step * np.maximum(
                least, step * (self._plain[inner] - self._plain[outer])
            )
        self._slopes = np.diff(self._warped, axis=0) / np.diff(self._plain, axis=0)

    def forward(self, points: Array) -> tuple[Array, Array]:
        """The warped points, and the slope at each of their coordinates."""
        piece = (points[:, None] > self._plain[1:-1]).sum(axis=1), self._columns
        slopes = self._slopes[piece]
        return self._warped[piece] + slopes * (points - self._plain[piece]), slopes

    def back(self, warped: Array) -> tuple[Array, Array]:
        """The inverse of `forward`, with the same slopes."""
        piece = (warped[:, None] > self._warped[1:-1]).sum(axis=1), self._columns
        slopes = self._slopes[piece]
        return self._plain[piece] + (warped - self._warped[piece]) / slopes, slopes
