"""The posterior density over normal scores, split so that error parameters can move without a model run."""

import hashlib

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.likelihood.error_model import OFFSET
from calibrate.likelihood.groups import Indices
from calibrate.parameters import Array
from calibrate.problem import Problem
from calibrate.sampling.coordinates import Coordinates


class Target:
    """Points hold the scores of the model's parameters, then those of the error models'."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.likelihood = problem, problem.likelihood
        self.parameters = (*problem.parameters, *problem.error_parameters)
        if not self.parameters:
            raise InputError("There is nothing to sample: no parameter is free.")
        self.names = [parameter.name for parameter in self.parameters]
        self.coordinates = Coordinates(self.parameters)
        self.model_size = len(problem.parameters)
        self._groups, self._terms = np.array(list(self.likelihood.slots.values()), dtype=np.int64).reshape(-1, 2).T
        # An offset trades off against the model's parameters, so it also moves with them.
        offsets = self.model_size + np.flatnonzero(self._terms == OFFSET)
        self.model_block: Indices = np.r_[np.arange(self.model_size), offsets]
        self.error_groups: Indices = np.unique(self._groups)
        self.error_blocks = [self.model_size + np.flatnonzero(self._groups == group) for group in self.error_groups]

    def predict(self, points: Array) -> Array:
        if not len(self.likelihood.observed):
            return np.empty((len(points), 0))
        if not self.model_size:
            return np.repeat(self.problem.predict(), len(points), axis=0)
        return self.problem.predict_matrix(self.coordinates.values(points)[:, : self.model_size])

    def densities(self, points: Array, predictions: Array) -> Array:
        """The log likelihood of each group of observations: (points, groups)."""
        terms = self.likelihood.terms(None, len(points))
        terms[:, self._groups, self._terms] = self.coordinates.values(points)[:, self.model_size :]
        return self.likelihood.evaluate(np.require(predictions, float, ["C", "W"]), terms)[0]

    def log_density(self, points: Array, densities: Array) -> Array:
        return np.asarray(densities.sum(axis=1) - (points**2).sum(axis=1) / 2)

    def named(self, points: Array) -> dict[str, Array]:
        return dict(zip(self.names, self.coordinates.values(points).T, strict=True))

    def identity(self) -> str:
        """A digest of all that the density depends on. The model is known by what it predicts at a few points."""
        problem = self.problem
        probes = np.random.default_rng(0).standard_normal((8, len(self.names)))
        probes[0] = self.coordinates.scores(np.array([parameter.value for parameter in self.parameters]))
        digest = hashlib.sha256(repr((problem.fingerprint, self.parameters, problem.fixed, problem.errors)).encode())
        digest.update(pd.util.hash_pandas_object(problem.observations).to_numpy().tobytes())
        digest.update(np.nan_to_num(self.predict(probes)).tobytes())
        return digest.hexdigest()
