"""Proposals for blocks of parameters, learnt from an ensemble's own past.

Two kinds are mixed, each at several step lengths. Crank-Nicolson steps leave a fitted Student-t distribution
unchanged, so they stay long in many dimensions; at full length they are independent draws from it. Differential
evolution steps are differences of past points, and assume no shape. Neither looks at another walker's present place.
"""

from collections.abc import Sequence

import numpy as np

from calibrate.likelihood.groups import Indices
from calibrate.parameters import Array

_FREEDOM = 8.0
_CRANK_NICOLSON = (1.0, 0.7, 0.45, 0.25)
_DIFFERENTIAL = (2.0, 1.0, 0.4, 0.1)  # times the length that is best for a Gaussian
_LENGTHS = np.array([*_CRANK_NICOLSON, *_DIFFERENTIAL])
_IS_DIFFERENTIAL = np.arange(len(_LENGTHS)) >= len(_CRANK_NICOLSON)
OPTIONS = len(_LENGTHS)
_DIFFERENTIAL_SHARE = 0.15  # at least; these steps free a walker from where the fitted distribution is too thin
_ARCHIVE_SIZE = 512


class Proposal:
    """Proposes for all its blocks at once; each block is accepted or not on its own.

    `columns` are the places of its parameters in a point, and `owner` gives the block of each.
    """

    def __init__(self, blocks: Sequence[Indices], mean: Array, covariance: Array, past: Array, gains: Array) -> None:
        """`past` holds whole points. `gains` (blocks, options) is how far each option has moved a walker per try."""
        self.blocks = blocks
        self.columns = np.concatenate(blocks)
        self.owner = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        self.members = (self.owner[:, None] == np.arange(len(blocks))).astype(float)
        self._sizes = self.members.sum(axis=0)
        self._mean = mean[self.columns]
        within = covariance[np.ix_(self.columns, self.columns)] * (self.owner[:, None] == self.owner)
        self._root = matrix_root(within).T
        self._inverse_root = np.linalg.inv(self._root)
        self._archive = self._whiten(past[:: -(-len(past) // _ARCHIVE_SIZE), self.columns])
        self._cumulative = np.cumsum(_weights(gains), axis=1)[:, :-1]

    def _whiten(self, scores: Array) -> Array:
        return (scores - self._mean) @ self._inverse_root

    def propose(self, scores: Array, random: np.random.RandomState) -> tuple[Array, Array, Indices, Array]:
        """New scores; and for each walker and block the log Hastings ratio, the option taken and the squared jump."""
        walkers, shape = len(scores), (len(scores), len(self.blocks))
        options = (random.random_sample(shape)[..., None] > self._cumulative).sum(axis=2)
        length, differential = _LENGTHS[options], _IS_DIFFERENTIAL[options]
        here = self._whiten(scores)
        radius = _FREEDOM + here**2 @ self.members
        spread = np.sqrt(radius / random.chisquare(_FREEDOM + self._sizes, shape))
        stride = differential * length * 2.38 / np.sqrt(2 * self._sizes)
        keep = np.sqrt(1 - (length * ~differential) ** 2)
        jitter = np.where(differential, 0.1 * stride, length * spread)
        first, second = self._archive[random.randint(len(self._archive), size=(2, walkers))]
        there = keep[:, self.owner] * here + stride[:, self.owner] * (first - second)
        there += jitter[:, self.owner] * random.standard_normal(here.shape)
        ratio = (_FREEDOM + self._sizes) / 2 * np.log((_FREEDOM + there**2 @ self.members) / radius)
        jumps = np.minimum((there - here) ** 2, 4.0) @ self.members
        return self._mean + there @ self._root, ratio * ~differential, options, jumps


def matrix_root(covariance: Array) -> Array:
    """The lower Cholesky factor, of a matrix that round-off may have left just short of positive definite."""
    return np.asarray(np.linalg.cholesky(covariance + np.diag(1e-12 * np.diag(covariance))), dtype=float)


def _weights(gains: Array) -> Array:
    """Favour the options that moved walkers furthest, but keep trying every one."""
    merit = (gains / np.maximum(gains.max(axis=1, keepdims=True), 1e-300)) ** 3 + 0.02
    weights = merit / merit.sum(axis=1, keepdims=True)
    differential = weights * _IS_DIFFERENTIAL
    differential /= differential.sum(axis=1, keepdims=True)
    return np.asarray((1 - _DIFFERENTIAL_SHARE) * weights + _DIFFERENTIAL_SHARE * differential)
