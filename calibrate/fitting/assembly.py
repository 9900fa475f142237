"""Puts the result of a fit together from its stages."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.fitting.differences import Array
from calibrate.fitting.influence import Influence
from calibrate.fitting.objective import is_term
from calibrate.fitting.optima import RIVAL
from calibrate.fitting.precision import AT_BOUND
from calibrate.fitting.result import FitResult
from calibrate.fitting.stage_result import StageResult
from calibrate.fitting.suspects import suspect_warnings, suspects_table
from calibrate.options import listed, remark_sentences
from calibrate.problem import Problem

NOT_FITTED = "not fitted: no stage names it"
WORRYING_FAILURES = 0.01
PRIOR_WIDTHS = 3


def assemble(
    problem: Problem, values: dict[str, float], predictions: Array, stages: Sequence[StageResult], influence: bool
) -> FitResult:
    """Each parameter takes its error from the last stage that fitted it. The error parameters suit the final values."""
    likelihood = problem.likelihood
    if not np.isfinite(predictions).all():
        raise InputError(
            "The run with the fitted values fails for observations that no stage used. Add a stage on them."
        )
    errors = likelihood.best_errors(predictions, stages[-1].optimum.solution.errors)
    table, covariance, correlation = _estimates(problem, values | errors, predictions, stages)
    reported = [parameter for parameter in problem.parameters if not is_term(parameter)]

    runs = sum(result.optimum.runs for result in stages)
    failed_runs = sum(result.optimum.failed_runs for result in stages)
    warnings = [text for result in stages for text in _stage_warnings(problem, result, len(stages) > 1)]
    optima = _optima(problem, values | errors, predictions, stages, table["stage"])
    if rivals := int((optima["delta"][1:] < RIVAL).sum()):
        warnings.append(
            f"The fit found {rivals + 1} distinct optima that suit the data about equally well. Its values and "
            "standard errors describe the first alone: see the table of optima, and take intervals from the posterior."
        )
    warnings += remark_sentences((p.name, note) for p in reported for note in table["note"][p.name].split("; "))
    fitted = [parameter for parameter in reported if table["stage"][parameter.name]]
    if strained := [p.name for p in fitted if abs(p.prior_residual(values[p.name])) > PRIOR_WIDTHS]:
        warnings.append(
            f"The fit puts {listed(strained)} over {PRIOR_WIDTHS} standard deviations from the centre of the prior. "
            "Either the prior is wrong, or the value makes up for something that the model lacks."
        )
    records: list[dict[str, Any]] = []
    if influence:
        analysis = Influence(problem, values, stages)
        records = analysis.suspects()
        runs, failed_runs = runs + analysis.runs, failed_runs + analysis.failed_runs
    suspects = suspects_table(problem.observations, predictions, records)
    warnings += suspect_warnings(suspects, likelihood)
    if failed_runs > WORRYING_FAILURES * runs:
        text = f"{failed_runs} of the fit's {runs} model runs failed. It treated those values as impossible."
        warnings.append(f"{text} {stages[-1].objective.runner.failures.example()}".strip())
    return FitResult(
        parameters=table.loc[problem.names],
        error_parameters=table.drop(index=problem.names),
        values=values | errors,
        covariance=covariance,
        correlation=correlation,
        predictions=predictions,
        log_likelihood=float(likelihood.log_likelihood(predictions, errors)[0]),
        starts=_by_stage(stages, [result.optimum.starts for result in stages]),
        optima=optima,
        ranges=_by_stage(stages, [_ranges(result, table) for result in stages]),
        converged=not any(result.optimum.failure for result in stages),
        warnings=list(dict.fromkeys(warnings)),
        suspects=suspects,
        observations=problem.observations,
        fixed=dict(problem.fixed),
        runs=runs,
        failed_runs=failed_runs,
    )


def _optima(
    problem: Problem,
    values: dict[str, float],
    predictions: Array,
    stages: Sequence[StageResult],
    last: "pd.Series[str]",
) -> pd.DataFrame:
    """The fit's own values, then each stage's other optima in their place, all scored on the whole problem."""
    whole = stages[-1].objective.fresh(problem)
    final = whole.point(np.array([values[name] for name in whole.names]))
    found = [(whole.solution(final, predictions, values), stages[-1].optimum.optima[0][1], stages[-1].stage.name)]
    for result in stages:
        names = result.objective.problem.names
        if not (last[names] == result.stage.name).any():
            continue  # later stages have fitted all of these again
        for solution, count in result.optimum.optima[1:]:
            own = values | dict(zip(names, result.objective.values(solution.point), strict=False))
            known = solution.predictions if len(stages) == 1 and len(solution.predictions) == len(predictions) else None
            point = whole.point(np.array([own[name] for name in whole.names]))
            found.append((whole.solution(point, known, values), count, result.stage.name))
    rows: list[dict[str, Any]] = []
    for scored, count, stage in found:
        if scored is not None:
            named = dict(zip(whole.names, whole.values(scored.point), strict=True)) | scored.errors
            row = {"stage": stage, "deviance": scored.deviance, "starts": count}
            rows.append(row | {f"value.{name}": named[name] for name in values})
    table = pd.DataFrame([rows[0], *sorted(rows[1:], key=lambda row: row["deviance"])])
    table.insert(0, "optimum", np.arange(1, len(table) + 1))
    table.insert(3, "delta", table["deviance"] - table["deviance"][0])
    return table


def _estimates(
    problem: Problem, values: dict[str, float], predictions: Array, stages: Sequence[StageResult]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The table of all parameters, their covariance and their correlation."""
    parameters, likelihood = [*problem.parameters, *problem.likelihood.parameters], problem.likelihood
    index, count = pd.Index([parameter.name for parameter in parameters], name="name"), len(problem.parameters)
    stderrs = likelihood.error_stderr(predictions, values)
    covariance = np.diag([np.nan] * count + [stderrs[p.name] ** 2 for p in likelihood.parameters])
    notes, stage = [NOT_FITTED] * count, np.full(len(index), "", dtype=object)
    for parameter in likelihood.parameters:
        reached = np.isclose(values[parameter.name], [parameter.lower, parameter.upper], rtol=1e-3, atol=0)
        notes.append("; ".join(note for note, at in zip(AT_BOUND, reached, strict=True) if at))

    for result in stages:
        objective = result.objective
        # An offset is estimated again under the study's error model, so another model's error for it is void.
        own = index.get_indexer(
            pd.Index(objective.names if result.stage.errors == "study" else objective.problem.names)
        )
        covariance[own, :] = covariance[:, own] = 0.0
        covariance[np.ix_(own, own)] = result.precision.covariance[: len(own), : len(own)]
        stage[own] = result.stage.name
        for row, used, remarks in zip(own, objective.parameters, result.precision.notes, strict=False):
            narrowed = {
                AT_BOUND[0]: used.lower != parameters[row].lower,
                AT_BOUND[1]: used.upper != parameters[row].upper,
            }
            notes[row] = "; ".join(f"{note} of its reduced range" if narrowed.get(note) else note for note in remarks)

    stderr = np.sqrt(np.diag(covariance))
    covariance[np.isnan(stderr), :] = covariance[:, np.isnan(stderr)] = np.nan
    # Nothing is known of the correlation between parameters that were not fitted together.
    together = ((stage[:, None] == stage) & (stage != "")) | np.eye(len(stage), dtype=bool)
    with np.errstate(all="ignore"):
        correlation = np.where(together, np.clip(covariance / np.outer(stderr, stderr), -1, 1), np.nan)
    rows = [
        (
            values[p.name],
            stderr[i],
            p.unit,
            notes[i],
            p.value,
            p.lower,
            p.upper,
            stage[i],
            p.kind if i < count else "error",
        )
        for i, p in enumerate(parameters)
    ]
    table = pd.DataFrame(rows, index, ["value", "stderr", "unit", "note", "start", "lower", "upper", "stage", "kind"])
    return table, pd.DataFrame(covariance, index, list(index)), pd.DataFrame(correlation, index, list(index))


