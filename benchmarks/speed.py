"""One run of the Hofmann model, with and without pH, on 100 boxes for five years, beside its peers at equal accuracy.

    make bench
    python benchmarks/speed.py --quick    (only the compiled peer)

Each method gets the loosest setting that stays within 0.1% RMS and 3% worst case of every variable's range, against
LSODA at a tolerance of 1e-7. Times are CPU seconds on one core, the best of several runs, taken in turns.
"""

import functools
import itertools
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import hofmann_by_hand as by_hand
import numpy as np
from scipy.integrate import ODEintWarning
from threadpoolctl import threadpool_limits

from calibrate import InputError, load_study
from model.engine.simulation import Clock, Samples, Simulation

ROOT = Path(__file__).parent.parent
RMS, WORST = 0.1, 3.0
TOLERANCES = (3e-2, 2e-2, 1e-2, 7e-3, 5e-3, 3e-3, 2e-3, 1e-3, 5e-4, 3e-4, 1e-4, 1e-5)
STEPS = (2.0, 1.5, 1.0, 0.8, 0.7, 0.6, 0.5, 0.4, 0.25, 0.1)
DEFAULT_STEP = 0.25
BATCH = 64
ROUNDS = 20  # on a shared host, a few are too few for each method to meet a quiet moment


def scheldt():
    """The real forcing of 2000-2004 if it is at hand, else the twin's. This copy of the study never changes."""
    try:
        return load_study(ROOT / "tests/release/examples/scheldt-2003").forward, "the real forcing of scheldt-2003"
    except InputError:
        changes = {"grid.boxes": 100, "time.start": "2001-01-01", "time.spin_up": 365}
        return load_study(ROOT / "configs/scheldt-twin", changes).forward, "the synthetic forcing of scheldt-twin"


def seconds(run, repeats=5, clock=time.process_time):
    best = np.inf
    for _ in range(repeats):
        started = clock()
        run()
        best = min(best, clock() - started)
    return best


