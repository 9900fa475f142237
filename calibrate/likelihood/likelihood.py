"""The likelihood of a table of observations, for batches of predictions."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calibrate.errors import InputError
from calibrate.likelihood.error_model import DEGREES_OF_FREEDOM, TERMS, ErrorModel
from calibrate.likelihood.groups import Group
from calibrate.parameters import Array, Parameter

ErrorValues = Mapping[str, ArrayLike]


class Likelihood:
    """Observations with their error models; normal with an estimated scale where none is given.

    `predictions` are (sets, observations). `errors` maps names of error parameters to a number, or one for each set.
    One left out keeps its value. Other names are passed over, so a whole posterior can be handed in.
    """

    def __init__(self, observations: pd.DataFrame, errors: Mapping[tuple[str, str], ErrorModel]) -> None:
        groups = []
        for _, table in observations.reset_index(drop=True).groupby(["source", "variable"], sort=False, observed=True):
            source, variable = str(table["source"].iloc[0]), str(table["variable"].iloc[0])
            model = errors.get((source, variable), ErrorModel())
            groups.append(Group.of(source, variable, model, table.index.to_numpy(dtype=np.int64), table))
        self.groups: tuple[Group, ...] = tuple(groups)
        self.parameters: tuple[Parameter, ...] = tuple(p for group in groups for p in group.parameters.values())
        self.slots = {
            parameter.name: (index, list(TERMS).index(term))
            for index, group in enumerate(groups)
            for term, parameter in group.parameters.items()
        }
        self.observed = observations["value"].to_numpy(dtype=float)
        self.weights = np.asarray(observations.get("sigma", np.ones(len(observations))), dtype=float)
        # The side on which the true value lies: -1 below the limit, +1 above it, 0 measured.
        self.sides: Array = np.asarray(observations["limit"].map({"<": -1, "": 0, ">": 1}), dtype=float)
        self._table = observations
        self._values = np.array([group.values for group in groups]).reshape(len(groups), len(TERMS))
        self._censored = [(i, rows) for i, g in enumerate(groups) if len(rows := g.rows[self.sides[g.rows] != 0])]
        self._widened = [i for i, group in enumerate(groups) if group.model.relative_scale is not None]
        self._pack(groups)

    def _pack(self, groups: Sequence[Group]) -> None:
        from calibrate.likelihood.kernels import SHAPE_CODES, Layout

        def joined(parts: Sequence[ArrayLike], dtype: type) -> np.ndarray:
            return np.concatenate([np.zeros(0), *parts]).astype(dtype)

        observed, constants = self.observed.copy(), []
        for group in groups:
            measured = group.rows[self.sides[group.rows] == 0]
            constants.append(-np.log(self.weights[measured]).sum())
            if group.model.logarithmic:
                observed[group.rows] = np.log(observed[group.rows] + group.model.log_offset)
                constants[-1] -= observed[measured].sum()  # the density is of the value, not of its logarithm
        rows = joined([group.rows for group in groups], np.int64)
        self._layout = Layout(
            starts=np.cumsum([0, *(len(group.rows) for group in groups)]),
            shapes=np.array([SHAPE_CODES[group.model.shape] for group in groups], dtype=np.int64),
            structures=np.array([group.ordering.structure for group in groups], dtype=np.int64),
            smooth=np.array([group.model.smooth for group in groups], dtype=np.int64),
            log_offsets=np.array([g.model.log_offset if g.model.logarithmic else np.nan for g in groups], dtype=float),
            constants=np.array(constants, dtype=float),
            site_starts=np.cumsum([0, *(len(group.ordering.site_positions) for group in groups)]),
            site_positions=joined([group.ordering.site_positions for group in groups], float),
            rows=rows,
            observed=observed[rows],
            weights=self.weights[rows],
            censored=self.sides[rows].astype(np.int64),
            gaps=joined([group.ordering.gaps for group in groups], float),
            sites=joined([group.ordering.sites for group in groups], np.int64),
        )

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
        """Log likelihood by group, residuals, and what relative scales add to the deviance. Nothing is checked."""
        from calibrate.likelihood import kernels, marginals

        densities, residuals, widenings = kernels.evaluate(self._layout, predictions, terms)
        for index, rows in self._censored:
            sides = self.sides[rows]
            chance = marginals.log_cdf(self.groups[index].model.shape, -sides * residuals[:, rows], terms[:, [index]])
            densities[:, index] += chance.sum(axis=1)
            residuals[:, rows] = sides * np.sqrt(-2 * chance)
        densities[np.isnan(densities)] = -np.inf
        return densities, residuals, widenings

    def by_group(self, predictions: ArrayLike, errors: ErrorValues | None = None) -> Array:
        """The log likelihood of each of `groups`: (sets, groups)."""
        return self.evaluate(*self._batch(predictions, errors))[0]

    def log_likelihood(self, predictions: ArrayLike, errors: ErrorValues | None = None) -> Array:
        """The normalised log likelihood of each set; minus infinity for a failed run."""
        return np.asarray(self.by_group(predictions, errors).sum(axis=1))

    def residuals(self, predictions: ArrayLike, errors: ErrorValues | None = None) -> Array:
        """Residuals whose sum of squares is -2 log L, up to terms that do not depend on the predictions.

        One column for each observation (positive where it lies above the prediction), then one for each group with
        a relative scale, which pays for the wider errors of larger predictions. A failed run gives NaN.
        """
        _, residuals, widenings = self.evaluate(*self._batch(predictions, errors))
        return np.hstack([residuals, np.sqrt(widenings[:, self._widened])])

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
                (Likelihood(self._table.iloc[group.rows], {(group.source, group.variable): group.model}), group.rows)
                for group in self.groups
                if group.parameters
            ]
        return [(alone, predicted[rows]) for alone, rows in self._parts]

    def simulate(self, predictions: ArrayLike, errors: ErrorValues | None = None, *, rng: np.random.Generator) -> Array:
        """Synthetic observations around each set of predictions, with the errors' correlation. None is censored."""
        from calibrate.likelihood import kernels, marginals

        batch, terms = self._batch(predictions, errors)
        simulated = np.empty(batch.shape)
        for index, group in enumerate(self.groups):
            own, size = terms[:, [index]], (len(batch), len(group.rows))
            if not group.model.correlated:
                noise = marginals.quantile(group.model.shape, rng.random(size), own)
            else:
                noise = rng.standard_normal(size)
                for row, numbers in zip(noise, terms[:, index], strict=True):
                    kernels.filter_group(self._layout, index, row, numbers, True)
                if group.model.shape == "student_t":
                    cruises = np.cumsum(np.isinf(group.ordering.gaps)) - 1
                    freedom = own[..., DEGREES_OF_FREEDOM]
                    noise *= np.sqrt(freedom / rng.chisquare(freedom, (len(batch), cruises[-1] + 1)))[:, cruises]
            rows = group.rows
            simulated[:, rows] = marginals.observe(group.model, batch[:, rows], noise, own, self.weights[rows])
        return simulated
