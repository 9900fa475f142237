"""Error models chosen from the observations alone: one flexible family, with priors that the data can overrule.

The sampling pattern decides which terms can exist, and the number of samples which of them are estimated. No residual
is looked at, so the choice is made before any fit and cannot be tuned to one.
"""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.likelihood.error_model import AUTOMATIC, ErrorModel, Estimate, naming_errors_of
from calibrate.likelihood.ordering import days_of, thinning_cells
from calibrate.parameters import Prior

FEW_SAMPLES = 30  # below this, only the scale is estimated
_MOST_POSITIONS = 30  # the filter's cost for each sample grows with the square of this
_DENSE = 4  # more samples than this, at one place in one interval, make a record dense

_NO_CONCENTRATION = re.compile(r"(^|[^a-z])(p[Hh]|PH)($|[^a-z])|(?i:temperature|discharge|velocity|level|redox)")
_CONCENTRATION = re.compile(r"salinity|chlorinity|conduct", re.IGNORECASE)
_CONCENTRATION_UNIT = re.compile(r"(mol|g|eq)\b.*(m-3|m3|/l|l-1|/kg|kg-1)$", re.IGNORECASE)


def automatic_errors(observations: pd.DataFrame) -> dict[tuple[str, str], ErrorModel]:
    """An error model for each source and variable, as `ErrorModel("automatic")` would choose it.

    Errors are heavy-tailed, alike along a cruise and in time, and in part persistent over months. Those of a
    concentration grow with its value, and never take it below zero. Dense records are thinned, and get an offset
    if another source samples their variable. With fewer than 30 samples, the tails are normal and only the scale
    is estimated.

    Parameters
    ----------
    observations : pandas.DataFrame
        The calibration samples, as in `Problem.observations`. Only the column `value` must be there.

    Returns
    -------
    dict
        An `ErrorModel` for each (source, variable), for `Problem.with_errors`.

    Examples
    --------
    >>> import pandas as pd
    >>> from calibrate.likelihood import automatic_errors
    >>> samples = pd.DataFrame({"source": "lab", "variable": ["NH4", "pH"] * 40, "value": [12.0, 7.9] * 40})
    >>> {key: model.distribution for key, model in automatic_errors(samples).items()}
    {('lab', 'NH4'): 'log_sinh_student_t', ('lab', 'pH'): 'student_t'}
    """
    if "value" not in observations or not np.isfinite(observations["value"].to_numpy(dtype=float)).all():
        raise InputError("The observations need a column 'value' that holds only finite numbers.")
    blanks: dict[str, Any] = dict.fromkeys(["source", "variable", "unit", "station", "limit"], "")
    blanks |= {"position": np.nan, "time": pd.NaT}
    table = observations.assign(**{name: blank for name, blank in blanks.items() if name not in observations})
    keys = zip(table["source"].astype(str), table["variable"].astype(str), strict=True)
    return resolve(table, dict.fromkeys(keys, ErrorModel(AUTOMATIC)))


def resolve(
    observations: pd.DataFrame, errors: Mapping[tuple[str, str], ErrorModel]
) -> dict[tuple[str, str], ErrorModel]:
    """The model of each source and variable that is observed, with a chosen one in place of each automatic one."""
    models, tables = {}, {}
    for (source, variable), table in observations.groupby(["source", "variable"], sort=False, observed=True):
        key = (str(source), str(variable))
        model, tables[key] = errors.get(key, ErrorModel()), table
        with naming_errors_of(*key):
            models[key] = _choose(table, model) if model.automatic else model
    sampled = {variable for (_, variable), model in models.items() if model.thinning is None}
    for key, model in models.items():
        # A sensor's precision says nothing of its bias, so the level is left to the samples of other sources.
        if model.thinning and model.offset is None and key[1] in sampled and errors[key].automatic:
            models[key] = replace(model, offset=_sensor_offset(tables[key]))
    return models


def _sensor_offset(table: pd.DataFrame) -> Estimate:
    values = table["value"].to_numpy(dtype=float)
    size = float(np.abs(values).mean()) or 1.0
    sd = _rounded(max(float(values.std()) / 2, size * (0.1 if _is_concentration(table) else 0.02)))
    return Estimate(value=0.0, lower=-10 * sd, upper=10 * sd, prior=Prior("normal", mean=0.0, sd=sd))


