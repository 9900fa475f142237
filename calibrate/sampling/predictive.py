"""Predictive intervals at the observations, and checks of whether the observations bear them out."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from calibrate.likelihood import Likelihood, marginals
from calibrate.likelihood.error_model import TERMS
from calibrate.likelihood.groups import Group
from calibrate.parameters import Array

GROUPING = ["period", "source", "variable"]
_TOTAL = {"total_q05": 0.05, "total_q25": 0.25, "total_q75": 0.75, "total_q95": 0.95}
_PARAMETER = {"parameter_q05": 0.05, "q50": 0.5, "parameter_q95": 0.95}
_INTERVALS = {0.5: ("total_q25", "total_q75"), 0.9: ("total_q05", "total_q95")}
_SIMULATIONS = 4000
_BLOCK = 500  # observations at a time, to bound memory


def error_values(draws: pd.DataFrame) -> dict[str, Array]:
    return {str(name): column.to_numpy(dtype=float) for name, column in draws.items()}


def total_quantiles(group: Group, predicted: Array, terms: Array, levels: list[float], simulations: int) -> Array:
    """Quantiles (levels, places) of a new observation, from predictions (draws, places) and terms (draws, terms)."""
    repeats = -(-simulations // len(predicted))
    terms = np.repeat(terms, repeats, axis=0)[:, None]
    # The same errors serve every place, so that a band is as smooth as the predictions under it.
    errors = _stratified_errors(group, terms)
    blocks = [
        np.quantile(marginals.observe(group.model, np.repeat(block, repeats, axis=0), errors, terms), levels, axis=0)
        for block in np.split(predicted, range(_BLOCK, predicted.shape[1], _BLOCK), axis=1)
    ]
    return np.hstack(blocks)


def _stratified_errors(group: Group, terms: Array) -> Array:
    shares = (np.random.default_rng(0).permutation(len(terms))[:, None] + 0.5) / len(terms)
    return marginals.quantile(group.model.shape, shares, terms)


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
    terms = likelihood.terms(error_values(draws), len(draws))
    for index, group in enumerate(likelihood.groups):
        rows = ((table["source"] == group.source) & (table["variable"] == group.variable)).to_numpy(dtype=bool)
        if not rows.any():
            continue
        predicted, own, values = predictions[:, rows], terms[:, index], table["value"].to_numpy()[rows]
        table.loc[rows, list(_TOTAL)] = total_quantiles(group, predicted, own, list(_TOTAL.values()), _SIMULATIONS).T
        errors = marginals.standardise(group.model, predicted, values, own[:, None], 1.0)
        table.loc[rows, "pit"] = np.exp(marginals.log_cdf(group.model.shape, errors, own[:, None])).mean(axis=0)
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
    for key, part in table[table["limit"] == ""].dropna(subset="pit").groupby(GROUPING, sort=False):
        pair = (str(key[1]), str(key[2]))
        model = models[pair]
        scores = pd.Series(ndtri(part["pit"].clip(1e-9, 1 - 1e-9)), index=part.index)
        usable = part[(part["value"] + model.log_offset > 0) | (not model.logarithmic)]
        whitened = Likelihood(usable, {pair: model}).residuals(usable["q50"].to_numpy())[0, : len(usable)]
        left = pd.Series(whitened, index=usable.index)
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
