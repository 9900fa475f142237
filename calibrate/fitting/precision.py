"""How well the data pin an optimum down: covariance, notes on single parameters, and reduced ranges."""

from dataclasses import dataclass

import numpy as np

from calibrate.fitting.covariance import Covariance, covariance_of
from calibrate.fitting.differences import Array, Slopes
from calibrate.fitting.objective import Objective, Solution

RANGE_IN_ERRORS = 3.0
FLAT_PRIOR_SD = 12**-0.5  # of a uniform distribution of width 1

NOT_IDENTIFIABLE = "not identifiable"
POORLY_DETERMINED = "poorly determined"
AT_BOUND = ("at the lower bound", "at the upper bound")


@dataclass(frozen=True)
class Precision:
    """`covariance` is in the parameters' own units, and `spread` holds the standard errors of the coordinates.

    `from_data` leaves the priors out.
    `freedom` is what the observations with an estimated scale have left in degrees of freedom; infinite if none has.
    """

    covariance: Array
    spread: Array
    from_data: Covariance
    notes: list[list[str]]
    freedom: float
    warnings: list[str]


def assess(objective: Objective, solution: Solution, slopes: Slopes) -> Precision:
    jacobian, warnings, freedom = np.nan_to_num(slopes.matrix), [], []
    unweighted = covariance_of(jacobian, slopes.errors)
    # A scale estimated from the same residuals is too small by the degrees of freedom that the fit has used.
    for group in objective.likelihood.groups:
        if "scale" in group.parameters:
            left = len(group.rows) - float(unweighted.leverage[group.rows].sum())
            if left < 0.01:
                left = 0.0
                warnings.append(
                    f"The {len(group.rows)} observations{f' of {group.variable}' if group.variable else ''} are too "
                    "few to give both the parameters and the size of their errors. State their scale, or add more."
                )
            jacobian[group.rows] *= np.sqrt(left / len(group.rows))
            freedom.append(left)

    covariance = covariance_of(jacobian, slopes.errors)
    from_data = covariance_of(np.nan_to_num(slopes.matrix)[: len(jacobian) - len(objective.informed)], slopes.errors)
    spread = np.sqrt(np.diag(covariance.matrix))
    notes = [bound_note(objective, solution, slopes, column) for column in range(len(spread))]
    for column, own in enumerate(notes):
        if np.isnan(slopes.matrix[:, column]).any():
            own.append("without a standard error: the runs next to this value fail")
        elif from_data.undetermined[column]:
            by_prior = "" if covariance.undetermined[column] else ", so that a prior sets its error"
            own.append(f"{NOT_IDENTIFIABLE}: {_cause(objective.names, from_data, column)}{by_prior}")
        elif covariance.undetermined[column]:
            own.append("without a standard error: there are too few observations")
        elif spread[column] > FLAT_PRIOR_SD * (objective.upper - objective.lower)[column]:
            own.append(f"{POORLY_DETERMINED}: the data say less about it than its bounds do")

    stretch = np.where(objective.log, objective.values(solution.point), 1.0)
    matrix = covariance.matrix * np.outer(stretch, stretch)
    return Precision(matrix, spread, from_data, notes, sum(freedom) if freedom else np.inf, warnings)


def reduced_ranges(objective: Objective, solution: Solution, spread: Array, acceptable: Array | None) -> Array:
    """Lower and upper values: three standard errors each way, widened to hold every acceptable set of a search.

    A parameter without a standard error keeps its whole range.
    """
    reach = np.where(np.isnan(spread), np.inf, RANGE_IN_ERRORS * spread)
    reach = np.maximum(reach, 1e-9 * np.maximum(np.abs(solution.point), objective.typical))
    points = np.vstack([solution.point - reach, solution.point + reach, *([] if acceptable is None else [acceptable])])
    ranges = objective.values(np.array([points.min(axis=0), points.max(axis=0)]))
    return np.where(np.isnan(spread), objective.bounds, ranges)


def _cause(names: list[str], covariance: Covariance, column: int) -> str:
    if covariance.inert[column]:
        return "it has no effect on the observations"
    partners = [names[other] for other in np.flatnonzero(covariance.trades[column])]
    return f"it trades off against {', '.join(partners) or 'the other parameters'}"


def bound_note(objective: Objective, solution: Solution, slopes: Slopes, column: int) -> list[str]:
    # The optimiser nears a bound from inside and never lands on it.
    effect = float(np.linalg.norm(np.nan_to_num(slopes.matrix[:, column])))
    size = objective.sizes(solution.point, slopes.matrix)[column]
    near = 1e-3 * min(size, 1 / effect if effect else np.inf)
    gaps = (solution.point - objective.lower)[column], (objective.upper - solution.point)[column]
    return [note for note, gap in zip(AT_BOUND, gaps, strict=True) if gap <= near]