class Race:
    def __init__(self, placed, with_ph):
        self.placed, self.case, self.with_ph = placed, by_hand.case_of(placed), with_ph
        self.begin, calendar = placed.calendar.begin, placed.calendar
        kept = [by_hand.STATES.index(name) for name in (by_hand.STATES if with_ph else by_hand.WITHOUT_PH)]
        self.start = by_hand.start_of(self.case, self.begin).reshape(-1, by_hand.COUNT)[:, kept].ravel()
        self.protons = self.case.protons.copy()
        self.checked = np.arange(calendar.start + 0.3, calendar.end, 1.7)
        self.timed = np.linspace(calendar.start, calendar.end, 48)  # as many outputs as monthly cruises give
        self.compiled = by_hand.compiled_rates(self.case, self.start)
        tight = self.lsoda(self.compiled, self.checked, 1e-7, iterations=4)
        self.reference = self.fields(tight)

    def fields(self, states):
        if self.with_ph:
            return by_hand.with_ph(self.case, self.checked, states)
        return dict(zip(by_hand.WITHOUT_PH, np.moveaxis(states, -1, 0), strict=True))

    def fresh_case(self, iterations=2):
        return self.case._replace(protons=self.protons.copy(), iterations=iterations)

    def lsoda(self, rates, days, tolerance, iterations=2):
        return by_hand.lsoda(rates, self.fresh_case(iterations), self.start, self.begin, days, tolerance)

    def errors(self, states):
        with np.errstate(all="ignore"):
            return by_hand.errors(self.fields(states), self.reference)

    def simulation(self, step, days, positions):
        samples = Samples.of(np.array(list(self.reference))[:, None, None], days[:, None], positions)
        return Simulation(self.placed.model, self.placed.estuary, Clock(self.begin, step), samples)

    def engine_and_compiled_peer(self):
        def errors(step):
            values = self.simulation(step, self.checked, self.placed.grid.centres).run().values
            fields = values.reshape(len(self.reference), len(self.checked), -1)
            return by_hand.errors(dict(zip(self.reference, fields, strict=True)), self.reference)

        step, found = loosest(STEPS, errors)
        simulation = self.simulation(step, self.timed, np.linspace(6, 96, 14))
        batch = {"nitrification_rate": np.linspace(0.25, 0.29, BATCH)}
        tolerance, peers = self.tolerance
        runs = (lambda: simulation.run(batch), simulation.run, lambda: self.lsoda(self.compiled, self.timed, tolerance))
        together, alone, peer = np.min([[seconds(run, 1) for run in runs] for _ in range(ROUNDS)], axis=0)
        yield "This engine, per set in a batch", f"step {step} d", found, together / BATCH
        yield "This engine, a single run", f"step {step} d", found, alone
        yield "SciPy LSODA, banded, compiled right-hand side", f"tolerance {tolerance:g}", peers, peer
        usual = self.simulation(DEFAULT_STEP, self.timed, np.linspace(6, 96, 14))
        cost = seconds(lambda: usual.run({"nitrification_rate": np.linspace(0.25, 0.29, 8)})) / 8
        yield "This engine, per set, at the default step", f"step {DEFAULT_STEP} d", errors(DEFAULT_STEP), cost

    @functools.cached_property
    def tolerance(self):
        """Both right-hand sides are the same function, so the compiled one finds the tolerance for both."""
        return loosest(TOLERANCES, lambda each: self.errors(self.lsoda(self.compiled, self.checked, each)))

    def numpy(self):
        tolerance, found = self.tolerance
        cost = seconds(lambda: self.lsoda(by_hand.numpy_rates, self.timed, tolerance), 2)
        yield "SciPy LSODA, banded, NumPy right-hand side", f"tolerance {tolerance:g}", found, cost

    def euler(self, step=0.00781):
        def run(days):
            return by_hand.euler(self.fresh_case(iterations=1), self.start, self.begin, days, step)

        found = self.errors(run(self.checked))
        yield "The paper's scheme: compiled Euler", f"step {step} d", found, seconds(lambda: run(self.timed), 1)

    def desolve(self):
        rscript = shutil.which("Rscript")
        if not rscript or subprocess.run([rscript, "-e", "library(deSolve)"], capture_output=True).returncode:
            print("R deSolve is skipped: install R and deSolve (Debian: r-cran-desolve).", file=sys.stderr)
            return
        with tempfile.TemporaryDirectory() as folder:
            times = {name: np.append(self.begin, getattr(self, name)) for name in ("checked", "timed")}
            for name, values in (self.fresh_case()._asdict() | times | {"start": self.start}).items():
                np.savetxt(Path(folder, name), np.ravel(values))

            def call(tolerance, task):
                command = [rscript, Path(__file__).with_name("hofmann_desolve.R"), folder, str(tolerance), task]
                return subprocess.run(command, capture_output=True, text=True)

            def errors(tolerance):
                states = np.zeros(0) if call(tolerance, "check").returncode else np.fromfile(Path(folder, "result"))
                if states.size != len(self.checked) * self.start.size:
                    return np.inf, np.inf  # too loose for deSolve to finish
                return self.errors(states.reshape(len(self.checked), by_hand.COUNT, -1).swapaxes(1, 2))

            tolerance, found = loosest(TOLERANCES, errors)
            cost = float(call(tolerance, "time").stdout.split()[-1])
        yield "R deSolve ode.1D", f"tolerance {tolerance:g}", found, cost


def loosest(settings, errors):
    for setting in settings:
        rms, worst = errors(setting)
        if rms <= RMS and worst <= WORST:
            return setting, (rms, worst)
    raise RuntimeError("No setting is accurate enough.")


def main():
    placed, forcing = scheldt()
    warnings.simplefilter("ignore", ODEintWarning)  # a tolerance too loose to finish fails the accuracy test anyway
    for with_ph in (False, True):
        print(f"\nHofmann model {'with' if with_ph else 'without'} pH, 100 boxes, 5 years, {forcing}.\n")
        print("| Method | Setting | Error, % of range: RMS / worst | Seconds | Times the batch | Times a single run |")
        print("|---|---|---|---|---|---|")
        with threadpool_limits(1):
            race = Race(placed, with_ph)
            first = list(race.engine_and_compiled_peer())
            others = (race.numpy(), race.desolve(), race.euler()) if with_ph and "--quick" not in sys.argv else ()
            for name, setting, (rms, worst), cost in itertools.chain(first, *others):
                ratios = " | ".join(f"{cost / own[-1]:.3g}" for own in first[:2])
                print(f"| {name} | {setting} | {rms:.3f} / {worst:.2f} | {cost:.3g} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
