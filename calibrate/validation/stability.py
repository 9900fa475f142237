"""Whether the blocks agree on each parameter.

Two folds share most of their samples, so their estimates would agree whatever the truth. Each block alone is therefore
set against all the others, with which it shares only the prior. In the priors' normal scores, with posterior
covariances A and B, the difference of the two means has the covariance A + B - AB - BA if the model is linear.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr

from calibrate.parameters import Array, Parameter
from calibrate.sampling.coordinates import Coordinates
from calibrate.validation.biases import FALSE_ALARMS

_LEAST_VARIANCE = 0.3  # of A + B; a smaller remainder would be lost in the noise of the draws
_STABILITY = ["name", "block", "value", "stderr", "q05", "q95", "value_without", "stderr_without", "z", "unit"]
_AGREEMENT = ["name", "blocks", "pairs", "agreeing", "p", "agrees", "trend"]


def stability(
    parameters: Sequence[Parameter], alone: Mapping[str, pd.DataFrame], without: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """From the draws of the calibrations on each block alone and without it. Terms are not listed."""
    names, rows = [parameter.name for parameter in parameters], []
    for block, own in alone.items() if parameters else ():
        rest = without[block]
        gaps = _standard_gaps(*(Coordinates(parameters).scores(draws[names].to_numpy()) for draws in (own, rest)))
        for parameter, gap in zip(parameters, gaps, strict=True):
            if parameter.kind == "model":
                one, other = own[parameter.name], rest[parameter.name]
                figures = (one.median(), one.std(), *one.quantile([0.05, 0.95]), other.median(), other.std(), gap)
                rows.append((parameter.name, block, *figures, parameter.unit))
    table = pd.DataFrame(rows, columns=_STABILITY)
    return table.sort_values("name", key=lambda column: column.map(names.index), kind="stable", ignore_index=True)


def _standard_gaps(first: Array, second: Array) -> Array:
    one, other = (np.atleast_2d(np.cov(scores.T)) for scores in (first, second))
    total = np.diag(one + other)
    variance = np.maximum(total - 2 * np.diag(one @ other), _LEAST_VARIANCE * total) + total / len(first)
    return np.asarray((first.mean(axis=0) - second.mean(axis=0)) / np.sqrt(variance))


def agreement(table: pd.DataFrame, draws: int) -> pd.DataFrame:
    """A row for each parameter. Two blocks agree if the 90% interval of their difference holds zero.

    The blocks disagree if one stands out, or if they drift. The two tests share the chance of a false alarm equally.
    """
    rows = []
    for name, own in table.groupby("name", sort=False):
        values, errors = own["value"].to_numpy(), own["stderr"].to_numpy()
        first, second = np.triu_indices(len(own), 1)
        close = np.abs(values[first] - values[second]) <= ndtri(0.95) * np.hypot(errors[first], errors[second])
        gaps, parameters = own["z"].to_numpy(), table["name"].nunique()
        standing_out = 2 * stdtr(draws - 1, -np.abs(gaps).max()) * len(table)
        drift = _drift(gaps)
        drifting = 2 * stdtr(draws - 1, -abs(drift)) * parameters
        chance = min(1.0, 2 * min(standing_out, drifting) if len(own) > 2 else standing_out)
        steady = len(set(np.sign(np.diff(values)))) == 1 or 2 * drifting < min(2 * standing_out, FALSE_ALARMS)
        trend = "" if chance >= FALSE_ALARMS or not steady else "rising" if drift > 0 else "falling"
        rows.append((name, len(own), len(close), int(close.sum()), chance, chance >= FALSE_ALARMS, trend))
    return pd.DataFrame(rows, columns=_AGREEMENT).astype({"agrees": bool})


def _drift(gaps: Array) -> float:
    """The slope through the blocks' gaps, in the order of time, as a standard normal number if nothing drifts."""
    order = np.arange(len(gaps)) - (len(gaps) - 1) / 2
    return float(order @ gaps / np.sqrt(order @ order * len(gaps) / (len(gaps) - 1)))