def _ranges(result: StageResult, table: pd.DataFrame) -> pd.DataFrame:
    objective, names = result.objective, result.objective.problem.names
    ranges = pd.DataFrame(
        {
            "name": names,
            "value": objective.values(result.optimum.solution.point)[: len(names)],
            "lower": result.ranges[0, : len(names)],
            "upper": result.ranges[1, : len(names)],
            "nominal_lower": table["lower"][names].to_numpy(),
            "nominal_upper": table["upper"][names].to_numpy(),
            "unit": table["unit"][names].to_numpy(),
        }
    )
    return ranges[~objective.terms[: len(names)]]


def _by_stage(stages: Sequence[StageResult], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(tables, keys=[result.stage.name for result in stages], names=["stage"])
    return joined.reset_index("stage").reset_index(drop=True)


def _stage_warnings(problem: Problem, result: StageResult, one_of_several: bool) -> list[str]:
    subject = f"Stage {result.stage.name!r} of the fit" if one_of_several else "The fit"
    warnings = list(result.precision.warnings)
    if result.optimum.failure:
        warnings.insert(0, f"{subject} has not converged: {result.optimum.failure}.")
    if np.isnan(result.optimum.starts["deviance"].iloc[0]):
        warnings.append(f"{subject} could not start from the given values, where the run fails, and used other starts.")
    used = {(group.source, group.variable) for group in result.objective.likelihood.groups}
    models = [group.model for group in problem.likelihood.groups if (group.source, group.variable) in used]
    if result.stage.errors == "independent" and any(model.correlated for model in models):
        warnings.append(
            "Standard errors from a stage with independent errors are too small, since the study's errors are "
            "correlated. Take intervals from the posterior."
        )
    return warnings
