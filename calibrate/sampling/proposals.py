"""Proposals for blocks of parameters, learnt from an ensemble's own past. None looks at where other walkers are now.

- Crank-Nicolson steps leave a fitted Student-t distribution unchanged, so they stay long in many dimensions. At full
  length they are independent draws from it.
- Differential evolution steps are differences of past points, and assume no shape.
- Redrawing one parameter, from its prior or from its fitted spread, leads into and out of far plateaus.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.likelihood.groups import Indices
from calibrate.parameters import Array
from calibrate.sampling.warp import Warp

_FREEDOM = 10.0
_CRANK_NICOLSON = (1.0, 0.7, 0.45, 0.25)
_DIFFERENTIAL = (2.0, 1.0, 0.4, 0.1)  # times the length that is best for a Gaussian
_LENGTHS = np.array([*_CRANK_NICOLSON, *_DIFFERENTIAL, 0.0])
OPTIONS = len(_LENGTHS)
_REDRAW = OPTIONS - 1
_IS_DIFFERENTIAL = np.array([False] * len(_CRANK_NICOLSON) + [True] * len(_DIFFERENTIAL) + [False])
_DIFFERENTIAL_SHARE = 0.1  # at least; these steps free a walker from where the fitted distribution is too thin
_ARCHIVE_SIZE = 512


class Shape(NamedTuple):
    """The posterior as known so far, after `warp`: moments, the effective number of points behind them, past points."""

    warp: Warp
    mean: Array
    covariance: Array
    evidence: float
    past: Array


class Proposal:
    """Proposes for all its blocks at once; each block is accepted or not on its own.

    `columns` are the places of its parameters in a point, and `owner` gives the block of each. The centre follows
    the parameters in `given`, which must stay still meanwhile.
    """

    def __init__(self, blocks: Sequence[Indices], given: Indices, shape: Shape, gains: Array, redraws: float) -> None:
        """`gains` (blocks, options) is how far each option has moved a walker per try; `redraws` is their share."""
        self._warp, self.columns = shape.warp, np.concatenate(blocks)
        self.owner = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        self.members = (self.owner[:, None] == np.arange(len(blocks))).astype(float)
        self._sizes = self.members.sum(axis=0)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._mean, self._spread = shape.mean, np.sqrt(np.diag(shape.covariance))[self.columns]
        residual = _residual_map(shape, self.columns, given)
        self._root = matrix_root(residual.T @ shape.covariance @ residual * (self.owner[:, None] == self.owner)).T
        self._whitening = residual @ np.linalg.inv(self._root)
        self._archive = (shape.past[:: -(-len(shape.past) // _ARCHIVE_SIZE)] - self._mean) @ self._whitening
        self._cumulative = np.cumsum((1 - redraws) * _weights(gains[:, :_REDRAW]), axis=1)

    def propose(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array, Indices, Array]:
        """New scores; and for each walker and block the log Hastings ratio, the option taken and the squared jump."""
        walkers, shape = len(points), (len(points), len(self._sizes))
        options = (random.random_sample(shape)[..., None] > self._cumulative).sum(axis=2)
        length, differential = _LENGTHS[options], _IS_DIFFERENTIAL[options]
        warped, slopes = self._warp.forward(points)
        here = (warped - self._mean) @ self._whitening
        radius = _FREEDOM + here**2 @ self.members
        spread = np.sqrt(radius / random.chisquare(_FREEDOM + self._sizes, shape))
        stride = differential * length * 2.38 / np.sqrt(2 * self._sizes)
        shrink = np.sqrt(1 - (length * ~differential) ** 2) - 1
        jitter = np.where(differential, 0.1 * stride, length * spread)
        first, second = self._archive[random.randint(len(self._archive), size=(2, walkers))]
        step = shrink[:, self.owner] * here + stride[:, self.owner] * (first - second)
        step += jitter[:, self.owner] * random.standard_normal(here.shape)
        ratio = (_FREEDOM + self._sizes) / 2 * np.log((_FREEDOM + (here + step) ** 2 @ self.members) / radius)
        ratio *= ~differential
        warped[:, self.columns] += step @ self._root
        moved, new_slopes = self._warp.back(warped)
        ratio += np.log(slopes / new_slopes)[:, self.columns] @ self.members
        scores = moved[:, self.columns]
        rows, blocks = np.nonzero(options == _REDRAW)
        if len(rows):
            places = (self._firsts[blocks] + self._sizes[blocks] * random.random_sample(len(rows))).astype(int)
            scores[rows, places], ratio[rows, blocks] = self._redraw(scores[rows, places], places, random)
        return scores, ratio, options, np.minimum(step**2, 4.0) @ self.members

    def _redraw(self, old: Array, places: Indices, random: np.random.RandomState) -> tuple[Array, Array]:
        centre, spread = self._mean[self.columns[places]], self._spread[places]
        noise = random.standard_normal(len(old))
        both = np.array([old, np.where(random.random_sample(len(old)) < 0.5, noise, centre + spread * noise)])
        density = np.logaddexp(-(both**2) / 2, -(((both - centre) / spread) ** 2) / 2 - np.log(spread))
        return both[1], density[0] - density[1]


def matrix_root(covariance: Array) -> Array:
    """The lower Cholesky factor, of a matrix that round-off may have left just short of positive definite."""
    return np.asarray(np.linalg.cholesky(covariance + np.diag(1e-12 * np.diag(covariance))), dtype=float)


def _residual_map(shape: Shape, columns: Indices, given: Indices) -> Array:
    """The matrix that takes from `columns` their regression on `given`, without the slopes that may be mere noise."""
    matrix = np.eye(len(shape.mean))[:, columns]
    if len(given):
        spread = np.sqrt(np.diag(shape.covariance))
        correlation = shape.covariance / np.outer(spread, spread)
        inverse = np.linalg.pinv(correlation[np.ix_(given, given)], hermitian=True)
        links = correlation[np.ix_(given, columns)]
        slopes = inverse @ links
        noise = np.outer(np.diag(inverse), np.maximum(1 - (slopes * links).sum(axis=0), 1e-12)) / shape.evidence
        slopes *= slopes**4 / (slopes**4 + (3 * noise) ** 2 + 1e-300)
        matrix[given] -= slopes * spread[columns] / spread[given, None]
    return matrix


def _weights(gains: Array) -> Array:
    """Favour the options that moved walkers furthest, but keep trying every one."""
    merit = (gains / np.maximum(gains.max(axis=1, keepdims=True), 1e-300)) ** 3 + 0.02
    weights = merit / merit.sum(axis=1, keepdims=True)
    differential = weights * _IS_DIFFERENTIAL[:_REDRAW]
    differential /= differential.sum(axis=1, keepdims=True)
    return np.asarray((1 - _DIFFERENTIAL_SHARE) * weights + _DIFFERENTIAL_SHARE * differential)
