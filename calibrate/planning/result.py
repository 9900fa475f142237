"""What `plan` returns, put together from the runs of the posterior's draws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.options import listed
from calibrate.parameters import Array
from calibrate.planning.stations import DROPPABLE_RISE
from calibrate.planning.worth import choose
from calibrate.tabled_result import TabledResult

_DISAGREEMENT = 0.15  # of the present standard deviation
_WORTH_TAKING = 0.05
_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Question:
    """A quantity, with its value in each draw."""

    name: str
    question: str
    label: str
    unit: str
    answers: Array


@dataclass(frozen=True, eq=False)
class Candidates:
    """`table` has variable, position, time, cost, unit and assumed. `errors` is their covariance."""

    table: pd.DataFrame
    predicted: Array  # draw, candidate
    errors: Array


@dataclass(frozen=True, repr=False, eq=False)
class PlanResult(TabledResult):
    """The samples most worth taking.

    Attributes
    ----------
    samples : DataFrame
        The chosen samples by `rank`, each with the question's standard deviation before and after it. The index is
        the candidate's row.
    candidates : DataFrame
        Every candidate, with the standard deviation after that sample alone.
    stations : DataFrame
        The standard deviation without each present station, and which stations could be dropped together.
    questions : DataFrame
        The question's value and standard deviation, now and after all the samples.
    findings, warnings : list of str
        The answer in plain words, and what a reader must know before using it.
    converged : bool
        Whether the posterior behind it had converged.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from calibrate import Parameter, Problem, plan
    >>> problem = Problem.from_function(lambda a: [a, 3 * a], [Parameter("a", 1, -9, 9)], [1, 3], sigma=1)
    >>> draws = pd.DataFrame({"a": np.random.default_rng(0).normal(1, 0.3, 200)})  # synthetic
    >>> plan(problem, draws, "a", jobs=1).samples["rank"].to_dict()
    {1: 1, 0: 2}
    """

    analysis: ClassVar[str] = "plan"
    heading: ClassVar[str] = "The samples most worth taking"
    table_names: ClassVar[tuple[str, ...]] = ("samples", "candidates", "stations", "questions")
    samples: pd.DataFrame
    candidates: pd.DataFrame
    stations: pd.DataFrame
    questions: pd.DataFrame
    findings: list[str]
    warnings: list[str]
    converged: bool = True


def joined(plans: Sequence[PlanResult]) -> PlanResult:
    samples, candidates, stations, questions = (
        pd.concat(getattr(plan, name) for plan in plans) for name in PlanResult.table_names
    )
    findings, warnings = ([text for plan in plans for text in getattr(plan, kind)] for kind in ("findings", "warnings"))
    return PlanResult(samples, candidates, stations, questions, findings, warnings)


def assemble(
    question: Question,
    candidates: Candidates,
    stations: pd.DataFrame,
    count: int,
    budget: float | None,
    rng: np.random.Generator,
) -> PlanResult:
    answers, costs = question.answers, candidates.table["cost"].to_numpy(dtype=float)
    if not np.ptp(answers) > 1e-12 * np.abs(answers).max():
        raise InputError(
            f"{question.label} is the same in every draw, so no sample can narrow it. Ask another question."
        )
    choice = choose(answers, candidates.predicted, candidates.errors, costs, count, budget or math.inf, rng)
    table = candidates.table.assign(name=question.name, sd=np.sqrt(np.diag(candidates.errors)))
    place, rest = ["variable", "position", "time"], ["cost", "sd", "unit", "assumed"]
    samples = table.iloc[choice.rows].assign(
        rank=np.arange(1, len(choice.rows) + 1), sd_before=choice.sds[:-1], sd_after=choice.sds[1:]
    )
    before, after = choice.sds[0], choice.sds[-1]
    summary = {"name": question.name, "question": question.question, "label": question.label}
    summary_table = pd.DataFrame([summary]).assign(value=np.median(answers), unit=question.unit, sd_before=before)
    warnings = []
    if choice.checked - after > _DISAGREEMENT * before:
        warnings.append(
            f"The narrowing promised for {question.label} is not confirmed: a check without linearity gives "
            f"{1 - choice.checked / before:.0%}, not {1 - after / before:.0%}. Raise `draws`, or trust the lower one."
        )
    if assumed := list(samples["variable"][samples["assumed"]].unique()):
        warnings.append(
            f"No data show the error of a measurement of {listed(assumed)}, so the plan for {question.label} assumes "
            "one. State your own under `sd`."
        )
    return PlanResult(
        samples[["name", "rank", *place, "sd_before", "sd_after", *rest]],
        table.assign(sd_after=choice.alone)[["name", *place, "sd_after", *rest]],
        stations.assign(name=question.name)[["name", *stations.columns]],
        summary_table.assign(sd_after=after, sd_checked=choice.checked, cost=samples["cost"].sum()),
        [_describe_samples(question, samples, 1 - after / before), *_describe_stations(question, stations, before)],
        warnings,
    )


def _describe_samples(question: Question, samples: pd.DataFrame, narrowing: float) -> str:
    if samples.empty:
        return f"None of the candidates, within the budget, would narrow the interval of {question.label}."
    best = [
        (row["variable"] or f"candidate {index}")
        + ("" if pd.isna(row["position"]) else f" at km {row['position']:.4g}")
        + ("" if pd.isna(row["time"]) else f" in {row['time']:%B}")
        for index, row in samples.head(_SHOWN).iterrows()
    ]
    count = f"{len(samples)} more sample{'s' * (len(samples) > 1)}"
    little = " That is little: the spread comes mostly from what these samples cannot show."
    text = f"{count} would narrow the interval of {question.label} by {narrowing:.0%}."
    return f"{text}{little * bool(narrowing < _WORTH_TAKING)} Most is to be had from {listed(best)}."


def _describe_stations(question: Question, stations: pd.DataFrame, before: float) -> list[str]:
    if stations.empty:
        return []
    best = stations.nlargest(1, "sd_without").iloc[0]
    text = (
        f"Of the present stations, {best['station']} says most about {question.label}: without it the interval would "
        f"be {best['sd_without'] / before - 1:.0%} wider."
    )
    if dropped := list(stations["station"][stations["droppable"]]):
        text += (
            f" For this question alone, dropping {listed(dropped, 12)} would widen it by under {DROPPABLE_RISE:.0%}."
        )
    return [text]
