"""What the sensitivities at one point say: each parameter's effect, and which can be estimated together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.fitting.covariance import covariance_of
from calibrate.fitting.differences import Array, Slopes, jacobian
from calibrate.fitting.objective import Objective, Solution
from calibrate.fitting.precision import FLAT_PRIOR_SD
from calibrate.identifiability.collinearity import Collinearity, Subset
from calibrate.options import listed

SUBSETS_SHOWN = 5  # of each size above two


@dataclass(frozen=True)
class Local:
    sensitivity: pd.DataFrame
    derivatives: pd.DataFrame
    collinearity: pd.DataFrame
    subset: pd.DataFrame
    index: float


def analyse(objective: Objective, solution: Solution, slopes: Slopes, limit: float, keep: Sequence[str]) -> Local:
    names, count = objective.problem.names, objective.model_count
    failed = [name for name, column in zip(objective.names, slopes.matrix.T, strict=True) if np.isnan(column).any()]
    if failed:
        raise InputError(f"The model fails at every small change of {listed(failed)}. Choose other values, or fix it.")

    weighted = slopes.matrix[: len(solution.predictions)]
    # What a source's offset can absorb tells nothing about the model.
    offsets, weighted = weighted[:, count:], weighted[:, :count]
    before = np.linalg.norm(weighted, axis=0)
    weighted = weighted - offsets @ np.linalg.lstsq(offsets, weighted)[0]
    weighted *= np.linalg.norm(weighted, axis=0) > 1e-7 * before
    ranged = np.isfinite(objective.widths[:count])
    reach = np.where(ranged, objective.widths[:count], objective.sizes(solution.point, slopes.matrix)[:count])
    scaled = -weighted * reach  # residuals fall as predictions rise

    collinearity = Collinearity(scaled)
    effects = collinearity.lengths
    strong = [column for column in range(count) if effects[column] > (1 / FLAT_PRIOR_SD if ranged[column] else 0)]
    required = tuple(names.index(name) for name in dict.fromkeys(keep))
    distinct = collinearity.largest_subset(limit, strong, required)
    chosen = _without_vague(
        scaled, distinct, [column for column in distinct if ranged[column] and column not in required]
    )
    reasons = [_reason(collinearity, names, column, distinct, column in strong) for column in range(count)]
    for column in set(distinct) - set(chosen):
        reasons[column] = "with the others free, the data say less about it than its bounds do"
    for column in required:
        reasons[column] = "kept on request"
    return Local(
        sensitivity=_sensitivity(objective, solution, scaled),
        derivatives=_derivatives(objective, solution, slopes),
        collinearity=_collinearity(collinearity, names, chosen),
        subset=pd.DataFrame({"name": names, "kept": [column in chosen for column in range(count)], "reason": reasons}),
        index=collinearity.index(chosen) if chosen else np.nan,
    )


def _without_vague(scaled: Array, subset: Subset, optional: list[int]) -> Subset:
    """Drops, worst first, members whose standard error is above that of a flat prior over their range."""
    while candidates := [row for row, column in enumerate(subset) if column in optional]:
        spread = np.sqrt(np.diag(covariance_of(scaled[:, subset], np.zeros(len(subset))).matrix))
        worst = max(candidates, key=lambda row: spread[row])
        if not spread[worst] > FLAT_PRIOR_SD:
            break
        subset = subset[:worst] + subset[worst + 1 :]
    return subset


def _reason(collinearity: Collinearity, names: list[str], column: int, chosen: Subset, strong: bool) -> str:
    if column in chosen:
        return "identifiable"
    if collinearity.lengths[column] == 0:
        return "it has no effect on the observations"
    if not strong:
        return "its whole range changes the predictions too little for these data to tell"
    rivals = listed([names[rival] for rival in collinearity.rivals(column, chosen)])
    index = collinearity.index((*chosen, column))
    shown = f"{index:.3g}" if np.isfinite(index) else "infinite"
    return f"its effect cannot be told from that of {rivals} (collinearity index {shown})"


def _sensitivity(objective: Objective, solution: Solution, scaled: Array) -> pd.DataFrame:
    problem = objective.problem
    table = pd.DataFrame(
        {
            "name": problem.names,
            "value": objective.values(solution.point)[: objective.model_count],
            "unit": [parameter.unit for parameter in problem.parameters],
            "effect": np.linalg.norm(scaled, axis=0),
            "mean": scaled.mean(axis=0),
            "min": scaled.min(axis=0),
            "max": scaled.max(axis=0),
        }
    )
    variables = problem.observations["variable"]
    for variable in filter(None, variables.unique()):
        table[f"effect.{variable}"] = np.linalg.norm(scaled[variables == variable], axis=0)
    return table.sort_values("effect", ascending=False, kind="stable", ignore_index=True)


def _derivatives(objective: Objective, solution: Solution, slopes: Slopes) -> pd.DataFrame:
    point = solution.point
    matrix = jacobian(objective.predict, point, solution.predictions, slopes.steps, objective.lower, objective.upper)
    matrix /= np.where(objective.log, objective.values(point), 1.0)
    return pd.DataFrame(matrix[:, : objective.model_count], columns=objective.problem.names)


def _collinearity(collinearity: Collinearity, names: list[str], chosen: Subset) -> pd.DataFrame:
    """Every pair, the least collinear subsets of each larger size, the chosen subset, and all parameters together."""
    found = collinearity.pairs()
    for best in collinearity.best_by_size(np.flatnonzero(collinearity.lengths).tolist())[2:]:
        found |= dict(list(best.items())[:SUBSETS_SHOWN])
    found |= {subset: collinearity.index(subset) for subset in (chosen, tuple(range(len(names)))) if subset}
    rows = [(len(subset), ", ".join(names[column] for column in subset), index) for subset, index in found.items()]
    table = pd.DataFrame(rows, columns=["size", "names", "index"])
    return table.sort_values(["size", "index"], kind="stable", ignore_index=True)
