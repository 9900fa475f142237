"""A problem as the optimisers see it: points in, weighted residuals out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from calibrate.errors import InputError
from calibrate.fitting.differences import Array
from calibrate.parallel.batches import Runner
from calibrate.parameters import Parameter
from calibrate.problem import Problem

TERM_KINDS = ("input", "field")
SPARE_MEMORY = 64  # runs that are remembered beyond those of one Jacobian
_EDGE = 1e-3  # of a flat prior, taken to lie beyond each bound, so that the normal score is finite there


def is_term(parameter: Parameter) -> bool:
    """Whether it is one of the many terms behind an uncertain input or a field, which mean little one by one."""
    return parameter.kind in TERM_KINDS


@dataclass(frozen=True)
class Solution:
    """A point with its predictions, the error parameters that suit them, and the deviance of both together."""

    point: Array
    predictions: Array
    errors: dict[str, float]
    deviance: float


class Objective:
    """Maps points to residuals, and counts its runs.

    A point holds the model's parameters (or their logarithms), then the sources' estimated offsets. An offset shifts
    predictions just as a parameter does, so the two must be fitted, and get their errors, together.

    Of the parameters in `central`, those with a flat prior between two bounds get its normal score as a residual.
    """

    def __init__(self, problem: Problem, runner: Runner, central: Sequence[Parameter] = ()) -> None:
        self.problem, self.runner, self._central = problem, runner, central
        self.likelihood = problem.likelihood
        offsets = [group.parameters["offset"] for group in self.likelihood.groups if "offset" in group.parameters]
        self.parameters = (*problem.parameters, *offsets)
        self.names = [parameter.name for parameter in self.parameters]
        self.model_count = len(problem.parameters)
        self.terms = np.array([is_term(parameter) for parameter in self.parameters])
        self.log = np.array([p.log or p.effective_prior.logarithmic for p in self.parameters])
        self.bounds = np.array([[p.lower for p in self.parameters], [p.upper for p in self.parameters]])
        self.lower, self.upper = self.point(self.bounds[0]), self.point(self.bounds[1])
        self.start = self.point(np.array([parameter.value for parameter in self.parameters]))

        priors = [parameter.effective_prior.gaussian for parameter in self.parameters]
        flat = {p.name: p for p in central if p.has_proper_prior and p.effective_prior.gaussian is None}
        self.centred = {column: flat[name] for column, name in enumerate(problem.names) if name in flat}
        self.informed = [column for column, prior in enumerate(priors) if prior is not None or column in self.centred]
        self.widths = np.minimum(self.upper - self.lower, [4 * prior[1] if prior else np.inf for prior in priors])
        fallback = np.where(np.isfinite(self.widths), self.widths / 10, 1.0)
        sizes = np.where(self.start == 0, fallback, np.abs(self.start))
        self.typical: Array = np.where(self.log, 1.0, np.minimum(sizes, self.widths))

        # Whether the weights keep shifting as the fit improves. A lone scale, with no prior against it, does not.
        self.reweighted = len(self.likelihood.parameters) - len(offsets) > (0 if self.informed else 1)
        # With many terms, too, every further digit of the optimum costs many runs.
        self.costly = self.reweighted or bool(self.terms.any())
        self.runs = self.failed_runs = 0
        self._recent: dict[bytes, Array] = {}
        self._rounded = getattr(problem.predictor, "rounded", None)
        self._predict = problem.predict_matrix  # one object, so that it travels to a cluster once

    def fresh(self, problem: Problem | None = None) -> "Objective":
        """The same objective, or that of a related problem, with counters and a memory of its own."""
        return Objective(self.problem if problem is None else problem, self.runner, self._central)

    def point(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.where(self.log, np.log(np.where(self.log, np.maximum(values, 0.0), 1.0)), values)

    def values(self, points: Array) -> Array:
        with np.errstate(over="ignore"):
            values = np.where(self.log, np.exp(np.where(self.log, points, 0.0)), points)
        # exp(log(bound)) rounds to either side of the bound.
        inside: Array = np.clip(values, *self.bounds)
        return np.where(points <= self.lower, self.bounds[0], np.where(points >= self.upper, self.bounds[1], inside))

    def magnitudes(self, point: Array, effects: Array) -> Array:
        """The size of each coordinate. A value near zero tells little, and gives way to what the data resolve."""
        with np.errstate(divide="ignore"):
            resolution = np.minimum(self.typical, 1 / effects)
        sizes = np.where(self.log | self.terms, 1.0, np.maximum(np.abs(point), resolution))
        return np.minimum(sizes, self.upper - self.lower)

    def rounded(self, points: Array) -> Array:
        """The points that the model really sees, if its predictor says that it rounds its inputs."""
        if self._rounded is None:
            return points
        values, count = self.values(points), self.model_count
        return np.hstack([self.point(np.hstack([self._sets(points), values[:, count:]]))[:, :count], points[:, count:]])

    def _sets(self, points: Array) -> Array:
        sets, names = self.values(points)[:, : self.model_count], self.problem.names
        if self._rounded is None:
            return sets
        seen = self._rounded(self.problem.columns(dict(zip(names, sets.T, strict=True))))
        return np.column_stack([np.asarray(seen[name], dtype=float) for name in names])

    def predict(self, points: Array) -> Array:
        """Predictions, with a row of NaN for a failed run. A set that was run lately is not run again."""
        keys = [row.tobytes() for row in self._sets(points)]
        found = {key: self._recent[key] for key in keys if key in self._recent}
        if new := {key: row for row, key in enumerate(keys) if key not in found}:
            sets = self.values(points[list(new.values())])[:, : self.model_count]
            predictions = self.runner.map(self._predict, sets)
            failed = ~np.isfinite(predictions).all(axis=1)
            predictions[failed] = np.nan
            self.runs += len(new)
            self.failed_runs += int(failed.sum())
            found |= zip(new, predictions, strict=True)
        self._keep(found)
        return np.array([found[key] for key in keys])

    def remember(self, point: Array, predictions: Array) -> None:
        """Spares the run at a point whose predictions are known."""
        self._keep({self._sets(point[None])[0].tobytes(): predictions})

    def _keep(self, found: Mapping[bytes, Array]) -> None:
        for key, predictions in found.items():
            self._recent.pop(key, None)
            self._recent[key] = predictions
        for key in list(self._recent)[: -(2 * len(self.names) + SPARE_MEMORY)]:
            del self._recent[key]

    def data_residuals(self, points: Array, errors: Mapping[str, float], predictions: Array) -> Array:
        """The likelihood's residuals. NaN for a failed run."""
        offsets = dict(zip(self.names[self.model_count :], self.values(points).T[self.model_count :], strict=True))
        return self.likelihood.residuals(predictions, {**errors, **offsets})

    def prior_residuals(self, points: Array) -> Array:
        """One residual for each of the columns that are `informed`."""
        values = self.values(points)
        priors = [
            _normal_score(self.centred[column], values[:, column])
            if column in self.centred
            else self.parameters[column].prior_residual(values[:, column])
            for column in self.informed
        ]
        return np.column_stack([np.empty((len(points), 0)), *priors])

    def residuals(self, points: Array, errors: Mapping[str, float], predictions: Array | None = None) -> Array:
        """The likelihood's residuals, then those of the priors."""
        predictions = self.predict(points) if predictions is None else predictions
        return np.hstack([self.data_residuals(points, errors, predictions), self.prior_residuals(points)])

    def residuals_at(self, solution: Solution) -> Array:
        return np.asarray(self.residuals(solution.point[None], solution.errors, solution.predictions[None])[0])

    def prior_jacobian(self, point: Array) -> Array:
        """The slopes of `prior_residuals`. Each depends on one coordinate, so all can be moved at once."""
        steps = 1e-5 * np.minimum(self.widths, np.maximum(np.abs(point), self.typical))
        ends = np.clip([point - steps, point + steps], self.lower, self.upper)
        matrix = np.zeros((len(self.informed), point.size))
        slopes = np.diff(self.prior_residuals(ends), axis=0)[0] / (ends[1] - ends[0])[self.informed]
        matrix[np.arange(len(self.informed)), self.informed] = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
        return matrix

    def solution(
        self, point: Array, predictions: Array | None = None, errors: Mapping[str, float] | None = None
    ) -> Solution | None:
        """Estimates the error parameters at a point, starting from `errors`. None if the run there is of no use."""
        predictions = self.predict(point[None])[0] if predictions is None else predictions
        with np.errstate(over="ignore"):
            if not np.isfinite(np.sum(self.residuals(point[None], errors or {}, predictions[None]) ** 2)):
                return None
        offsets = self.names[self.model_count :]
        values = self.values(point)
        start = None if errors is None else {**errors, **dict(zip(offsets, values[self.model_count :], strict=True))}
        best = self.likelihood.best_errors(predictions, start)
        values[self.model_count :] = [best[name] for name in offsets]
        point = np.r_[point[: self.model_count], self.point(values)[self.model_count :]]

        of_errors = (parameter for parameter in self.likelihood.parameters if parameter.name not in offsets)
        penalty = sum(float(parameter.prior_residual(best[parameter.name])) ** 2 for parameter in of_errors)
        penalty += float(np.sum(self.prior_residuals(point[None]) ** 2))
        deviance = penalty - 2 * float(self.likelihood.log_likelihood(predictions, best)[0])
        return Solution(point, predictions, best, deviance)

    def fits_exactly(self, solution: Solution) -> bool:
        """Whether the residuals are mere round-off, in which case changes of the deviance mean nothing."""
        observed = self.likelihood.observed
        return bool(np.abs(solution.predictions - observed).max() <= 1e-10 * np.abs(observed).max())

    def why_unusable(self, point: Array) -> str:
        """Why `solution` found nothing at this point, and the mend."""
        predictions = self.predict(point[None])
        if not np.isfinite(predictions).all():
            return "the model run fails there. Choose other starting values, or narrower bounds."
        scores = self.likelihood.by_group(predictions)[0]
        for group, score in zip(self.likelihood.groups, scores, strict=True):
            if group.model.logarithmic and not np.isfinite(score):
                what = f" of {group.variable}" if group.variable else ""
                return f"a prediction{what} is not above 0, as its logarithmic error model needs. Set log_offset."
        return "the predictions are too far from the observations to be scored. Choose other starting values."


def _normal_score(flat: Parameter, values: Array) -> Array:
    low, high = flat.prior_bounds
    share = ((np.log(values) if flat.effective_prior.logarithmic else values) - low) / (high - low)
    return np.asarray(ndtri(_EDGE + (1 - 2 * _EDGE) * share))


def require_observations(problem: Problem, analysis: str) -> None:
    if not len(problem.observations):
        raise InputError(f"{analysis} needs observations, and this problem has none.")
    if not problem.parameters:
        raise InputError(f"{analysis} needs at least one free parameter, and this problem has none.")
