"""The suspect samples of a fit: those that are implausible, and those on which an estimate or an indicator hangs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from calibrate.fitting.deletion import Deletions, LinearModel
from calibrate.fitting.descent import descend
from calibrate.fitting.differences import Array, Indices
from calibrate.fitting.outliers import implausible_samples, normal_scores
from calibrate.fitting.precision import AT_BOUND
from calibrate.fitting.stage_result import StageResult
from calibrate.problem import Problem

MOST_REFITS = 3
REFIT_TOLERANCE = 0.05  # in deviance


@dataclass(frozen=True)
class _Part:
    """A stage, and the `columns` of the parameters whose final estimates are its own."""

    result: StageResult
    columns: list[int]
    model: LinearModel
    whole: Deletions

    @property
    def names(self) -> list[str]:
        return [self.result.objective.names[column] for column in self.columns]


class Influence:
    """Finds the suspects among each stage's samples, and counts the runs that this takes."""

    def __init__(self, problem: Problem, values: Mapping[str, float], stages: Sequence[StageResult]) -> None:
        self.problem, self.values, self.runner = problem, values, stages[-1].objective.runner
        self.runs = self.failed_runs = 0
        last = {name: result for result in stages for name in result.objective.problem.names}
        self.parts = []
        for result in stages:
            objective, optimum = result.objective, result.optimum
            columns = [column for column, name in enumerate(objective.problem.names) if last[name] is result]
            if columns and not objective.fits_exactly(optimum.solution):
                held = np.array([bool(set(AT_BOUND) & set(notes)) for notes in result.precision.notes])
                model = LinearModel(objective, optimum.solution, optimum.jacobian, ~held)
                self.parts.append(_Part(result, columns, model, model.deletions()))

        outputs = [] if problem.outputs is None else problem.outputs.table.to_dict("records")
        # Among a study's outputs, the indicators are the budget figures that belong to no one variable.
        chosen = [k for k, each in enumerate(outputs) if each.get("kind") == "budget" and not each.get("variable")]
        self.indicators = [str(outputs[k]["output"]) for k in chosen]
        self._evaluate = partial(_indicators, problem, len(problem.observations) + np.array(chosen, dtype=np.intp))
        self.centre = self._indicators([{}])[0]
        self.gradients = [self._gradient(part) for part in self.parts]
        variances = [
            np.einsum("ik,ij,jk->k", gradient, part.whole.covariance[np.ix_(part.columns, part.columns)], gradient)
            for part, gradient in zip(self.parts, self.gradients, strict=True)
        ]
        self.stderr = np.sqrt(sum(variances, np.zeros(len(self.indicators))))
        self.stderr[~(self.stderr > 1e-9 * np.abs(self.centre))] = np.nan  # no parameter acts on it

    def suspects(self) -> list[dict[str, Any]]:
        """A record for each suspect in each stage."""
        return [each for both in zip(self.parts, self.gradients, strict=True) for each in self._suspects(*both)]

    def _suspects(self, part: _Part, gradient: Array) -> list[dict[str, Any]]:
        result, columns = part.result, part.columns
        objective, point = result.objective, result.optimum.solution.point
        implausible = implausible_samples(part.model)
        rows = sorted(implausible, key=lambda row: -abs(implausible[row]))
        # A gross error pulls the fit away from its neighbours, so these are judged without it.
        moves = part.model.deletions(rows).moves if rows else part.whole.moves.copy()
        scores = normal_scores(part.model, rows)
        moves[rows], scores[rows] = part.whole.moves[rows], [implausible[row] for row in rows]
        moves = np.clip(point + moves, objective.lower, objective.upper) - point
        changes = moves[:, columns] @ gradient
        refitted = [row for row in rows[:MOST_REFITS] if self._refit(part, row, moves[row], changes[row])]

        shown = [column for column in columns if not objective.terms[column]]
        names = [*(objective.names[column] for column in shown), *self.indicators]
        with np.errstate(all="ignore"):
            shifts = np.nan_to_num(np.hstack([moves[:, shown] / result.precision.spread[shown], changes / self.stderr]))
        estimates = np.r_[objective.values(point)[shown], self.centre]
        records = []
        for row in sorted({*rows, *np.flatnonzero((np.abs(shifts) > 1).any(axis=1)).tolist()}):
            record = {"row": int(result.rows[row]), "score": scores[row], "implausible": row in implausible}
            if names:
                most = int(np.abs(shifts[row]).argmax())
                without = np.r_[objective.values(point + moves[row])[shown], self.centre + changes[row]]
                also = [names[k] for k in np.argsort(-np.abs(shifts[row]))[1:] if abs(shifts[row, k]) > 1]
                record |= {"moves": names[most], "shift": shifts[row, most], "also_moves": ", ".join(also)}
                record |= {"estimate": estimates[most], "without": without[most]}
            records.append(record | {"refitted": row in refitted})
        return records

    def _refit(self, part: _Part, row: int, move: Array, change: Array) -> bool:
        """Replaces the linear `move` and `change`, which miss how a gross error shifts the weights."""
        shared, optimum = part.result.objective, part.result.optimum
        solution, kept = optimum.solution, np.arange(len(optimum.solution.predictions)) != row
        objective = shared.fresh(shared.problem.select(rows=kept))
        if objective.names != shared.names:
            return False
        if (start := objective.solution(solution.point, solution.predictions[kept], solution.errors)) is None:
            return False
        budget = part.result.stage.max_runs or 1
        descent = descend(objective, start, optimum.jacobian, max_runs=budget, tolerance=REFIT_TOLERANCE)
        self.runs, self.failed_runs = self.runs + objective.runs, self.failed_runs + objective.failed_runs
        move[:] = descent.solution.point - solution.point
        values = objective.values(descent.solution.point)[part.columns]
        change[:] = self._indicators([dict(zip(part.names, values, strict=True))])[0] - self.centre
        return True

    def _gradient(self, part: _Part) -> Array:
        """The slopes of the indicators: (the part's columns, indicators)."""
        objective, point = part.result.objective, part.result.optimum.solution.point
        steps = part.result.optimum.jacobian.lengths(objective, point)
        # Indicators are sums over whole runs, with more round-off than a single prediction.
        steps = np.fmax(steps, 1e-3 * np.minimum(part.result.precision.spread, objective.widths))
        steps = np.where(point + steps <= objective.upper, steps, -steps)
        moved = objective.values(point + steps)
        found = self._indicators([{objective.names[column]: moved[column]} for column in part.columns])
        return np.asarray(np.nan_to_num((found - self.centre) / steps[part.columns, None]))

    def _indicators(self, changes: Sequence[Mapping[str, float]]) -> Array:
        if not self.indicators:
            return np.zeros((len(changes), 0))
        sets = np.array([[{**self.values, **each}[name] for name in self.problem.names] for each in changes])
        self.runs += len(sets)
        return self.runner.map(self._evaluate, sets)


def _indicators(problem: Problem, columns: Indices, sets: Array) -> Array:
    return problem.outputs_matrix(sets)[:, columns]
