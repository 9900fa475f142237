"""How well the data pin an optimum down: covariance, notes on single parameters, and reduced ranges."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calibrate.fitting.covariance import Covariance, covariance_of
from calibrate.fitting.differences import Array, Indices
from calibrate.fitting.jacobian import Jacobian
from calibrate.fitting.objective import Objective, Solution
from calibrate.fitting.probing import FAINT, Probe
from calibrate.options import listed

RANGE_IN_ERRORS = 3.0
ROUGH_STDERR = 0.1  # the relative error of a derivative
FLAT_PRIOR_SD = 12**-0.5  # of a uniform distribution of width 1
OFF_CENTRE = 0.5  # a normal score: the outer 30% of a range, on either side

NOT_IDENTIFIABLE = "not identifiable"
POORLY_DETERMINED = "poorly determined"
NO_STDERR = "without a standard error"
IN_STEPS = "the predictions respond only to large changes of it"
AT_BOUND = ("at the lower bound", "at the upper bound")
TOWARDS_BOUND = (
    "pulled to its lower bound by the data, which give it only a ceiling",
    "pulled to its upper bound by the data, which give it only a floor",
)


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


def assess(objective: Objective, optimum: Solution, jacobian: Jacobian, probes: Mapping[int, Probe]) -> Precision:
    """The covariance at an optimum, and what must be said of each parameter."""
    matrix, warnings, freedom = np.nan_to_num(jacobian.matrix), [], []
    data_rows = len(matrix) - len(objective.informed)
    # What draws a central estimate off its bounds is no knowledge, and makes no standard error smaller.
    centring = data_rows + np.flatnonzero(np.isin(objective.informed, list(objective.centred)))
    matrix[centring] = 0.0
    pulled = _pulled_to_bounds(objective, optimum, matrix, centring)
    # Terms outnumber what data can tell apart, so they keep their priors even where the others go without.
    from_data = covariance_of(
        matrix[np.r_[np.ones(data_rows, dtype=bool), objective.terms[objective.informed]]], jacobian.errors
    )
    leverage = covariance_of(matrix, jacobian.errors).leverage
    # A scale estimated from the same residuals is too small by the degrees of freedom that the fit has used.
    for group in objective.likelihood.groups:
        if "scale" in group.parameters:
            left = len(group.rows) - float(leverage[group.rows].sum())
            if left < 0.01:
                left = 0.0
                warnings.append(
                    f"The {len(group.rows)} observations{f' of {group.variable}' if group.variable else ''} are too "
                    "few to give both the parameters and the size of their errors. State their scale, or add more."
                )
            matrix[group.rows] *= np.sqrt(left / len(group.rows))
            freedom.append(left)

    covariance = covariance_of(matrix, jacobian.errors).matrix
    notes = [bound_note(objective, optimum, jacobian, column) for column in range(len(covariance))]
    for column, own in enumerate(notes):
        own += [pulled[column]] if column in pulled and not own else []
        spread, probe = np.sqrt(covariance[column, column]), probes.get(column)
        if np.isnan(jacobian.matrix[:, column]).any():
            own.append(f"{NO_STDERR}: the runs next to this value fail")
        elif objective.terms[column]:
            continue
        elif probe and probe.effect >= FAINT and (jacobian.stepwise[column] or not jacobian.effects[column]):
            own.append(f"{NO_STDERR}: {IN_STEPS}, so take its interval from a profile or the posterior")
            covariance[column, :] = covariance[:, column] = np.nan
        elif from_data.undetermined[column]:
            by_prior = "" if np.isnan(spread) else ", so that a prior sets its error"
            own.append(f"{NOT_IDENTIFIABLE}: {_cause(objective, jacobian, from_data, column, probe)}{by_prior}")
        elif np.isnan(spread):
            own.append(f"{NO_STDERR}: there are too few observations")
        elif spread > FLAT_PRIOR_SD * (objective.upper - objective.lower)[column]:
            own.append(f"{POORLY_DETERMINED}: the data say less about it than its bounds do")
    stderr = np.sqrt(np.diag(covariance))
    if rough := np.flatnonzero((jacobian.errors > ROUGH_STDERR) & ~np.isnan(stderr) & ~objective.terms).tolist():
        warnings.append(
            f"The model's output is rounded or noisy, so the standard error is only a rough one for "
            f"{listed([objective.names[column] for column in rough])}. Let the model give more digits."
        )

    stretch = np.where(objective.log, objective.values(optimum.point), 1.0)
    covariance *= np.outer(stretch, stretch)
    return Precision(covariance, stderr, from_data, notes, sum(freedom) if freedom else np.inf, warnings)


def _pulled_to_bounds(objective: Objective, optimum: Solution, matrix: Array, centring: Indices) -> dict[int, str]:
    """Notes on estimates well off the middle of their range, whose mode lies on the bound if the model is linear."""
    from scipy.optimize import lsq_linear

    residuals, columns = objective.residuals_at(optimum), list(objective.centred)
    scores = residuals[centring]
    if not (np.abs(scores) > OFF_CENTRE).any():
        return {}
    residuals[centring] = 0.0
    sizes = np.linalg.norm(matrix, axis=0)
    sizes[sizes == 0] = 1.0
    limits = (objective.lower - optimum.point) * sizes, (objective.upper - optimum.point) * sizes
    reached = lsq_linear(matrix / sizes, -residuals, limits, method="bvls").active_mask[columns]
    sides = zip(columns, reached, reached * scores, strict=True)
    return {column: TOWARDS_BOUND[int(side > 0)] for column, side, outwards in sides if outwards > OFF_CENTRE}


def reduced_ranges(objective: Objective, solution: Solution, spread: Array, acceptable: Array | None) -> Array:
    """Lower and upper values: three standard errors each way, widened to hold every acceptable set of a search.

    A parameter without a standard error keeps its whole range.
    """
    reach = np.where(np.isnan(spread), np.inf, RANGE_IN_ERRORS * spread)
    reach = np.maximum(reach, 1e-12 * np.maximum(np.abs(solution.point), objective.typical))
    points = np.vstack([solution.point - reach, solution.point + reach, *([] if acceptable is None else [acceptable])])
    ranges = objective.values(np.array([points.min(axis=0), points.max(axis=0)]))
    return np.where(np.isnan(spread), objective.bounds, ranges)


def without_effect(objective: Objective, column: int, probe: Probe | None) -> str:
    """What may be said of a parameter whose derivative is zero, after moving it has changed little or nothing."""
    ranged = objective.parameters[column].has_proper_prior
    if probe is None:
        return "small changes of it do nothing here"
    if np.isnan(probe.effect):
        return "small changes of it do nothing, and the model fails at larger ones"
    if probe.masked:
        return "it acts only at other values of the other parameters"
    if probe.effect > 0:
        return f"{'its whole range' if ranged else 'every value tried'} changes the predictions too little to tell"
    return "it has no effect on the observations" + " at any value tried (it has no range)" * (not ranged)


def _cause(objective: Objective, jacobian: Jacobian, covariance: Covariance, column: int, probe: Probe | None) -> str:
    if covariance.inert[column]:
        return without_effect(objective, column, probe)
    partners = np.flatnonzero(covariance.trades[column] & ~objective.terms)
    noisy = ", as far as the model's rounded or noisy output can show" * (jacobian.noise > 1e-3)
    return f"it trades off against {', '.join(objective.names[p] for p in partners) or 'the other parameters'}{noisy}"


def bound_note(objective: Objective, solution: Solution, jacobian: Jacobian, column: int) -> list[str]:
    """The note on a bound that a parameter has reached, if it has."""
    # The optimiser nears a bound from inside and never lands on it.
    effect = float(np.linalg.norm(np.nan_to_num(jacobian.matrix[:, column])))
    near = 1e-3 * min(jacobian.sizes(objective, solution.point)[column], 1 / effect if effect else np.inf)
    gaps = (solution.point - objective.lower)[column], (objective.upper - solution.point)[column]
    return [note for note, gap in zip(AT_BOUND, gaps, strict=True) if gap <= near]
