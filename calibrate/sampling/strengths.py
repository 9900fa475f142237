"""Numbers that vary: each has a strength and standard normal terms, and the model sees only their products."""

from collections.abc import Sequence

import numpy as np

from calibrate.parameters import Array, Parameter
from calibrate.sampling.coordinates import Coordinates

_SUFFIX = ".strength"
_STEP = 0.02
_SCORES = np.arange(-6, 6 + _STEP / 2, _STEP)  # at which each strength is tabulated


class Strengths:
    """Takes scores to coordinates in which each term is scaled by its strength, and the model is nearly linear.

    A "field" parameter named P.strength scales the other "field" parameters named P.*. This only shapes proposals
    and approximations that are checked, so a model that breaks the rule is still sampled rightly.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        fields = [(index, each) for index, each in enumerate(parameters) if each.kind == "field"]
        self.columns = np.array([i for i, each in fields if each.name.endswith(_SUFFIX) and each.log], dtype=np.int64)
        self.terms = np.zeros((len(self.columns), len(parameters)))  # 1 where that strength scales that parameter
        self._logs = np.zeros((len(self.columns), len(_SCORES)))  # of each strength over its prior's median
        for row, column in enumerate(self.columns):
            strength = parameters[column]
            values = Coordinates([strength]).values(np.r_[0, _SCORES][:, None])[:, 0]
            self._logs[row] = np.log(values[1:] / values[0])
            stem = strength.name.removesuffix(_SUFFIX) + "."
            self.terms[row, [i for i, each in fields if each.name.startswith(stem) and i not in self.columns]] = 1.0

    def _logs_and_slopes(self, scores: Array) -> tuple[Array, Array]:
        place = (np.clip(np.nan_to_num(scores[..., self.columns]), _SCORES[0], _SCORES[-1]) - _SCORES[0]) / _STEP
        cell, rows = np.minimum(place.astype(np.int64), len(_SCORES) - 2), np.arange(len(self.columns))
        rise = self._logs[rows, cell + 1] - self._logs[rows, cell]
        return self._logs[rows, cell] + (place - cell) * rise, rise / _STEP

    def scales(self, scores: Array) -> Array:
        """The factor on each score: its strength relative to the prior's median, or 1."""
        return np.asarray(np.exp(self._logs_and_slopes(scores)[0] @ self.terms))

    def pull_back(self, gradient: Array, scores: Array, scales: Array) -> Array:
        """A gradient by the scaled scores as one by the scores."""
        gradient = gradient * scales
        gradient[:, self.columns] += (gradient * scores) @ self.terms.T * self._logs_and_slopes(scores)[1]
        return gradient

    def redrawn(self, scores: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """New strengths, drawn given their products with the terms, which stay the same; and the log Hastings ratio.

        Alternating this with moves of the terms is the interweaving of Yu and Meng (2011).
        """
        scales, moved = self.scales(scores), scores.copy()
        ratio, products = np.zeros(len(scores)), scores * scales
        for row, column in enumerate(self.columns):
            # In each cell of the table, the prior of the strength and of the terms that would go with it.
            logs, middles = (self._logs[row, 1:] + self._logs[row, :-1]) / 2, _SCORES[1:] - _STEP / 2
            density = -(middles**2 + np.outer(products**2 @ self.terms[row], np.exp(-2 * logs))) / 2
            density -= self.terms[row].sum() * logs
            there = (density + random.gumbel(size=density.shape)).argmax(axis=1)
            here = np.searchsorted(_SCORES, scores[:, column]) - 1
            inside, each = (here >= 0) & (here < len(middles)), np.arange(len(scores))
            ratio += np.where(inside, density[each, np.where(inside, here, 0)] - density[each, there], -np.inf)
            moved[:, column] = _SCORES[there] + _STEP * random.random_sample(len(scores))
        stretch = scales / self.scales(moved)
        return moved * stretch, ratio + np.log(stretch).sum(axis=1)
