"""Ranks error models for each variable of a study, on its calibration samples alone.

    python benchmarks/choose_errors.py configs/scheldt-2003 [--refit NH4]

Each candidate is scored on the residuals of the study's fit: by BIC, and by cross-validation in which two months at a
time are left out of the estimate of the error parameters. An error model also moves the model's parameters, so
`--refit` takes one variable's leading candidates and leaves those months out of a fit of everything.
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
from calibrate.likelihood.groups import Group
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
            model = ErrorModel(**shape, **dict.fromkeys(terms, Estimate()), offset=offset)
            yield f"{name}, {link}", model
            if "correlation_length" in terms:
                yield f"{name}, smooth {link}", replace(model, smooth=True)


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
    return {"bic": bic} | summary(density, pd.concat(checks))


def summary(density: float, checks: pd.DataFrame) -> dict[str, float]:
    half, most = coverage(checks).to_dict("records")
    return {"cv": -2 * density, "in_50": half["covered"], "in_90": most["covered"], "width": most["width"]}


def ranking(problem: Problem, predictions: Array, group: Group) -> pd.DataFrame:
    table = problem.observations.assign(predicted=predictions).iloc[np.sort(group.rows)]
    scores = {}
    for name, model in candidates(table["value"], group.model.offset):
        if model.correlation_length is None or table["position"].nunique() > 1:
            try:
                found = score(table, (group.source, group.variable), model)
            except InputError:
                continue  # a combination that these observations do not support
            scores[name + " *" * (model == group.model)] = found | {"model": model}
    return pd.DataFrame.from_dict(scores, orient="index").sort_values("bic")


def refit(problem: Problem, key: tuple[str, str], model: ErrorModel) -> dict[str, float]:
    """`cv` scores this variable's left-out samples one by one, because no interval is conditioned on its neighbours."""
    problem = problem.with_errors(problem.errors | {key: model})
    alone = replace(model, correlation_length=None, correlation_time=None, independent_share=None, smooth=False)
    own = ((problem.observations["source"] == key[0]) & (problem.observations["variable"] == key[1])).to_numpy()
    checks, density = [], 0.0
    for out in folds(problem.observations):
        values = fit(problem.select(rows=~out)).values
        table, predicted = problem.observations[out & own], problem.predict(values)[0, out & own]
        density += Likelihood(table, {key: alone}).log_likelihood(predicted, values)[0]
        checks.append(held_out(problem.likelihood, table, predicted, values))
    return summary(density, pd.concat(checks))


def show(title: str, scores: pd.DataFrame) -> None:
    relative = scores.assign(**{name: scores[name] - scores[name].min() for name in ("bic", "cv") if name in scores})
    print(f"\n{title}; * is the study's\n{relative.round(2).to_string()}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--refit", metavar="VARIABLE")
    parser.add_argument("--shown", type=int, default=6)
    arguments = parser.parse_args()
    study = load_study(arguments.study)
    problem = study.problem()
    best = fit(problem, stages=study.settings.fit.stages)
    problem = problem.with_parameters(replace(p, value=best.values[p.name]) for p in problem.parameters)
    for group in problem.likelihood.groups:
        if arguments.refit not in (None, group.variable):
            continue
        found, key = ranking(problem, best.predictions, group), (group.source, group.variable)
        leading = (np.arange(len(found)) < arguments.shown) | found.index.str.contains(r"\*|^normal, independent")
        show(f"{group.variable} ({group.source})", found[leading].drop(columns="model"))
        if arguments.refit:
            refitted = {name: refit(problem, key, model) for name, model in found["model"][: arguments.shown].items()}
            show("With everything refitted", pd.DataFrame(refitted).T)
