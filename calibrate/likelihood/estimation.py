"""The error parameters of one group that best suit given predictions. No model is run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize

from calibrate.errors import InputError
from calibrate.parameters import Array

if TYPE_CHECKING:
    from calibrate.likelihood.likelihood import Likelihood

_STEP = 1e-5
_CURVATURE_STEP = 1e-3
_IMPOSSIBLE = 1e30  # L-BFGS-B backs away from a large cost, but stops at an infinite one


class _Cost:
    """Minus the log likelihood and prior, in coordinates of order one: logarithms, or multiples of a typical size."""

    def __init__(self, likelihood: "Likelihood", predicted: Array) -> None:
        self.likelihood, self.predicted, self.parameters = likelihood, predicted, likelihood.parameters
        self.log = np.array([p.log for p in self.parameters])
        spread = float(np.std(likelihood.observed - predicted)) or 1.0
        self.sizes = np.array([spread if term == "offset" else 0.1 for term in likelihood.groups[0].parameters])
        self.bounds = np.array([[p.lower for p in self.parameters], [p.upper for p in self.parameters]])
        self.lower, self.upper = self.point(self.bounds[0]), self.point(self.bounds[1])

    def point(self, values: Array) -> Array:
        return np.where(self.log, np.log(np.where(self.log, values, 1.0)), values / self.sizes)

    def start(self, named: Mapping[str, float]) -> Array:
        return self.point(np.array([named.get(p.name, p.value) for p in self.parameters]))

    def values(self, points: Array) -> Array:
        values = np.where(self.log, np.exp(np.where(self.log, points, 0.0)), points * self.sizes)
        return np.asarray(np.clip(values, self.bounds[0], self.bounds[1]))

    def __call__(self, points: Array) -> Array:
        columns = {p.name: column for p, column in zip(self.parameters, self.values(points).T, strict=True)}
        penalty = sum(p.prior_residual(columns[p.name]) ** 2 for p in self.parameters) / 2
        return np.asarray(np.minimum(penalty - self.likelihood.log_likelihood(self.predicted, columns), _IMPOSSIBLE))

    def with_gradient(self, point: Array) -> tuple[float, Array]:
        steps = _STEP * np.eye(len(point))
        above, below = np.minimum(point + steps, self.upper), np.maximum(point - steps, self.lower)
        costs = self(np.vstack([point, above, below]))
        return float(costs[0]), (costs[1 : len(point) + 1] - costs[len(point) + 1 :]) / np.diag(above - below)


def best_values(likelihood: "Likelihood", predicted: Array, start: Mapping[str, float]) -> dict[str, float]:
    """Maximise the likelihood of a single group over its own parameters."""
    group, parameters = likelihood.groups[0], likelihood.parameters
    residuals = likelihood.residuals(predicted)[0, group.rows]
    if not np.isfinite(residuals).all():
        raise InputError(
            f"The errors of {group.variable or 'the observations'} cannot be estimated: a prediction is not finite"
            + (
                ", or not above 0 as a logarithmic error model needs. Set log_offset."
                if group.model.logarithmic
                else "."
            )
        )
    starts = [dict(start)]
    if "scale" in group.parameters:
        scale = group.parameters["scale"]
        plain = min(max(scale.value * float(np.sqrt(np.mean(residuals**2))), scale.lower), scale.upper)
        gaussian = group.model.shape == "normal" and group.model.relative_scale is None and not group.sides.any()
        alone = len(parameters) == 1 and scale.effective_prior.gaussian is None and not group.model.match_spread
        if gaussian and alone:
            return {scale.name: plain}
        # A second start, since a correlation that has run to its bound leaves no slope to come back by.
        starts = [{scale.name: plain}, *([dict(start)] if start else [])]
    cost = _Cost(likelihood, predicted)
    bounds, options = list(zip(cost.lower, cost.upper, strict=True)), {"ftol": 1e-13, "gtol": 1e-6}
    if group.model.persistent and all(p.effective_prior.gaussian for p in parameters if p.log):
        # Priors keep these from their bounds, so one start does. They are many, and a longer memory saves steps.
        starts, options = starts[-1:], {"ftol": 1e-11, "gtol": 1e-4, "maxcor": 30}
    results = [
        minimize(cost.with_gradient, cost.start(named), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        for named in starts
    ]
    best = cost.values(min(results, key=lambda result: result.fun).x)
    return {p.name: float(value) for p, value in zip(parameters, best, strict=True)}


def standard_errors(likelihood: "Likelihood", predicted: Array, values: Mapping[str, float]) -> dict[str, float]:
    """From the curvature of the cost at `values`, over the parameters that are off their bounds."""
    cost = _Cost(likelihood, predicted)
    point = cost.start(values)
    free = np.flatnonzero((point - cost.lower > 2 * _CURVATURE_STEP) & (cost.upper - point > 2 * _CURVATURE_STEP))
    found = np.full(len(point), np.nan)
    if len(free):
        steps = _CURVATURE_STEP * np.eye(len(point))[free]
        curvature = sum(
            a * b * cost((point + a * steps[:, None] + b * steps[None]).reshape(-1, len(point)))
            for a in (-1, 1)
            for b in (-1, 1)
        )
        hessian = np.reshape(curvature, (len(free), len(free))) / (2 * _CURVATURE_STEP) ** 2
        sizes, directions = np.linalg.eigh(hessian)
        flat = sizes < 1e-4
        variances = (directions[:, ~flat] ** 2 / sizes[~flat]).sum(axis=1)
        found[free] = np.where((directions[:, flat] ** 2).sum(axis=1) > 1e-2, np.nan, np.sqrt(variances))
    found *= np.where(cost.log, cost.values(point), cost.sizes)
    return {p.name: float(error) for p, error in zip(cost.parameters, found, strict=True)}
