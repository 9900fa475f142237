"""Chooses the parameters and stages for the fit of scheldt-2003, without the validation years.

    python benchmarks/choose_fit.py

Every set-up is fitted on 2003. A score is an RMSE over that of the paper's parameters. Among the set-ups that gain
5% in every variable on held-out cruises of 2003 (every fourth in turn), the choice is the one with the lowest mean
score in 1999 and 2000.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from earlier_years import STUDY, development_problem

from calibrate import Prior, fit, load_study

FOLDS = 4
CLEAR_GAIN = 0.95
SCORED = ["NH4", "NO3", "O2"]
FITTED = [*SCORED, "BOD", "TOC"]
NITRIFICATION = ["nitrification_rate", "salinity_inhibition", "marine_nitrification_share", "q10"]
FIVE_RATES = [*NITRIFICATION[:3], "fast_mineralisation_rate", "piston_velocity", "downstream.DOC"]
TEN = [*FIVE_RATES, "q10", "production_rate", "oxygen_inhibition", "upstream.particulate_N"]
PARAMETER_SETS = {
    "five rates": FIVE_RATES,
    "five rates, q10": [*FIVE_RATES, "q10"],
    "ten": TEN,
    "ten, O2 half-saturation": [*TEN, "oxygen_half_saturation"],
    "ten, river NH4 factor": [*TEN, "upstream.NH4.factor"],
}
EXTRA_PRIORS = {
    "oxygen_half_saturation": Prior("lognormal", median=30, log_sd=0.5),
    "upstream.NH4.factor": Prior("normal", mean=1, sd=0.1),
}


def plans(names):
    first = [name for name in names if name in NITRIFICATION or name in EXTRA_PRIORS]
    rest = [name for name in names if name not in first]
    stages = {
        "together": [(names, FITTED)],
        "together, without NO3": [(names, [name for name in FITTED if name != "NO3"])],
        "nitrification first, on NH4": [(first, ["NH4"]), (rest, FITTED)],
    }
    for label, plan in stages.items():
        yield label, [{"parameters": free, "variables": used, "errors": "independent"} for free, used in plan]


def set_ups(study):
    transport = study.settings.fit.stages[0]
    for label, names in PARAMETER_SETS.items():
        problem = study.problem(parameters=[*transport.parameters, *names])
        free = [replace(each, prior=EXTRA_PRIORS.get(each.name, each.prior)) for each in problem.parameters]
        for plan, stages in plans(names):
            yield (label, plan), problem.with_parameters(free), [transport, *stages]


def rmse(problem, predicted):
    samples = problem.observations
    return ((predicted - samples["value"]) ** 2).groupby(samples["variable"]).mean()[SCORED] ** 0.5


def predict(problem, values):
    return problem.predictor({name: np.array([value]) for name, value in values.items()})[0]


def main():
    study = load_study(STUDY)
    year, earlier = study.problem(), development_problem(study)
    samples = year.observations
    starts = samples[samples["source"] == "NIOZ"].groupby("cruise")["time"].min().to_numpy()
    fold = np.searchsorted(starts - np.timedelta64(4, "D"), samples["time"]) % FOLDS
    paper = {name: study.values[name] for name in study.settings.fit.stages[0].parameters}
    reference = {"2003": rmse(year, predict(year, paper)), "earlier": rmse(earlier, predict(earlier, paper))}

    scores = {}
    for name, problem, stages in set_ups(study):
        held_out = np.zeros(len(samples))
        for index in range(FOLDS):
            values = fit(problem.select(rows=fold != index), stages=stages).parameters["value"]
            held_out[fold == index] = predict(year, values)[fold == index]
        values = fit(problem, stages=stages).parameters["value"]
        found = {"2003": rmse(year, held_out), "earlier": rmse(earlier, predict(earlier, values))}
        scores[name] = pd.concat(found) / pd.concat(reference)
    table = pd.DataFrame(scores).T
    table["earlier", "mean"] = table["earlier"].mean(axis=1)
    table = table.sort_values(("earlier", "mean"))
    print(table.round(3).to_string(), "\nChosen:", table.index[(table["2003"] <= CLEAR_GAIN).all(axis=1)][0])


if __name__ == "__main__":
    main()
