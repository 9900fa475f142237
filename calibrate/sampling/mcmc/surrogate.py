"""An emulated posterior of the model's block, and Hamiltonian trajectories over it (Rasmussen, 2003).

A trajectory costs no model run. Its end is judged by the real model, so a poor emulator costs speed, never accuracy.
"""

from collections.abc import Callable

import numpy as np

from calibrate.parameters import Array
from calibrate.sampling.gaussian import matrix_root
from calibrate.sampling.mcmc.coupling import Coupling
from calibrate.sampling.mcmc.emulator import Emulator
from calibrate.sampling.mcmc.spreads import Spreads
from calibrate.sampling.strengths import Strengths
from calibrate.sampling.target import Target

_LEAST_VARIANCE = 0.03  # of a pattern in the residuals that is emulated by itself
_LEAST_WEIGHT = 0.1
_WANTED_ACCEPTANCE = 0.85
_MOST_LEAPS = 40
_DIVERGENCE = 10.0  # an error in the energy

Potential = Callable[[Array], tuple[Array, Array]]


class Surrogate:
    """Each group's residuals are reduced to their main patterns, and the emulator gives the size of each pattern.

    Minus the log likelihood is half the sum of their squares plus one more output, the remainder. The error
    parameters re-weigh and shift those squares, by a regression on the same runs. Penalties on the errors' spread
    are added apart.
    """

    def __init__(self, target: Target, points: Array, predictions: Array, weights: Array, rng: np.random.Generator):
        """`points` are the runs to learn from, in random order. `weights` are 1 where they lie in the posterior."""
        self._block = target.model_block
        self._strengths = Strengths([target.parameters[column] for column in self._block])
        shares = weights**2 / (weights**2).sum()
        self._centre = shares @ points
        spread = np.sqrt(shares @ (points - self._centre) ** 2) + 1e-12
        scores = points[:, self._block]
        penalised, target = target, target.unpenalised()
        densities, residuals = target.evaluate(target.with_model_block(self._centre, scores), predictions)
        usable = np.isfinite(densities).all(axis=1)
        points, predictions, weights, scores, densities, residuals = (
            each[usable] for each in (points, predictions, weights, scores, densities, residuals)
        )
        patterns = [_patterns(residuals[:, group.rows], weights, rng) for group in target.likelihood.groups]
        sizes = np.hstack(patterns)
        self._means = np.r_[np.average(sizes, axis=0, weights=weights**2), 0.0]
        remainder = -densities.sum(axis=1) - (sizes**2).sum(axis=1) / 2
        outputs = np.c_[sizes - self._means[:-1], remainder - np.median(remainder)]
        self._spreads = Spreads(penalised, self._centre, predictions, weights**2 / (weights**2).sum())
        emulated = np.c_[outputs, self._spreads.outputs]
        self._emulator = Emulator(scores * self._strengths.scales(scores), emulated, weights)
        self._coupling = Coupling(target, self._centre, spread, outputs.shape[1])
        if target.error_blocks:
            firsts = np.cumsum([0, *(each.shape[1] for each in patterns)])
            self._coupling.learn(firsts, points, predictions, densities, outputs, weights)
        self._axes: Array = np.eye(len(self._block))
        self.leap = 1.0

    def potential(self, points: Array) -> Potential:
        """Minus the log density of the model's block, with its gradient, given these points' error parameters."""
        weights, shifts = self._coupling(points)
        weights, shifts = np.maximum(1 + weights, _LEAST_WEIGHT), shifts + self._means
        weights[:, -1], shifts[:, -1] = 0.0, 1.0
        penalties = self._spreads.potential(points)

        def at(scores: Array) -> tuple[Array, Array]:
            emulated, pull_back = self._outputs(scores)
            outputs, spreads = emulated[:, : len(self._means)], emulated[:, len(self._means) :]
            pull, (penalty, push) = weights * outputs + shifts, penalties(spreads)
            height = ((pull + shifts) * outputs).sum(axis=1) / 2 + penalty + (scores**2).sum(axis=1) / 2
            return height, pull_back(np.hstack([pull, push])) + scores

        return at

    def _outputs(self, scores: Array) -> tuple[Array, Callable[[Array], Array]]:
        if not len(self._strengths.columns):
            return self._emulator(scores)
        scales = self._strengths.scales(scores)
        outputs, pull_back = self._emulator(scores * scales)
        return outputs, lambda gradient: self._strengths.pull_back(pull_back(gradient), scores, scales)

    def tune(self, past: Array, rng: np.random.Generator) -> None:
        """Takes the mass matrix from the mean curvature at `past` points, and the longest leap that keeps energy."""
        size = len(self._block)
        outputs, pull_back = self._outputs(past[rng.integers(len(past), size=200 + 12 * size)][:, self._block])
        count, patterns = len(outputs), len(self._means) - 1
        slopes = pull_back(
            np.c_[rng.standard_normal((count, patterns)), np.zeros((count, outputs.shape[1] - patterns))]
        )
        self._axes = np.linalg.inv(matrix_root(np.eye(size) + slopes.T @ slopes / len(slopes))).astype(float)
        points, random = past[rng.integers(len(past), size=48)], np.random.RandomState(rng.integers(2**32))
        potential = self.potential(points)
        for self.leap in 0.9 * 0.7 ** np.arange(10):
            moved, ratio = self.trajectory(points, min(2.0, 8 * self.leap), random)
            errors = potential(points[:, self._block])[0] - potential(moved)[0] + ratio
            if np.exp(np.minimum(errors, 0)).mean() >= _WANTED_ACCEPTANCE:
                break

    def leaps(self, duration: float) -> int:
        return min(_MOST_LEAPS, int(np.ceil(duration / self.leap)))

    def trajectory(self, points: Array, duration: float, random: np.random.RandomState) -> tuple[Array, Array]:
        """Leapfrog steps from fresh momenta: the new scores of the model's block, and the log Hastings ratio."""
        potential, leaps = self.potential(points), self.leaps(duration)
        start = scores = points[:, self._block]
        leap = min(self.leap, duration / leaps) * random.uniform(0.6, 1.2, (len(points), 1))
        momentum = random.standard_normal(scores.shape)
        ratio = (momentum**2).sum(axis=1) / 2
        with np.errstate(all="ignore"):
            first, gradient = potential(scores)
            for index in range(leaps):
                momentum = momentum - (leap if index else leap / 2) * (gradient @ self._axes.T)
                scores = scores + leap * (momentum @ self._axes)
                last, gradient = potential(scores)
            ratio -= ((momentum - leap / 2 * (gradient @ self._axes.T)) ** 2).sum(axis=1) / 2
            # The way back has the same error, so refusing these keeps the balance, and spares the model wild values.
            diverged = ~(np.abs(first - last + ratio) < _DIVERGENCE)
        return np.where(diverged[:, None], start, scores), np.where(diverged, -np.inf, ratio)


def _patterns(residuals: Array, weights: Array, rng: np.random.Generator) -> Array:
    """The size in each run of the residuals' principal components, largest first."""
    shares = weights**2 / (weights**2).sum()
    deviations = (residuals - shares @ residuals) * np.sqrt(shares)[:, None]
    span = np.eye(residuals.shape[1]) if residuals.shape[1] <= 300 else None
    if span is None:  # a random sketch finds the leading ones of a long record
        span = np.linalg.qr(deviations.T @ (deviations @ (deviations.T @ rng.standard_normal((len(shares), 200)))))[0]
    reduced = deviations @ span
    variances, directions = np.linalg.eigh(reduced.T @ reduced)
    return np.asarray(residuals @ (span @ directions[:, variances > _LEAST_VARIANCE][:, ::-1]))
