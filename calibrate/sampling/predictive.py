"""Predictive intervals at the observations, and checks of whether the observations bear them out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import logsumexp, ndtri

from calibrate.errors import InputError
from calibrate.likelihood import Likelihood, marginals
from calibrate.likelihood.groups import Group, reported_sides, weights_of
from calibrate.likelihood.terms import TERMS
from calibrate.parameters import Array

GROUPING = ["period", "source", "variable"]
_TOTAL = {"total_q05": 0.05, "total_q25": 0.25, "total_q75": 0.75, "total_q95": 0.95}
_PARAMETER = {"parameter_q05": 0.05, "q50": 0.5, "parameter_q95": 0.95}
_INTERVALS = {0.5: ("total_q25", "total_q75"), 0.9: ("total_q05", "total_q95")}
_SIMULATIONS = 4000
_BLOCK = 500  # observations at a time, to bound memory


def error_values(draws: pd.DataFrame) -> dict[str, Array]:
    return {str(name): column.to_numpy(dtype=float) for name, column in draws.items()}


def total_quantiles(
    group: Group, predicted: Array, terms: Array, levels: list[float], simulations: int, weights: Array | None = None
) -> Array:
    """Quantiles (levels, places) of a new observation, from predictions (draws, places) and terms (draws, terms).

    `weights` holds each place's own factor on the scale, if it has one.
    """
    repeats = -(-simulations // len(predicted))
    terms = np.repeat(terms, repeats, axis=0)[:, None]
    # The same errors serve every place, so that a band is as smooth as the predictions under it.
    errors = _stratified_errors(group, terms)
    cuts = range(_BLOCK, predicted.shape[1], _BLOCK)
    sizes = np.split(np.ones(predicted.shape[1]) if weights is None else weights, cuts)
    blocks = []
    for block, size in zip(np.split(predicted, cuts, axis=1), sizes, strict=True):
        simulated = marginals.observe(group.model, np.repeat(block, repeats, axis=0), errors, terms, size)
        blocks.append(np.quantile(simulated, levels, axis=0))
    return np.hstack(blocks)


def _stratified_errors(group: Group, terms: Array) -> Array:
    probabilities = (np.random.default_rng(0).permutation(len(terms))[:, None] + 0.5) / len(terms)
    return group.model.family.shape.quantile(probabilities, terms)


def _groups(
    likelihood: Likelihood, observations: pd.DataFrame, predictions: Array, draws: pd.DataFrame
) -> Iterator[tuple[Group, NDArray[np.bool_], Array]]:
    """Each group of the calibration that has some of `observations`, with those rows and its terms (draws, terms)."""
    if np.shape(predictions) != (len(draws), len(observations)):
        raise InputError(
            f"Expected predictions of shape {len(draws), len(observations)}, a row for each draw and a column for each "
            f"observation, not {np.shape(predictions)}."
        )
    terms = likelihood.terms(error_values(draws), len(draws))
    for index, group in enumerate(likelihood.groups):
        rows = (observations["source"] == group.source) & (observations["variable"] == group.variable)
        if rows.any():
            yield group, rows.to_numpy(dtype=bool), terms[:, index]


def predictive_draws(
    likelihood: Likelihood,
    observations: pd.DataFrame,
    predictions: Array,
    draws: pd.DataFrame,
    *,
    rng: np.random.Generator,
) -> Array:
    """What might be measured at `observations` under each of the posterior's `draws`: (draws, observations).

    `likelihood` is the calibration's, and `predictions` has a row for each draw. The errors correlate with one another,
    but are not conditioned on the calibration's residuals. The samples need no values, so they may be planned ones.
    A source and variable without an error model gets NaN.
    """
    simulated = np.full((len(draws), len(observations)), np.nan)
    for _, rows, _ in _groups(likelihood, observations, predictions, draws):
        planned = likelihood.for_observations(observations[rows].assign(value=1.0, limit=""))
        simulated[:, rows] = planned.simulate(predictions[:, rows], error_values(draws), rng=rng)
    return simulated


def log_predictive_density(
    likelihood: Likelihood, observations: pd.DataFrame, predictions: Array, draws: pd.DataFrame
) -> Array:
    """The log posterior predictive density of each of `observations` on its own, with arguments as `predictive_draws`.

    A value beyond a limit, or a concentration of zero under a log-sinh model, gets its log probability. For the joint
    density of a block, average the exponential of
    `likelihood.for_observations(observations).unpenalised().by_block(...)`.
    """
    found = np.full(len(observations), np.nan)
    for group, rows, terms in _groups(likelihood, observations, predictions, draws):
        model, own, part, predicted = group.model, terms[:, None], observations[rows], predictions[:, rows]
        values, weights, shape = part["value"].to_numpy(dtype=float), weights_of(part), model.family.shape
        sides = marginals.censored_sides(model, values, reported_sides(part))
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = marginals.standardise(model, predicted, values, own, weights)
            logs = shape.log_pdf(errors, own) + marginals.log_slope(model, predicted, values, own, weights)
            logs[np.isinf(errors)] = -np.inf  # a value that has no logarithm
            logs[:, sides != 0] = shape.log_cdf((-sides * errors)[:, sides != 0], own)
        found[rows] = logsumexp(logs, axis=0) - np.log(len(draws))
    return found


def crps(simulated: Array, observed: ArrayLike) -> Array:
    """The continuous ranked probability score of each observation, from (draws, observations). Lower is better.

    It is the unbiased estimate of E|X - y| - E|X - X'| / 2 (Gneiting and Raftery, 2007). One draw gives |X - y|.
    """
    count = len(simulated)
    spread = (2 * np.arange(count) - count + 1) @ np.sort(simulated, axis=0) / max(count * (count - 1), 1)
    return np.asarray(np.abs(simulated - np.asarray(observed, dtype=float)).mean(axis=0) - spread)


def predictive_table(
    likelihood: Likelihood, observations: pd.DataFrame, predictions: Array, draws: pd.DataFrame
) -> pd.DataFrame:
    """`observations`, of any period, with intervals and `pit`: the probability of a value below the one reported.

    `likelihood` is the calibration's. Where it has no error model for a source and variable, only the parameters'
    interval is given. No interval is conditioned on the residuals of other samples.
    """
    table = observations.reset_index(drop=True)
    table[list(_PARAMETER)] = np.quantile(predictions, list(_PARAMETER.values()), axis=0).T
    table[[*_TOTAL, "pit"]] = np.nan
    for group, rows, own in _groups(likelihood, table, predictions, draws):
        predicted, values, weights = predictions[:, rows], table["value"].to_numpy()[rows], weights_of(table)[rows]
        total = total_quantiles(group, predicted, own, list(_TOTAL.values()), _SIMULATIONS, weights)
        table.loc[rows, list(_TOTAL)] = total.T
        errors = marginals.standardise(group.model, predicted, values, own[:, None], weights)
        table.loc[rows, "pit"] = np.exp(group.model.family.shape.log_cdf(errors, own[:, None])).mean(axis=0)
    return table


def coverage(table: pd.DataFrame) -> pd.DataFrame:
    """The share of the observations inside the 50% and 90% predictive intervals, and the intervals' mean width.

    A value beyond a detection limit counts by the probability that it lies inside.
    """
    rows = []
    for key, part in table.dropna(subset="pit").groupby(GROUPING, sort=False):
        pit, limit = part["pit"].to_numpy(), part["limit"].to_numpy()
        beyond = np.maximum(np.where(limit == "<", pit, 1 - pit), 1e-300)
        for level, (low, high) in _INTERVALS.items():
            chance = np.clip(beyond - (1 - level) / 2, 0, level) / beyond
            inside = np.where(limit == "", part["value"].between(part[low], part[high]), chance)
            rows.append((*key, len(part), level, inside.mean(), (part[high] - part[low]).mean(), part["unit"].iloc[0]))
    return pd.DataFrame(rows, columns=[*GROUPING, "n", "level", "covered", "width", "unit"])


def residual_checks(likelihood: Likelihood, table: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """For measured values in `predictive_table`: their normal scores' mean and spread (ideally 0 and 1), the share
    outside the 99% interval, and correlations between neighbours, raw and as `left` by the error model (ideally 0).
    """
    medians = likelihood.terms(error_values(draws.median().to_frame().T), 1)[0]
    models = {
        (group.source, group.variable): replace(
            group.model,
            **{name: value for name, value in zip(TERMS, numbers, strict=True) if name in group.model.terms},
        )
        for group, numbers in zip(likelihood.groups, medians, strict=True)
    }
    rows = []
    for key, reported in table[table["limit"] == ""].dropna(subset="pit").groupby(GROUPING, sort=False):
        pair = (str(key[1]), str(key[2]))
        model = models[pair]
        part = reported[reported["value"] > model.family.transformation.floor]
        if part.empty:
            continue
        scores = pd.Series(ndtri(part["pit"].clip(1e-9, 1 - 1e-9)), index=part.index)
        usable = part[(part["value"] + model.log_offset > 0) | (not model.logarithmic)]
        alone = Likelihood(usable, {pair: model})
        left = pd.Series(alone.residuals(usable["q50"].to_numpy())[0, : len(usable)], index=usable.index)
        usable, left = usable[alone.counted], left[alone.counted]
        rows.append(
            dict(zip(GROUPING, key, strict=True))
            | {"n": len(part), "mean": scores.mean(), "sd": scores.std()}
            | {"outside_99": float((~part["pit"].between(0.005, 0.995)).mean())}
            | {"along_cruise": _neighbours(part, scores, "cruise", "position")}
            | {"along_cruise_left": _neighbours(usable, left, "cruise", "position")}
            | {"in_time": _neighbours(part, scores, "position", "time")}
            | {"in_time_left": _neighbours(usable, left, "position", "time")}
        )
    checks = ["mean", "sd", "outside_99", "along_cruise", "along_cruise_left", "in_time", "in_time_left"]
    return pd.DataFrame(rows, columns=[*GROUPING, "n", *checks])


def _neighbours(part: pd.DataFrame, residuals: pd.Series, within: str, along: str) -> float:
    """The correlation of each residual with the one before it; NaN from fewer than ten pairs."""
    ordered = part.assign(residual=residuals).sort_values(along, kind="stable")
    pairs = pd.concat([ordered["residual"], ordered.groupby(within)["residual"].shift()], axis=1).dropna().to_numpy()
    return float(np.corrcoef(pairs.T)[0, 1]) if len(pairs) >= 10 and np.ptp(pairs, axis=0).all() else np.nan
