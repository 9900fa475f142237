"""How the error parameters re-weigh and shift the surrogate's squares: a regression on the runs of burn-in."""

import numpy as np

from calibrate.likelihood.groups import Indices
from calibrate.parameters import Array
from calibrate.sampling.target import Target

_COUPLED_PATTERNS, _RUNS = 8, 1000
_FEW_ERROR_PARAMETERS, _CHANGES, _MOST_WATCHED = 3, 6, 200


class Coupling:
    """A group's effect is linear in its features, which are the deviations of its error parameters.

    Where those are many, they trade off along bent ridges. The main changes that they make to the residuals of a
    typical run then say more, and are features too.
    """

    def __init__(self, target: Target, centre: Array, spread: Array, outputs: int) -> None:
        self._target, self._centre, self._spread = target, centre, spread
        self._typical = np.zeros(0)
        self._watched: dict[int, tuple[Indices, Array, Array]] = {}  # by group: rows, their mean, and the axes
        self._coefficients = np.zeros((2, 1 + len(target.error_columns), outputs))

    def learn(
        self, firsts: Array, points: Array, predictions: Array, central: Array, outputs: Array, weights: Array
    ) -> None:
        """Regresses what the error parameters change in a run's log likelihood beyond their effect on a typical run.

        `central` is each run's log likelihood by group at the central error parameters. Group g has the outputs from
        `firsts[g]`.
        """
        target, blocks = self._target, dict(zip(self._target.error_groups, self._target.error_blocks, strict=True))
        rich = [group for group, block in blocks.items() if len(block) > _FEW_ERROR_PARAMETERS]
        runs = 2 * _RUNS if rich else _RUNS
        points, predictions, central, outputs, weights = (
            each[:runs] for each in (points, predictions, central, outputs, weights)
        )
        self._typical = np.average(predictions, axis=0, weights=weights**2)
        typical, residuals = self._at_typical_run(points)
        with np.errstate(invalid="ignore"):
            change = central - target.densities(points, predictions) + typical
        usable = np.isfinite(change).all(axis=1)
        for group in rich:
            rows = target.likelihood.groups[group].rows
            rows = rows[:: 1 + len(rows) // _MOST_WATCHED]
            seen = residuals[np.ix_(usable, rows)]
            variances, axes = (each[..., -_CHANGES:] for each in np.linalg.eigh(np.atleast_2d(np.cov(seen.T))))
            self._watched[group] = rows, seen.mean(axis=0), axes / np.sqrt(np.maximum(variances, 1e-6))
        features = self._features(points, residuals)
        owners = target.error_groups[target.members[:, target.error_columns].argmax(axis=0)]
        owners = np.r_[-1, owners, *(np.full(axes.shape[1], group) for group, (_, _, axes) in self._watched.items())]
        self._coefficients = np.zeros((2, len(owners), outputs.shape[1]))
        for group in blocks:
            rows, own = np.flatnonzero(np.isin(owners, (-1, group))), np.arange(firsts[group], firsts[group + 1])
            main, minor = own[:_COUPLED_PATTERNS], own[_COUPLED_PATTERNS:]
            squares, ones = outputs**2 / 2, np.ones(len(points))
            terms = np.c_[ones, squares[:, minor].sum(axis=1), squares[:, main], outputs[:, own]]
            design = (features[:, rows, None] * terms[:, None]).reshape(len(points), -1)
            design = (design * weights[:, None])[usable]
            wanted = ((change[:, group] - np.median(change[usable, group])) * weights)[usable]
            found = np.linalg.solve(design.T @ design + np.eye(design.shape[1]), design.T @ wanted)
            found = found.reshape(len(rows), -1)
            self._coefficients[0][np.ix_(rows, minor)] = found[:, [1]]
            self._coefficients[0][np.ix_(rows, main)] = found[:, 2 : 2 + len(main)]
            self._coefficients[1][np.ix_(rows, own)] = found[:, 2 + len(main) :]

    def __call__(self, points: Array) -> Array:
        """What these points' error parameters add to each output's weight, and to its shift: (2, points, outputs)."""
        residuals = self._at_typical_run(points)[1] if self._watched else np.zeros(0)
        return np.asarray(self._features(points, residuals) @ self._coefficients)

    def _at_typical_run(self, points: Array) -> tuple[Array, Array]:
        points, block = points.copy(), self._target.model_block
        points[:, block] = self._centre[block]
        return self._target.evaluate(points, np.tile(self._typical, (len(points), 1)))

    def _features(self, points: Array, residuals: Array) -> Array:
        """A constant for all groups, then the others in standard deviations. They level off where no run has been."""
        deviations = ((points - self._centre) / self._spread)[:, self._target.error_columns]
        changes = (np.nan_to_num(residuals[:, rows] - mean) @ axes for rows, mean, axes in self._watched.values())
        return np.hstack([np.ones((len(points), 1)), 3 * np.tanh(np.hstack([deviations, *changes]) / 3)])
