"""Time and peak memory of reading 100,000 and 1,000,000 rows of synthetic data, each in a fresh process.

python benchmarks/reading.py
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parent.parent))

from observations import read_observations

SIZES = (100_000, 1_000_000)


def write_long(path: Path, rows: int) -> None:
    """A monitoring export: a value a row, day-first dates, semicolons, decimal commas, some values below a limit."""
    rng = np.random.default_rng(1)
    sample, kind = np.divmod(np.arange(rows), 4)
    values = rng.uniform(0, 9, rows).round(4)
    columns = {
        "date": (pd.Timestamp("1990-01-01") + pd.to_timedelta(sample * 37, "min")).strftime("%d/%m/%Y %H:%M"),
        "station": np.char.add("S", (sample % 40).astype(str)),
        "parameter": np.array(["ammonium", "nitrate", "DO", "salinity"])[kind],
        "value": np.where(values < 0.05, "<0,05", np.char.replace(values.astype(str), ".", ",")),
        "unit": np.array(["mg N/l", "mg NO3/l", "mg/l", "psu"])[kind],
    }
    pd.DataFrame(columns).to_csv(path, sep=";", index=False)


def write_wide(path: Path, rows: int) -> None:
    """A logger: every time stamp and nearly every number is different, the hardest case. Three values a row."""
    rng = np.random.default_rng(1)
    columns = {name: rng.uniform(1, 12, rows).round(6) for name in ("salinity", "temperature", "DO (mg/l)")}
    pd.DataFrame({"time": pd.date_range("2000-01-01", periods=rows, freq="5min"), **columns}).to_csv(path, index=False)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path: Path) -> tuple[int, float, float]:
    read_observations(pd.DataFrame({"date": ["2003-01-14"], "DO (mg/l)": [8.0]}))  # Loads the unit definitions.
    before, start = peak_megabytes(), time.process_time()
    count = len(read_observations(path).table)
    return count, time.process_time() - start, peak_megabytes() - before


def main() -> None:
    print(f"{'table':6}{'rows':>11}{'values':>11}{'file, MB':>10}{'CPU, s':>8}{'memory, MB':>12}")
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        path = Path(folder, "samples.csv")
        for name, write in ("long", write_long), ("wide", write_wide):
            for rows in SIZES:
                pool.submit(write, path, rows).result()
                count, seconds, memory = pool.submit(measure, path).result()
                print(f"{name:6}{rows:11,}{count:11,}{path.stat().st_size / 1e6:10.0f}{seconds:8.1f}{memory:12.0f}")


if __name__ == "__main__":
    main()
