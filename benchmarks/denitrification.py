"""How well do the Scheldt data of 2003 constrain denitrification? Needs the real data.

python benchmarks/denitrification.py

The oxygen concentration that inhibits denitrification is held at values that take the process from off to
uninhibited. At each, the study's other free parameters and the nitrate half-saturation are fitted again.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from calibrate import Problem, fit, load_study

STUDY = Path(__file__).parent.parent / "configs" / "scheldt-2003"
LEVER = "oxygen_inhibition"
VALUES = (0.01, 2, 7, 22, 70, 200, 1000, 1e8)


def profile(problem: Problem) -> pd.DataFrame:
    column = len(problem.observations) + list(problem.outputs.table["output"]).index("denitrification")
    rows, start = [], problem
    for value in VALUES:
        held = start.fix({LEVER: value})
        result = fit(held, starts=2)
        if not result.converged:
            print(f"{LEVER} = {value:g}: {result.warnings[0]}")
        fitted = result.parameters["value"].to_dict()
        flux = problem.outputs(held.columns(fitted))[0, column]
        rows.append((value, flux, result.starts["deviance"].min()))
        start = problem.with_parameters(replace(p, value=fitted.get(p.name, p.value)) for p in problem.parameters)
    table = pd.DataFrame(rows, columns=[LEVER, "Gmol N y-1", "deviance"])
    return table.assign(rise=np.round(table["deviance"] - table["deviance"].min(), 1))


def main() -> None:
    # At the study's step the limiter acts during May's pulse of ammonium, and its kinks stall these fits.
    study = load_study(STUDY, {"time.step": 0.25})
    names = list(dict.fromkeys([*study.problem().names, LEVER, "nitrate_half_saturation"]))
    problem = study.problem(parameters=names)
    independent = {
        key: replace(model, correlation_length=None, correlation_time=None, independent_share=None, smooth=False)
        for key, model in problem.errors.items()
    }
    cases = {
        "The study's error models": problem,
        "The same, without correlation": problem.with_errors(independent),
        "The study's error models, and the river's nitrate free": study.problem(
            parameters=[*names, "upstream.NO3.factor"]
        ),
    }
    for title, case in cases.items():
        print(f"{title}\n{profile(case).to_string(index=False)}\n", flush=True)


if __name__ == "__main__":
    main()
