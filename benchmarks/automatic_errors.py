"""How the automatic error model does, beside simpler ones, on synthetic cases with a known truth.

python benchmarks/automatic_errors.py [--sample] [--trials 50]

Intervals of parameters are the fit's, from its standard errors. With --sample they are the posterior's, by the Laplace
method.
"""

import argparse
import time

import numpy as np
import pandas as pd
from held_out import scores

from calibrate import ErrorModel, Estimate, Parameter, Problem, fit, sample

KEY = ("synthetic", "NH4")
TRUTH = {"river": 100.0, "decay": 2.5, "sea": 10.0}
MODELS = {
    "independent": ErrorModel(),
    "correlated": ErrorModel(correlation_length=Estimate(), correlation_time=Estimate()),
    "automatic": ErrorModel("automatic"),
}
CASES = ["white", "along cruises", "outliers", "persistent", "drifting rates", "missing sink"]

CRUISE, STATION = np.divmod(np.arange(12 * 14), 14)
DAY, KM = 15 + 30.4 * CRUISE, np.linspace(0, 100, 14)[STATION]
SUMMER = -np.cos(2 * np.pi * DAY / 365)
SAMPLES = pd.DataFrame(
    {"time": pd.Timestamp("2003") + pd.to_timedelta(DAY, unit="D"), "position": KM, "cruise": CRUISE}
).assign(source=KEY[0], variable=KEY[1], unit="mmol m-3", station=STATION.astype(str))


def ammonium(river, decay, sea):
    """An invented estuary, sampled monthly for a year at 14 stations."""
    return river * (1 - 0.3 * SUMMER) * np.exp(-decay * 1.5**SUMMER * KM / 100) + sea * KM / 100


def field(rng, length, days):
    """A smooth random field of variance 1. Its Gaussian correlation is not one that an error model has."""
    matrix = np.exp(-((np.subtract.outer(KM, KM) / length) ** 2 + (np.subtract.outer(DAY, DAY) / days) ** 2) / 2)
    sizes, directions = np.linalg.eigh(matrix)
    return directions @ (np.sqrt(np.maximum(sizes, 0)) * rng.standard_normal(len(KM)))


def observe(case, rng):
    """A year of synthetic samples, whose errors are of the kind that `case` names."""
    exact, noise = ammonium(**TRUTH), rng.standard_normal(len(KM))
    if case == "white":
        return exact + 3 * noise
    if case == "outliers":
        return exact * np.exp(0.1 * rng.standard_t(3, len(KM)))
    passing = np.exp(0.12 * field(rng, 20, 1) + 0.05 * noise)
    if case == "along cruises":
        return exact * passing
    if case == "persistent":
        return exact * passing * np.exp(0.15 * field(rng, 25, 120))
    drifted = ammonium(**{name: value * np.exp(0.2 * field(rng, 1e9, 90)) for name, value in TRUTH.items()})
    if case == "drifting rates":
        return drifted * passing
    sink = 30 * np.maximum(SUMMER, 0) * np.exp(-(((KM - 45) / 25) ** 2))  # all but empties the middle reach in summer
    return (np.maximum(drifted - sink, 0.5) * passing).round(1)


def calibrated(problem: Problem, sampling: bool, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Draws, or the best fit as the only one; and the 90% interval of each parameter."""
    if sampling:
        result = sample(problem, method="laplace", start={}, draws=200, seed=seed, jobs=1)
        return result.pick(200), result.summary[["q05", "q95"]]
    best = fit(problem, jobs=1)
    value, half = best.parameters["value"], 1.645 * best.parameters["stderr"]
    return pd.DataFrame([best.values]), pd.DataFrame({"q05": value - half, "q95": value + half})


def synthetic(cases: list[str], models: list[str], trials: int, sampling: bool) -> None:
    parameters = [Parameter(name, value, -10 * value, 10 * value) for name, value in TRUTH.items()]

    def predictor(columns):
        return ammonium(**{name: column[:, None] for name, column in columns.items()})

    for case in cases:
        rows, started = [], time.process_time()
        for seed in range(trials):
            rng = np.random.default_rng(seed)
            first, second = (SAMPLES.assign(value=observe(case, rng)) for _ in range(2))
            for name in models:
                problem = Problem(parameters, predictor, first, {KEY: MODELS[name]})
                draws, intervals = calibrated(problem, sampling, seed)
                held = pd.Series(TRUTH).between(*intervals.loc[list(TRUTH)].to_numpy().T).mean()
                later = problem.observations.assign(value=second["value"])
                found = scores(problem.likelihood, later, problem.predict(draws), draws).iloc[0]
                rows.append({"errors": name, "parameters_held": held, **found.drop("n")})
        print(f"\n{case} ({time.process_time() - started:.0f} s)")
        print(pd.DataFrame(rows).groupby("errors", sort=False).mean().round(3).to_string(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--errors", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--sample", action="store_true")
    arguments = parser.parse_args()
    synthetic(arguments.cases, arguments.errors, arguments.trials, arguments.sample)
