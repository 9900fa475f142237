"""Writes the synthetic observations of the example scheldt-twin, from the values under [truth] in its study.

python benchmarks/make_twin.py
"""

import shutil
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from calibrate import load_study

EXAMPLE = Path(__file__).parent.parent / "configs" / "scheldt-twin"
FILE = "synthetic-observations.csv"
SEED = 2008
# Variable -> its heading, and the decimals that a laboratory would report.
COLUMNS = {
    "chlorinity": ("chlorinity (g/kg)", 2),
    "NH4": ("NH4 (mmol N/m3)", 2),
    "NO3": ("NO3 (mmol N/m3)", 1),
    "O2": ("O2 (mmol/m3)", 1),
    "BOD": ("BOD (mmol O2/m3)", 2),
    "TOC": ("TOC (mmol C/m3)", 0),
    "pH": ("pH", 3),
    "TA": ("TA (mmol/m3)", 0),
}
CHLORINITY_LIMIT = 0.5  # a normal error could otherwise give a negative chlorinity near the river
NOTICE = "# SYNTHETIC: not measurements. The Hofmann model at the values under [truth] in study.toml, plus noise.\n"


def synthetic_table() -> pd.DataFrame:
    stations = tomllib.loads((EXAMPLE / "study.toml").read_text(encoding="utf-8"))["stations"]
    times = pd.date_range("2003-01-01", "2004-12-01", freq="MS") + pd.Timedelta(days=14, hours=10)
    plan = pd.MultiIndex.from_product([times, stations], names=["time", "station"])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(EXAMPLE, Path(scratch, "twin")))
        pd.DataFrame({heading: 8.0 for heading, _ in COLUMNS.values()}, index=plan).to_csv(folder / FILE)
        study = load_study(folder)
    truth = study.problem("all").fix(study.settings.truth)
    values = truth.likelihood.simulate(truth.predict(), rng=np.random.default_rng(SEED))[0]
    wide = truth.observations.assign(value=values).pivot(index=["time", "station"], columns="variable", values="value")
    wide = wide.loc[plan]
    table = pd.DataFrame({name: wide[key].map(f"{{:.{places}f}}".format) for key, (name, places) in COLUMNS.items()})
    table.loc[wide["chlorinity"] < CHLORINITY_LIMIT, COLUMNS["chlorinity"][0]] = f"<{CHLORINITY_LIMIT}"
    return table


if __name__ == "__main__":
    text = synthetic_table().to_csv(date_format="%Y-%m-%dT%H:%MZ", lineterminator="\n")
    (EXAMPLE / FILE).write_text(NOTICE + text, encoding="utf-8")
