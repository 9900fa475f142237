"""The likelihood of a table of observations, for batches of predictions."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calibrate.errors import InputError
from calibrate.likelihood import marginals
from calibrate.likelihood.automatic import resolve
from calibrate.likelihood.error_model import ErrorModel, Estimate
from calibrate.likelihood.groups import Group, reported_sides, weights_of
from calibrate.likelihood.ordering import Indices, order_samples
from calibrate.likelihood.terms import TERMS
from calibrate.parameters import Array, Parameter

ErrorValues = Mapping[str, ArrayLike]


class Likelihood:
    """Observations with their error models. A `Problem` makes its own, as `problem.likelihood`.

    In all methods, `predictions` are (sets, observations), and `errors` maps names of error parameters to a number, or
    to one for each set. One left out keeps its value. Other names are passed over, so a whole posterior can be given.

    Parameters
    ----------
    observations : pandas.DataFrame
        With the columns of `Problem.observations`.
    errors : mapping
        An `ErrorModel` for each (source, variable). Without one, errors are normal with an estimated scale.

    Examples
    --------
    >>> from calibrate import Parameter, Problem
    >>> problem = Problem.from_function(lambda level: [level] * 2, [Parameter("level", 5)], [4.0, 7.0], sigma=1)
    >>> problem.likelihood.residuals(problem.predict())
    array([[-1.,  2.]])
    >>> problem.likelihood.by_block(problem.predict()).round(2)
    array([[-1.42, -2.92]])
    """

    def __init__(self, observations: pd.DataFrame, errors: Mapping[tuple[str, str], ErrorModel]) -> None:
        from calibrate.likelihood import density, kernels

        groups, models = [], resolve(observations, errors)
        for _, table in observations.reset_index(drop=True).groupby(["source", "variable"], sort=False, observed=True):
            source, variable = str(table["source"].iloc[0]), str(table["variable"].iloc[0])
            model = models[source, variable]
            groups.append(Group.of(source, variable, model, table.index.to_numpy(dtype=np.int64), table))
        self.groups: tuple[Group, ...] = tuple(groups)
        self.parameters: tuple[Parameter, ...] = tuple(p for group in groups for p in group.parameters.values())
        self.slots = {
            parameter.name: (index, list(TERMS).index(term))
            for index, group in enumerate(groups)
            for term, parameter in group.parameters.items()
        }
        self.observations, self.observed = observations, observations["value"].to_numpy(dtype=float)
        self.weights, self.sides = weights_of(observations), reported_sides(observations)
        self.counted = np.zeros(len(observations), dtype=bool)  # False where thinning passes a sample over
        for group in groups:
            self.counted[group.rows] = True
        self._values = np.array([group.values for group in groups]).reshape(len(groups), len(TERMS))
        self._with_excess = [i for i, group in enumerate(groups) if density.has_excess(group)]
        self._simple = [i for i, group in enumerate(groups) if kernels.serves(group)]
        self._general = [i for i in range(len(groups)) if i not in self._simple]
        self._packed = kernels.pack([groups[i] for i in self._simple])
        self._censored = [(i, g.rows[g.sides != 0]) for i in self._simple if (g := groups[i]).sides.any()]

    def for_observations(self, observations: pd.DataFrame) -> "Likelihood":
        """The likelihood of other samples, such as held-out ones, with these error models and parameters."""
        models = {}
        for group in self.groups:
            estimates: dict[str, Any] = {
                term: Estimate(value=p.value, lower=p.lower, upper=p.upper, prior=p.prior)
                for term, p in group.parameters.items()
            }
            models[group.source, group.variable] = replace(group.model, **estimates)
        if unknown := set(zip(observations["source"], observations["variable"], strict=True)) - models.keys():
            names = ", ".join(f"{variable} from {source}" for source, variable in sorted(unknown))
            raise InputError(f"The calibration has no samples of {names}, and so no error model. Leave those out.")
        return Likelihood(observations, models)

    def unpenalised(self) -> "Likelihood":
        """The same without the penalties of `match_spread`: the exact density, by which to score held-out samples."""
        plain = copy(self)
        vars(plain).pop("_parts", None)  # they were made with the penalties
        plain.groups = tuple(replace(group, model=replace(group.model, match_spread=None)) for group in self.groups)
        return plain

    def terms(self, errors: ErrorValues | None, sets: int) -> Array:
        """Every number of every error model, as (sets, groups, terms)."""
        table = np.repeat(self._values[None], sets, axis=0)
        if errors is not None:
            for name, (group, term) in self.slots.items():
                if name in errors:
                    table[:, group, term] = errors[name]
        return table

    def _batch(self, predictions: ArrayLike, errors: ErrorValues | None) -> tuple[Array, Array]:
        batch = np.atleast_2d(np.asarray(predictions, dtype=float))
        if batch.ndim != 2 or batch.shape[1] != len(self.observed):
            raise InputError(f"Expected predictions of shape (sets, {len(self.observed)}), not {batch.shape}.")
        if len(batch) == 1 and errors is not None:
            sets = max((np.size(errors[name]) for name in self.slots if name in errors), default=1)
            batch = np.repeat(batch, sets, axis=0)
        return np.require(batch, requirements=["C", "W"]), self.terms(errors, len(batch))

    def evaluate(self, predictions: Array, terms: Array) -> tuple[Array, Array, Array]:
        """Log likelihood by group, residuals, and each group's deviance beyond its residuals. Nothing is checked."""
        from calibrate.likelihood import density, kernels

        if not self._general:
            densities, residuals, excess = kernels.evaluate(self._packed, predictions, terms)
        else:
            densities, excess, residuals = (
                np.empty(terms.shape[:2]),
                np.empty(terms.shape[:2]),
                np.zeros_like(predictions),
            )
            if self._simple:
                found = kernels.evaluate(self._packed, predictions, np.ascontiguousarray(terms[:, self._simple]))
                densities[:, self._simple], residuals, excess[:, self._simple] = found
        for index, rows in self._censored:
            sides = self.sides[rows]
            chance = self.groups[index].model.family.shape.log_cdf(-sides * residuals[:, rows], terms[:, [index]])
            densities[:, index] += chance.sum(axis=1)
            residuals[:, rows] = sides * np.sqrt(-2 * chance)
        for index in self._general:
            group = self.groups[index]
            logs, own, excess[:, index] = density.evaluate(group, predictions[:, group.rows], terms[:, index])
            densities[:, index], residuals[:, group.rows] = logs.sum(axis=1), own
        densities[np.isnan(densities)] = -np.inf
        return densities, residuals, excess

    def pointwise(self, predictions: ArrayLike, errors: ErrorValues | None = None) -> Array:
        """Each observation's part of the log likelihood, given those before it in its group: (sets, observations)."""
        from calibrate.likelihood import density

        batch, terms = self._batch(predictions, errors)
        logs = np.zeros(batch.shape)
        for index, group in enumerate(self.groups):
            logs[:, group.rows] = density.evaluate(group, batch[:, group.rows], terms[:, index]).logs
        return np.where(np.isnan(logs), -np.inf, logs)

    @property
    def blocks(self) -> Indices:
        """The block of each observation, from 0: its source's cruise, or itself if nothing ties it to others.

        A block in which no sample counts is joined to the one before it.
        """
        cruises = self.observations.groupby(["source", "cruise"], observed=True).ngroup().to_numpy(dtype=np.int64)
        if self.observations["cruise"].nunique() <= 1 and not any(group.model.correlated for group in self.groups):
            cruises = np.arange(len(cruises))
        return np.maximum(np.searchsorted(np.unique(cruises[self.counted]), cruises, side="right") - 1, 0)

    def by_block(
        self, predictions: ArrayLike, errors: ErrorValues | None = None, blocks: ArrayLike | None = None
    ) -> Array:
        """The log likelihood of each block, in the order of their sorted labels: (sets, blocks). They sum to the whole.

        `blocks` labels each observation, by default as the property does. Where errors correlate in time, a block's
        figure is conditional on the earlier samples, which makes the blocks independent of one another.
        """
        labels = self.blocks if blocks is None else np.asarray(blocks)
        if labels.shape != self.observed.shape or pd.isna(labels).any():
            raise InputError(f"Give one block label for each of the {len(self.observed)} observations.")
        order = np.argsort(labels, kind="stable")
        firsts = np.unique(labels[order], return_index=True)[1]
        return np.asarray(np.add.reduceat(self.pointwise(predictions, errors)[:, order], firsts, axis=1))

    def by_group(self, predictions: ArrayLike, errors: ErrorValues | None = None) -> Array:
        """The log likelihood of each of `groups`: (sets, groups)."""
        return self.evaluate(*self._batch(predictions, errors))[0]

    def log_likelihood(self, predictions: ArrayLike, errors: ErrorValues | None = None) -> Array:
        """The normalised log likelihood of each set; minus infinity for a failed run."""
        return np.asarray(self.by_group(predictions, errors).sum(axis=1))

    def residuals(self, predictions: ArrayLike, errors: ErrorValues | None = None) -> Array:
        """Residuals whose sum of squares is -2 log L, up to terms that do not depend on the predictions.

        One column for each observation (positive where it lies above the prediction), then one for each group whose
        deviance has a part that belongs to no one sample, as with a relative scale. A failed run gives NaN.
        """
        _, residuals, excess = self.evaluate(*self._batch(predictions, errors))
        return np.hstack([residuals, np.sqrt(excess[:, self._with_excess])])

    def best_errors(self, predictions: ArrayLike, start: Mapping[str, float] | None = None) -> dict[str, float]:
        """The error parameters that suit one set of predictions best, within their bounds and given their priors."""
        from calibrate.likelihood.estimation import best_values

        best: dict[str, float] = {}
        for alone, predicted in self._alone(predictions):
            best |= best_values(alone, predicted, start or {})
        return best

    def error_stderr(self, predictions: ArrayLike, errors: Mapping[str, float]) -> dict[str, float]:
        """Standard errors of `best_errors` with the predictions held still; NaN at a bound or where flat."""
        from calibrate.likelihood.estimation import standard_errors

        found: dict[str, float] = {}
        for alone, predicted in self._alone(predictions):
            found |= standard_errors(alone, predicted, errors)
        return found

    def _alone(self, predictions: ArrayLike) -> list[tuple["Likelihood", Array]]:
        """Each group that has parameters as a likelihood of its own, with its share of one set of predictions."""
        predicted = np.asarray(predictions, dtype=float).reshape(len(self.observed))
        if not hasattr(self, "_parts"):
            self._parts = [
                (self.for_observations(self.observations.iloc[rows]), rows)
                for group in self.groups
                if group.parameters
                for rows in [np.concatenate([group.rows, np.setdiff1d(group.all_rows, group.rows)])]
            ]
        return [(alone, predicted[rows]) for alone, rows in self._parts]

    def simulate(self, predictions: ArrayLike, errors: ErrorValues | None = None, *, rng: np.random.Generator) -> Array:
        """Synthetic observations around each set of predictions, with the errors' correlation. None is censored."""
        from calibrate.likelihood import density

        batch, terms = self._batch(predictions, errors)
        simulated = np.empty(batch.shape)
        for index, group in enumerate(self.groups):
            ordering = order_samples(group.model, self.observations.iloc[group.all_rows])
            rows, noise = (
                group.all_rows[ordering.order],
                density.draw_errors(group.model, ordering, terms[:, index], rng),
            )
            own = terms[:, [index]]
            simulated[:, rows] = marginals.observe(group.model, batch[:, rows], noise, own, self.weights[rows])
        return simulated