def _choose(table: pd.DataFrame, wishes: ErrorModel) -> ErrorModel:
    """The model for the samples of one source and variable. Whatever `wishes` gives is kept."""
    given = {f.name: getattr(wishes, f.name) for f in fields(wishes)[1:] if getattr(wishes, f.name) != f.default}
    chosen = _correlation(table)
    counted = np.ones(len(table), dtype=bool)
    if table["time"].notna().all() and (span := float(days_of(table).max())) > 0:
        interval = given.get("thinning", _rounded(min(7.0, span / 50)))
        cells = thinning_cells(table, interval, given.get("position_step", chosen.get("position_step")))
        if "thinning" in given or np.mean(np.bincount(cells)[cells] > _DENSE) > 0.5:
            chosen["thinning"], counted = interval, ~pd.Series(cells).duplicated().to_numpy()

    values, concentration = table["value"].to_numpy(dtype=float), _is_concentration(table)
    measured = (table["limit"] == "").to_numpy() & ((values > 0) | (not concentration))
    few = np.count_nonzero(measured & counted) < FEW_SAMPLES
    size = float(np.abs(values).mean()) or 1.0
    if concentration:
        # Left free, it would shrink to magnify samples near zero, which agree with one another but not with the model.
        chosen["growth_offset"] = _rounded(size / 2)
        chosen["growth_limit"] = _lognormal(size, 1.5, 1e-2 * size, 100 * size)
    if few:
        chosen = {name: term.value if isinstance(term, Estimate) else term for name, term in chosen.items()}
    heavy = not few or "degrees_of_freedom" in given
    if heavy:
        # Below 8 it would follow the steps between samples, whose tails are heavier than those of the errors.
        chosen["degrees_of_freedom"] = _lognormal(8.0, 0.7, 8.0, 100.0)
    spread = max(float(values.std()), 0.05 * size) / (float(table["sigma"].mean()) if "sigma" in table else 1.0)
    chosen["scale"] = _lognormal(spread / 2, 1.5, 1e-5 * spread, 100 * spread)
    names = ("log_sinh", "log_sinh_student_t") if concentration else ("normal", "student_t")
    return ErrorModel(names[heavy], **(chosen | given))


def _is_concentration(table: pd.DataFrame) -> bool:
    """By the variable's name and unit; where they say nothing, by whether no value is negative."""
    variable, unit = str(table["variable"].iloc[0]), str(table["unit"].iloc[0])
    if _CONCENTRATION.search(variable) or _CONCENTRATION_UNIT.search(unit):
        return True
    return not _NO_CONCENTRATION.search(variable) and unit not in ("degC", "°C") and bool(table["value"].min() >= 0)


def _correlation(table: pd.DataFrame) -> dict[str, Any]:
    """The terms for as much of space and time as the samples span."""
    terms: dict[str, Any] = {}
    positions = table["position"].to_numpy(dtype=float)
    if (span := float(np.ptp(positions))) > 0:  # NaN if a position is missing
        terms["correlation_length"], terms["smooth"] = _lognormal(span / 4, 0.8, span / 100, span * 10), True
        if len(np.unique(positions)) > _MOST_POSITIONS:
            terms["position_step"] = _rounded(span / _MOST_POSITIONS)
    if table["time"].notna().all() and (span := float(days_of(table).max())) > 0:
        passing = min(10.0, span / 10)
        terms["correlation_time"] = _lognormal(passing, 1.0, passing / 100, 90.0)
        # A fit absorbs much of a lasting error, so residuals understate it. The prior keeps it from vanishing.
        terms["persistent_share"] = Estimate(value=0.5, lower=0.0, upper=1.0, prior=Prior("normal", mean=0.5, sd=0.2))
        terms["persistence_time"] = _lognormal(180.0, 0.7, 60.0, 3650.0)
        terms["match_spread"] = True
    if terms:
        terms["independent_share"] = _lognormal(0.25, 1.0, 0.01, 1.0)
    return terms


def _lognormal(median: float, log_sd: float, lower: float, upper: float) -> Estimate:
    median, lower, upper = _rounded(median), _rounded(lower), _rounded(upper)
    return Estimate(value=median, lower=lower, upper=upper, prior=Prior("lognormal", median=median, log_sd=log_sd))


def _rounded(number: float) -> float:
    """To two digits, so that the choice reads well and does not hang on the order of a sum."""
    return float(f"{number:.2g}")
