"""`fit`: the best parameters of a problem, in one stage or several."""

from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np

from calibrate.defaults import with_study_defaults
from calibrate.errors import InputError
from calibrate.fitting.assembly import assemble
from calibrate.fitting.objective import Objective, require_observations
from calibrate.fitting.optimum import find_optimum
from calibrate.fitting.plan import plan_stages, stage_names, stage_problem, stage_rows, trimmed
from calibrate.fitting.precision import assess, reduced_ranges
from calibrate.fitting.result import FitResult
from calibrate.fitting.stage import Method, Point, Stage
from calibrate.fitting.stage_result import StageResult
from calibrate.options import seeded
from calibrate.parallel.batches import Runner
from calibrate.parallel.cost import state_cost
from calibrate.problem import Problem

# For the cost that is stated beforehand: Jacobians in a descent, and runs of a search for each parameter.
TYPICAL_JACOBIANS, TYPICAL_SEARCH = 12, 1000


@with_study_defaults
def fit(
    problem: Problem,
    *,
    method: Method = "least_squares",
    starts: int = 1,
    stages: Sequence[Stage | Mapping[str, object]] = (),
    max_runs: int = 100_000,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    influence: bool = True,
    estimate: Point = "mode",
) -> FitResult:
    """Find the parameters, of the model and of its errors, that best fit the observations and the priors.

    For a study's problem, the options that are left out are those of the study's `[fit]` table.

    Parameters
    ----------
    problem : Problem
    method : str
        "least_squares", or a method whose result least squares then polishes: "controlled_random_search",
        "differential_evolution", or one of lmfit's, such as "nelder" or "dual_annealing". docs/fitting.md lists them.
    starts : int
        The number of descents. The first sets out from the given values.
    stages : sequence of Stage or dict
        To fit in parts. A dictionary has the keys of `Stage`.
    max_runs : int
        The budget of each descent and each search.
    seed : int
        For the further starts and the searches. One seed gives one result for any number of jobs.
    jobs : int, optional
        How many runs are made at once; by default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler that is to make the runs.
    influence : bool
        Whether to look for implausible and influential samples.
    estimate : {"mode", "central"}
        "mode" is the posterior's highest point, which may lie on a bound. With "central", a flat prior between two
        bounds pulls gently towards its middle, so that a poorly determined value is typical of its posterior.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> import numpy as np
    >>> from calibrate import Parameter, Problem, fit
    >>> days, bod = np.array([1, 2, 4, 6, 9, 14]), [61, 104, 155, 183, 196, 207]  # synthetic
    >>> parameters = [Parameter("ultimate", 100, lower=0), Parameter("rate", 1, log=True)]
    >>> problem = Problem.from_function(lambda ultimate, rate: ultimate * (1 - np.exp(-rate * days)), parameters, bod)
    >>> result = fit(problem, jobs=1)
    >>> result.converged, round(result.values["ultimate"]), round(result.values["rate"], 2)
    (True, 207, 0.35)
    """
    require_observations(problem, "A fit")
    if estimate not in get_args(Point):
        raise InputError(f'estimate must be "mode" or "central", not {estimate!r}.')
    central = problem.parameters if estimate == "central" else ()
    study = getattr(problem, "defaults", {}).get("fit", {})
    if stages and stages is study.get("stages"):
        stages = trimmed(problem, study["stages"], study.get("free", problem.names))
    plan = plan_stages(problem, stages, method=method, starts=starts, max_runs=max_runs)
    streams = seeded(seed).spawn(len(plan))
    values = {parameter.name: parameter.value for parameter in problem.parameters}
    ranges: dict[str, tuple[float, float]] = {}
    informed: set[str] = set()
    done = []
    with Runner(jobs, scheduler) as runner:
        expected = sum(_expected_runs(problem, stage) for stage in plan)
        state_cost("The fit", problem, expected, runner.jobs, mend="Lower starts or max_runs")
        for stage, rng in zip(plan, streams, strict=True):
            names = stage_names(problem, plan, stage, informed)
            objective = Objective(stage_problem(problem, stage, names, values, ranges), runner, central)
            optimum = find_optimum(objective, stage.method or method, stage.starts or 1, stage.max_runs or 1, rng)
            precision = assess(objective, optimum.solution, optimum.jacobian, optimum.probes)
            acceptable = None
            # Sets that suited a search are no guide if a descent from elsewhere has beaten that search.
            if optimum.search is not None and optimum.starts["delta"].iloc[1] < 1:
                acceptable = optimum.search.acceptable
            reduced = reduced_ranges(objective, optimum.solution, precision.spread, acceptable)
            best = objective.values(objective.rounded(optimum.solution.point[None])[0])
            for column, name in enumerate(objective.problem.names):
                values[name] = float(best[column])
                if not objective.terms[column]:
                    ranges[name] = min(reduced[0, column], values[name]), max(reduced[1, column], values[name])
                elif optimum.jacobian.effects[column]:
                    informed.add(name)
            done.append(StageResult(stage, stage_rows(problem, stage), objective, optimum, precision, reduced))
        predictions = optimum.solution.predictions
        if len(predictions) < len(problem.observations):
            predictions = runner.map(problem.predict_matrix, np.array([list(values.values())]))[0]
        return assemble(problem, values, predictions, done, influence)


def _expected_runs(problem: Problem, stage: Stage) -> int:
    count, budget = len(stage.parameters or problem.names), stage.max_runs or 1
    searching = 0 if stage.method == "least_squares" else min(TYPICAL_SEARCH * count, budget)
    return searching + (stage.starts or 1) * min(TYPICAL_JACOBIANS * (count + 1), budget)
