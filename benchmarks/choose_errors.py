"""Ranks error models for each variable of a study, on its calibration samples alone.

python benchmarks/choose_errors.py configs/scheldt-2003

The model is fitted under the study's [errors]. Each candidate is then scored on that fit's residuals: by BIC, and by
cross-validation in which two months at a time are left out of the estimate of the error parameters. `--refit` leaves
them out of the whole fit instead, for the study's own error models.
"""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from calibrate import ErrorModel, Estimate, Problem, fit, load_study
from calibrate.errors import InputError
from calibrate.likelihood import Likelihood
from calibrate.parameters import Array
from calibrate.sampling.predictive import coverage, predictive_table

CORRELATIONS = {
    "independent": (),
    "along": ("correlation_length",),
    "time": ("correlation_time",),
    "along+time": ("correlation_length", "correlation_time"),
}


def candidates(values: pd.Series, offset: float | Estimate | None) -> Iterator[tuple[str, ErrorModel]]:
    shapes: dict[str, dict] = {name: {"distribution": name} for name in ("normal", "student_t")}
    shapes |= {f"{name} relative": shape | {"relative_scale": Estimate()} for name, shape in shapes.items()}
    for name, share in itertools.product(("lognormal", "log_student_t"), (0, 0.1, 0.3, 1)):
        log_offset = float(f"{share * values.median():.1g}")
        shapes[f"{name} +{log_offset:g}"] = {"distribution": name, "log_offset": log_offset}
    for (name, shape), (link, terms) in itertools.product(shapes.items(), CORRELATIONS.items()):
        if not ("student" in name and "correlation_time" in terms):
            yield f"{name}, {link}", ErrorModel(**shape, **dict.fromkeys(terms, Estimate()), offset=offset)


def folds(table: pd.DataFrame) -> list[Array]:
    block = ((table.groupby("cruise")["time"].transform("min").dt.month - 1) // 2).to_numpy()
    return [block == index for index in np.unique(block)]


def held_out(likelihood: Likelihood, table: pd.DataFrame, predicted: Array, errors: dict[str, float]) -> pd.DataFrame:
    return predictive_table(likelihood, table, predicted[None], pd.DataFrame([errors]))


def score(table: pd.DataFrame, key: tuple[str, str], model: ErrorModel) -> dict[str, float]:
    predicted = table["predicted"].to_numpy()
    whole = Likelihood(table, {key: model})
    best = whole.best_errors(predicted)
    estimated = len(best) + (model.log_offset > 0)
    bic = -2 * whole.log_likelihood(predicted, best)[0] + estimated * np.log(len(table))
    density, checks = 0.0, []
    for out in folds(table):
        errors = Likelihood(table[~out], {key: model}).best_errors(predicted[~out])
        density += Likelihood(table[out], {key: model}).log_likelihood(predicted[out], errors)[0]
        checks.append(held_out(whole, table[out], predicted[out], errors))
    half, most = coverage(pd.concat(checks)).to_dict("records")
    return {"bic": bic, "cv": -2 * density, "in_50": half["covered"], "in_90": most["covered"], "width": most["width"]}


def rank(problem: Problem, predictions: Array, shown: int) -> None:
    for group in problem.likelihood.groups:
        table = problem.observations.assign(predicted=predictions).iloc[np.sort(group.rows)]
        scores = {}
        for name, model in candidates(table["value"], group.model.offset):
            if model.correlation_length is None or table["position"].nunique() > 1:
                try:
                    scores[name + " *" * (model == group.model)] = score(table, (group.source, group.variable), model)
                except InputError:
                    continue  # a combination that these observations do not support
        found = pd.DataFrame(scores).T.sort_values("bic")
        found[["bic", "cv"]] -= found[["bic", "cv"]].min()
        wanted = (np.arange(len(found)) < shown) | found.index.str.contains(r"\*|^normal, independent")
        print(f"\n{group.variable} ({group.source}); * is the study's\n{found[wanted].round(2)}", flush=True)


def refit(problem: Problem) -> None:
    checks, density = [], 0.0
    for out in folds(problem.observations):
        values = fit(problem.select(rows=~out)).values
        part = problem.select(rows=out)
        predicted = problem.predict(values)[0, out]
        density += part.likelihood.log_likelihood(predicted, values)[0]
        checks.append(held_out(problem.likelihood, part.observations, predicted, values))
    print(coverage(pd.concat(checks, ignore_index=True)).round(2).to_string(), f"\ncv {-2 * density:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--refit", action="store_true")
    parser.add_argument("--shown", type=int, default=6)
    arguments = parser.parse_args()
    study = load_study(arguments.study)
    problem = study.problem()
    for stages in (study.settings.fit.stages, ()):
        best = fit(problem, stages=stages)
        problem = problem.with_parameters(replace(p, value=best.values[p.name]) for p in problem.parameters)
    print(pd.concat([best.parameters, best.error_parameters])[["value", "stderr", "note"]].to_string(), flush=True)
    if arguments.refit:
        refit(problem)
    else:
        rank(problem, best.predictions, arguments.shown)
