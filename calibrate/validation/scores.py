"""Scores of predictions at held-out samples, one sample at a time and then by variable."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from calibrate.errors import InputError
from calibrate.likelihood.groups import reported_sides
from calibrate.options import listed
from calibrate.parameters import Array
from calibrate.sampling.predictive import crps, log_predictive_density, predictive_draws
from calibrate.validation.folds import Calibrated, Fold, Mask

SIMULATIONS = 1000
LEVEL = 0.9
SAMPLE_COLUMNS = ["time", "station", "position", "source", "variable", "value", "unit", "limit", "cruise"]
_TAIL = (1 - LEVEL) / 2


def score_samples(samples: pd.DataFrame, simulated: Array, centre: Array | None = None) -> pd.DataFrame:
    """From what might have been measured, as (simulation, sample). The prediction is `centre`, or else the median.

    Beyond a detection limit, all values count as the limit, and the sample is covered by the chance that it is inside.
    """
    values, sides = samples["value"].to_numpy(dtype=float), reported_sides(samples)
    low, median, high = np.quantile(simulated, [_TAIL, 0.5, 1 - _TAIL], axis=0)
    centre = median if centre is None else centre

    def censored(numbers: Array) -> Array:
        return np.where(sides * (numbers - values) > 0, values, numbers)

    below = ((simulated < values).sum(axis=0) + (simulated == values).sum(axis=0) / 2 + 0.5) / (len(simulated) + 1)
    beyond = np.where(sides < 0, below, 1 - below)
    covered = np.where(sides == 0, (low <= values) & (values <= high), np.clip(beyond - _TAIL, 0, LEVEL) / beyond)
    scores = {"predicted": centre, "q05": low, "q95": high, "residual": censored(centre) - values}
    scores |= {"crps": crps(censored(simulated), values), "covered": covered}
    return samples[SAMPLE_COLUMNS].assign(**scores, pit=below + sides * beyond / 2)


def score_fold(fold: Fold, result: Calibrated, *, joint: bool = False) -> tuple[pd.DataFrame, list[str]]:
    """The held-out samples, under their row numbers in the problem, with their scores; and warnings.

    With `joint`, the samples of one variable on one cruise share their joint log density equally.
    """
    if result.fault:
        raise InputError(result.fault)
    likelihood, warnings = fold.problem.select(rows=fold.training).likelihood, []
    ran: Mask = np.asarray(np.isfinite(result.predictions).all(axis=1))
    if ran.mean() < 0.5:
        raise InputError(
            f"After the calibration {fold.label}, the model failed at the held-out samples for {(~ran).sum()} of "
            f"{len(ran)} draws. Narrow the bounds, or check the inputs of that time."
        )
    if not ran.all():
        warnings.append(f"The model failed for {(~ran).sum()} of {len(ran)} draws {fold.label}; they are left out.")
    samples = fold.problem.observations.reset_index(drop=True)[fold.held]
    pairs = pd.MultiIndex.from_frame(samples[["source", "variable"]])
    known = pairs.isin([(group.source, group.variable) for group in likelihood.groups])
    if not known.all():
        names = listed([series_name(*pair) for pair in pairs[~known].unique()])
        warnings.append(f"Not scored: {names}, of which the calibration {fold.label} has seen no sample.")
    samples, draws, predictions = samples[known], result.draws[ran], result.predictions[ran][:, known]
    if samples.empty:
        return samples[SAMPLE_COLUMNS], warnings
    again = np.arange(max(SIMULATIONS, len(draws))) % len(draws)
    rng = np.random.default_rng([fold.effort.seed, int(samples.index[0])])
    table = score_samples(
        samples, predictive_draws(likelihood, samples, predictions[again], draws.iloc[again], rng=rng)
    )
    if not joint:
        return table.assign(log_density=log_predictive_density(likelihood, samples, predictions, draws)), warnings
    sets = samples.groupby(["source", "variable", "cruise"], observed=True).ngroup().to_numpy()
    errors = {str(name): column.to_numpy() for name, column in draws.items()}
    density = likelihood.for_observations(samples).unpenalised()
    logs = logsumexp(density.by_block(predictions, errors, sets), axis=0)
    return table.assign(log_density=((logs - np.log(len(draws))) / np.bincount(sets))[sets]), warnings


def summarise(predictions: pd.DataFrame, by: str) -> pd.DataFrame:
    """A row for each source, variable and value of the column `by`."""
    table = predictions.assign(square=predictions["residual"] ** 2, width=predictions["q95"] - predictions["q05"])
    groups = table.groupby(["source", "variable", by], sort=False, observed=True)
    scores = groups.agg(
        n=("value", "size"),
        rmse=("square", "mean"),
        crps=("crps", "mean"),
        covered=("covered", "mean"),
        bias=("residual", "mean"),
        width=("width", "mean"),
        unit=("unit", "first"),
    )
    scores = scores.assign(rmse=np.sqrt(scores["rmse"])).reset_index()
    return scores.sort_values(["source", "variable"], kind="stable", ignore_index=True)


def series_name(source: object, variable: object) -> str:
    return f"{variable or 'the samples'}" + f" ({source})" * bool(source)
