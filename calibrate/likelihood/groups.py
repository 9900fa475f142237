"""The observations that share an error model, in the order in which their errors are filtered."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from calibrate.errors import InputError
from calibrate.likelihood.error_model import TERMS, ErrorModel, Estimate
from calibrate.parameters import Array, Parameter, Prior

Indices = NDArray[np.int64]

INDEPENDENT, ALONG_CRUISE, IN_TIME, BOTH = range(4)
# The filter for correlation in both space and time costs the square of this for every observation.
MOST_POSITIONS = 200


class Ordering(NamedTuple):
    """Observations in filtering order. `gaps` is the km or days since the one before; infinite where a run starts."""

    structure: int
    order: Indices
    gaps: Array
    sites: Indices
    site_positions: Array


@dataclass(frozen=True)
class Group:
    """One variable from one source. `rows` index the problem's observations, in filtering order."""

    source: str
    variable: str
    model: ErrorModel
    rows: Indices
    ordering: Ordering
    parameters: dict[str, Parameter]
    values: Array

    @classmethod
    def of(cls, source: str, variable: str, model: ErrorModel, rows: Indices, table: pd.DataFrame) -> "Group":
        """Check the model against its observations (`table`, which are `rows` of the problem's) and bind them."""
        try:
            _check(model, table)
            ordering = _order(model, table)
            prefix = "".join(f"{part}." for part in (source, variable) if part) or "error."
            parameters = {
                name: _parameter(prefix, name, term, model, table)
                for name, term in model.terms.items()
                if isinstance(term, Estimate)
            }
        except InputError as error:
            label = " from ".join(part for part in (variable, source) if part) or "the observations"
            raise InputError(f"Error model of {label}: {error}") from None
        numbers = {name: term.unused for name, term in TERMS.items()}
        numbers |= {name: t for name, t in model.terms.items() if not isinstance(t, Estimate)}
        numbers |= {name: parameter.value for name, parameter in parameters.items()}
        values = np.array(list(numbers.values()), dtype=float)
        return cls(source, variable, model, rows[ordering.order], ordering, parameters, values)


def _check(model: ErrorModel, table: pd.DataFrame) -> None:
    censored = int((table["limit"] != "").sum())
    if censored and model.correlated:
        raise InputError(
            f"Not supported: correlated errors with values beyond a detection limit ({censored} here). "
            "Remove correlation_length and correlation_time for this variable."
        )
    lowest = table["value"].min()
    if model.logarithmic and lowest + model.log_offset <= 0:
        raise InputError(
            f"the value {lowest:g} has no logarithm. Set log_offset above {abs(lowest):g}, or use 'normal'."
        )
    for term, column in (("correlation_length", "position"), ("correlation_time", "time")):
        if getattr(model, term) is not None and table[column].isna().any():
            raise InputError(f"{term} needs the {column} of every observation.")


def _days(table: pd.DataFrame) -> Array:
    return np.asarray((table["time"] - table["time"].min()) / pd.Timedelta(days=1), dtype=float)


def _order(model: ErrorModel, table: pd.DataFrame) -> Ordering:
    count = len(table)
    sites, site_positions = np.zeros(count, dtype=np.int64), np.zeros(0)
    if not model.correlated:
        return Ordering(INDEPENDENT, np.arange(count), np.full(count, np.inf), sites, site_positions)
    positions = table["position"].to_numpy(dtype=float)
    if model.correlation_time is None:
        structure, runs, along = ALONG_CRUISE, table["cruise"].to_numpy(), positions
    elif model.correlation_length is None:
        runs = table.groupby(["station", "position"], dropna=False).ngroup().to_numpy()
        structure, along = IN_TIME, _days(table)
    else:
        site_positions, sites = np.unique(positions, return_inverse=True)
        if len(site_positions) > MOST_POSITIONS:
            raise InputError(
                f"Not supported: correlation_length together with correlation_time at more than {MOST_POSITIONS} "
                f"positions ({len(site_positions)} here). Round the positions, or keep one of the two."
            )
        along = pd.Series(_days(table)).groupby(table["cruise"].to_numpy()).transform("mean").to_numpy()
        structure, runs = BOTH, np.zeros(count)
    order = np.lexsort((sites, along, runs))
    gaps = np.diff(along[order], prepend=0.0)
    gaps[np.r_[True, runs[order][1:] != runs[order][:-1]]] = np.inf
    sites = sites[order]
    share = model.terms["independent_share"]
    least_share = share.lower if isinstance(share, Estimate) else share
    if least_share == 0 and ((gaps[1:] == 0) & (sites[1:] == sites[:-1])).any():
        raise InputError("two samples share a place and time, so independent_share must stay above 0.")
    return Ordering(structure, order, gaps, sites, site_positions)


def _default_range(name: str, model: ErrorModel, table: pd.DataFrame) -> tuple[float, float, float, str]:
    """Start, lower bound, upper bound and unit. The ranges are wide, so that the observations decide."""
    values, unit = table["value"].to_numpy(dtype=float), str(table["unit"].iloc[0])
    if name == "scale" and model.logarithmic:
        return 0.3, 1e-4, 10.0, "1"
    if name == "scale":
        values = values / table["sigma"].to_numpy(dtype=float) if "sigma" in table else values
        size = float(np.abs(values).max()) or 1.0
        return max(0.3 * float(values.std()), 1e-3 * size), 1e-5 * size, 10 * size, unit
    if name == "offset":
        size = float(np.abs(values).max()) or 1.0
        return 0.0, -size, size, unit
    if name == "correlation_length":
        span = float(np.ptp(table["position"].to_numpy(dtype=float))) or 1.0
        return span / 5, span / 100, span * 10, "km"
    if name == "correlation_time":
        span = float(np.ptp(_days(table))) or 1.0
        return min(span / 10, 30.0), min(span / 100, 1.0), span * 10, "d"
    return {
        "relative_scale": (0.1, 0.0, 2.0, "1"),
        "degrees_of_freedom": (6.0, 2.0, 100.0, "1"),
        "independent_share": (0.2, 1e-3, 1.0, "1"),
    }[name]


def _parameter(prefix: str, name: str, estimate: Estimate, model: ErrorModel, table: pd.DataFrame) -> Parameter:
    start, lower, upper, unit = _default_range(name, model, table)
    # A default bound gives way to whatever the user stated.
    stated = [number for number in (estimate.value, estimate.lower, estimate.upper) if number is not None]
    lower = min([lower, *stated]) if estimate.lower is None else estimate.lower
    upper = max([upper, *stated]) if estimate.upper is None else estimate.upper
    log = TERMS[name].positive
    prior = estimate.prior or Prior("loguniform" if log else "uniform")
    if estimate.value is not None:
        start = estimate.value
    elif not lower < start < upper or (prior.logarithmic and start <= 0):
        start = float(np.sqrt(lower * upper)) if log else (lower + upper) / 2
    return Parameter(prefix + name, start, lower, upper, unit, log=log, prior=prior, meaning=TERMS[name].meaning)
