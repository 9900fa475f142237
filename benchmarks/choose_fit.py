"""Compares set-ups for the fit of scheldt-2003 by cross-validation over the cruises of 2003, and no other year.

    python benchmarks/choose_fit.py

Every fourth cruise is held out in turn. A set-up's score is its RMSE on the held-out samples over that of the paper's
parameters, averaged over NIOZ's four variables. Each alternative differs from the study in one way.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from calibrate import Prior, fit, load_study

STUDY = Path(__file__).parent.parent / "configs/scheldt-2003"
FOLDS = 4
SCORED = ["salinity", "NH4", "NO3", "O2"]
RIVER_AMMONIUM = "upstream.NH4.factor"
NITRIFICATION = ("nitrification_rate", "salinity_inhibition", "marine_nitrification_share", "q10")
ADDITIONS = {
    "oxygen_half_saturation": Prior("lognormal", median=30, log_sd=0.5),
    "river_fast_share": None,
    "inhibition_exponent": None,
}


def alternatives(study):
    """Names, problems and stages. All but the first start from the study with the river's ammonium as measured."""
    transport, chemistry = study.settings.fit.stages
    yield "the study", study.problem(), [transport, chemistry]

    def stage(**changes):
        return chemistry.model_copy(update={"parameters": rates} | changes)

    problem = study.problem().fix({RIVER_AMMONIUM: 1})
    rates = tuple(name for name in chemistry.parameters if name != RIVER_AMMONIUM)
    yield "river ammonium as measured", problem, [transport, stage()]
    yield "and the study's error models", problem, [transport, stage(errors="study")]
    others = tuple(name for name in rates if name not in NITRIFICATION)
    first = stage(name="nitrification", parameters=NITRIFICATION, variables=("NH4",))
    rest = stage(parameters=others, variables=tuple(name for name in chemistry.variables if name != "NH4"))
    yield "and nitrification fitted to NH4 alone", problem, [transport, first, rest]
    for name, prior in ADDITIONS.items():
        added = replace(study.problem(parameters=[name]).parameters[0], prior=prior)
        wider = problem.with_parameters([*problem.parameters, added])
        yield f"and {name} free", wider, [transport, stage(parameters=(*rates, name))]


def main():
    study = load_study(STUDY)
    samples = study.problem().observations
    starts = samples[samples["source"] == "NIOZ"].groupby("cruise")["time"].min().to_numpy()
    fold = np.searchsorted(starts - np.timedelta64(4, "D"), samples["time"]) % FOLDS

    def rmse(predicted):
        return ((predicted - samples["value"]) ** 2).groupby(samples["variable"]).mean()[SCORED] ** 0.5

    paper = rmse(study.problem().predict()[0])
    for name, problem, stages in alternatives(study):
        held_out = np.zeros(len(samples))
        for index in range(FOLDS):
            values = fit(problem.select(rows=fold != index), stages=stages).parameters["value"]
            held_out[fold == index] = problem.predict(values.to_dict())[0, fold == index]
        ratios = rmse(held_out) / paper
        print(f"{ratios.mean():.3f}  {name}: {ratios.round(3).to_dict()}", flush=True)


if __name__ == "__main__":
    main()
