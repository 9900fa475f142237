"""How well a posterior predicts the validation period of its study: coverage, width and CRPS.

python benchmarks/held_out.py STUDY RUN_FOLDER

The run folder must hold the step `sample` of that study. The CRPS is a mean over the samples that are not censored.
"""

import argparse

import numpy as np
import pandas as pd

from calibrate import load_results, load_study
from calibrate.likelihood import Likelihood
from calibrate.sampling.predictive import coverage, crps, predictive_draws, predictive_table

DRAWS = 1000


def scores(likelihood: Likelihood, held_out: pd.DataFrame, predictions, draws: pd.DataFrame) -> pd.DataFrame:
    """By source and variable: coverage and width of the 90% interval, its share that reaches below zero, and CRPS."""
    table = predictive_table(likelihood, held_out, predictions, draws)
    repeats = np.arange(DRAWS) % len(draws)
    simulated = predictive_draws(
        likelihood, table, predictions[repeats], draws.iloc[repeats], rng=np.random.default_rng(0)
    )
    table["crps"] = np.where(table["limit"] == "", crps(simulated, table["value"]), np.nan)
    table["negative"] = table["total_q05"] < 0
    found = coverage(table).query("level == 0.9").set_index(["source", "variable"])[["n", "covered", "width"]]
    return found.join(table.groupby(["source", "variable"])[["negative", "crps"]].mean())


def main(study: str, folder: str) -> None:
    loaded = load_study(study)
    later, draws = loaded.problem("validation"), loaded.with_prior_terms(load_results(folder)["sample"].pick(400))
    predictions = later.predict(draws[later.names])
    ran = np.isfinite(predictions).all(axis=1)
    print(f"{ran.sum()} of {len(ran)} draws ran.")
    print(scores(loaded.problem().likelihood, later.observations, predictions[ran], draws[ran]).round(3).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study")
    parser.add_argument("folder")
    main(**vars(parser.parse_args()))
