"""The posterior density over normal scores, split so that error parameters can move without a model run."""

from copy import copy

import numpy as np

from calibrate.errors import InputError
from calibrate.likelihood.error_model import OFFSET
from calibrate.likelihood.groups import Indices
from calibrate.parallel.batches import Runner
from calibrate.parameters import Array
from calibrate.problem import Problem
from calibrate.sampling.coordinates import Coordinates

MOST_BLOCKS = 2000


class Target:
    """Points hold the scores of the model's parameters, then those of the error models'. Every prior is N(0, 1).

    `model_block` is what shifts the residuals: the model's parameters and the errors' offsets. The other error
    parameters form one of `error_blocks` for each of `error_groups`; given the predictions, those are independent.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.likelihood = problem, problem.likelihood
        self.parameters = (*problem.parameters, *problem.error_parameters)
        if not self.parameters:
            raise InputError("There is nothing to sample: no parameter is free.")
        self.names = [parameter.name for parameter in self.parameters]
        self.coordinates = Coordinates(self.parameters)
        self.size, self.model_size = len(self.parameters), len(problem.parameters)
        self._model_coordinates = Coordinates(problem.parameters)
        self._error_coordinates = Coordinates(problem.error_parameters)
        self._groups, self._terms = np.array(list(self.likelihood.slots.values()), dtype=np.int64).reshape(-1, 2).T
        offset = self._terms == OFFSET
        self.model_block: Indices = np.r_[np.arange(self.model_size), self.model_size + np.flatnonzero(offset)]
        self.error_columns: Indices = self.model_size + np.flatnonzero(~offset)
        self.error_groups: Indices = np.unique(self._groups[~offset])
        self.error_blocks = [self.error_columns[self._groups[~offset] == group] for group in self.error_groups]
        # (blocks, places, parameters): 1 where that place of that block is that parameter. Short blocks have spare
        # places, so that all blocks can be worked on as one array.
        self.places = np.zeros((len(self.error_blocks), max(map(len, self.error_blocks), default=0), self.size))
        for index, block in enumerate(self.error_blocks):
            self.places[index, np.arange(len(block)), block] = 1.0
        self.members: Array = self.places.sum(axis=1)
        self._labels = self.likelihood.blocks if len(self.likelihood.observed) else np.zeros(0, dtype=np.int64)
        blocks = len(np.unique(self._labels))
        self._kept_blocks = blocks if blocks <= MOST_BLOCKS else 0

    def predict(self, points: Array) -> Array:
        if not len(self.likelihood.observed):
            return np.empty((len(points), 0))
        if not self.model_size:
            return np.repeat(self.problem.predict(), len(points), axis=0)
        return self.problem.predict_matrix(self._model_coordinates.values(points[:, : self.model_size]))

    def seen_steps(self, point: Array, stepped: Array, columns: Indices) -> Array:
        """How far each of `stepped` lies from `point` in its own column, for a model that rounds its inputs."""
        scores = np.vstack([point, stepped])[:, : self.model_size]
        asked = scores[1 + np.arange(len(columns)), columns] - scores[0, columns]
        if (rounded := getattr(self.problem.predictor, "rounded", None)) is None:
            return np.asarray(asked)
        names, values = self.problem.names, self._model_coordinates.values(scores)
        seen = rounded(self.problem.columns(dict(zip(names, values.T, strict=True))))
        made, meant = (
            table[1 + np.arange(len(columns)), columns] - table[0, columns]
            for table in (np.column_stack([seen[name] for name in names]), values)
        )
        return np.asarray(asked * np.divide(made, meant, out=np.ones(len(made)), where=made * meant > 0))

    def unpenalised(self) -> "Target":
        """The same without the penalties of `match_spread`."""
        plain = copy(self)
        plain.likelihood = self.likelihood.unpenalised()
        return plain

    def terms(self, points: Array) -> Array:
        """Every number of every error model, as (points, groups, terms)."""
        terms = self.likelihood.terms(None, len(points))
        if len(self._groups):
            terms[:, self._groups, self._terms] = self._error_coordinates.values(points[:, self.model_size :])
        return terms

    def evaluate(self, points: Array, predictions: Array) -> tuple[Array, Array]:
        """The log likelihood of each group of observations, and the residuals of the observations."""
        terms = self.terms(points)
        densities, residuals = self.likelihood.evaluate(np.require(predictions, float, ["C", "W"]), terms)[:2]
        return densities, residuals

    def densities(self, points: Array, predictions: Array) -> Array:
        return self.evaluate(points, predictions)[0]

    def log_density(self, points: Array, densities: Array) -> Array:
        return np.asarray(densities.sum(axis=1) - (points**2).sum(axis=1) / 2)

    def block_densities(self, points: Array, densities: Array) -> Array:
        """The part of the log density that each error block decides: (points, blocks)."""
        return np.asarray(densities[:, self.error_groups] - points**2 @ self.members.T / 2)

    def residuals(self, points: Array, predictions: Array) -> Array:
        """Their sum of squares is -2 log likelihood, but for terms that the model's block does not change."""
        return self.likelihood.residuals(predictions, self.error_values(points))

    def error_values(self, points: Array) -> dict[str, Array]:
        values = self._error_coordinates.values(points[:, self.model_size :])
        return dict(zip(self.names[self.model_size :], values.T, strict=True))

    def by_block(self, points: Array, predictions: Array) -> Array:
        """The log likelihood of each independent block of observations; no columns if they are too many to keep."""
        if not len(points) or not self._kept_blocks:
            return np.zeros((len(points), self._kept_blocks))
        return self.likelihood.by_block(predictions, self.error_values(points), self._labels)

    def with_model_block(self, point: Array, scores: Array) -> Array:
        """A copy of `point` for each row of `scores`, which take the places of the model's block."""
        points = np.repeat(point[None], len(scores), axis=0)
        points[:, self.model_block] = scores
        return points


class CountedRuns:
    """Runs batches of points, and counts the runs and those that failed."""

    def __init__(self, target: Target, runner: Runner) -> None:
        self._predict, self._runner = target.predict, runner
        self.runs = self.failed = 0

    def __call__(self, points: Array) -> Array:
        predictions = self._runner.map(self._predict, points)
        self.runs += len(points)
        self.failed += int(np.isnan(predictions).any(axis=1).sum())
        return predictions

    @property
    def counts(self) -> Array:
        return np.array([self.runs, self.failed], dtype=float)
