"""`sample`: the posterior, by the method that suits the budget."""

import math
import os
from dataclasses import replace
from typing import Any, Literal, get_args

from calibrate.defaults import with_study_defaults
from calibrate.errors import InputError
from calibrate.options import require_count, require_names
from calibrate.parallel.batches import Runner
from calibrate.parallel.cost import state_cost
from calibrate.problem import Problem
from calibrate.sampling.laplace import FEWEST_DRAWS, laplace
from calibrate.sampling.mcmc.run import BURN_IN_STEPS, Plan, mcmc
from calibrate.sampling.mcmc.stock import StockSchedule, walkers_needed
from calibrate.sampling.result import SampleResult
from calibrate.sampling.smoother import FEWEST_MEMBERS, MOST_PASSES, member_count, smoother
from calibrate.sampling.starts import Starts, checked_starts, fitted_starts
from calibrate.sampling.target import Target
from calibrate.store.checkpoints import Checkpoints, checkpoint_folder

__all__ = ["SampleResult", "sample"]

Method = Literal["mcmc", "laplace", "smoother"]
CHECKPOINT_NAME = "chain"
# Raise this whenever the same seed would give other draws, so that no older checkpoint is resumed.
_ALGORITHM = 4
_SCORINGS_PER_RUN = 10  # what the steps and their learning cost besides the model, in evaluations of the likelihood


@with_study_defaults
def sample(
    problem: Problem,
    *,
    method: Method = "mcmc",
    start: Starts | None = None,
    rhat: float = 1.01,
    ess: float = 400,
    max_runs: int = 1_000_000,
    ensembles: int = 4,
    walkers: int = 8,
    moves: Any = None,
    draws: int = 400,
    members: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoints: str | os.PathLike[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> SampleResult:
    """Draw from the posterior of the model's and the error models' parameters.

    For a study's problem, options that are left out come from its `[sample]` table.

    Parameters
    ----------
    problem : Problem
        Every parameter needs two bounds or a prior.
    method : {"mcmc", "laplace", "smoother"}
        "mcmc" is exact, and takes some ten thousand runs. The others are approximate, and take hundreds: "laplace"
        draws from a Gaussian at each mode and checks it, and "smoother" moves an ensemble from the prior to the data.
    start : mapping, list of mappings or pandas.DataFrame, optional
        Values by name, from which modes are sought; or several such starts, such as a fit's `optima`. By default the
        problem is fitted first. "mcmc" also searches from draws of the prior, and "smoother" starts from those alone.
    rhat, ess : float
        "mcmc" runs until every parameter's R-hat is at most `rhat`, and its bulk and tail effective sample sizes
        are at least `ess`.
    max_runs : int
        The budget of model runs, without those of the fit. If it ends first, the result is not `converged`.
    ensembles, walkers : int
        For "mcmc": each ensemble is a task for one core, and runs its `walkers` as one batch.
    moves : str, emcee.moves.Move or list, optional
        For "mcmc": emcee's stock moves in place of ours, as a slow cross-check. Give "de", "stretch", "walk" or
        "kde", or what emcee's own argument takes. `walkers` is raised to the number that they need.
    draws : int
        How many draws "laplace" makes, at one run each.
    members : int, optional
        The size of the smoother's ensemble. By default it follows from the number of parameters and `max_runs`.
    checkpoint, checkpoints : path, optional
        Two names for a folder, from which the same call resumes an interrupted one.
    seed : int
        The result depends on it, but not on `jobs`, `scheduler` or interruptions.
    jobs : int, optional
        How many cores to use; by default all.
    scheduler : str, optional
        The address of a Dask scheduler.

    Returns
    -------
    SampleResult

    Examples
    --------
    >>> import numpy as np
    >>> from calibrate import Parameter, Problem
    >>> days, measured = np.array([1, 2, 4, 8]), [8.3, 6.6, 4.6, 2.0]
    >>> decay = Problem.from_function(
    ...     lambda rate: 10 * np.exp(-rate * days), [Parameter("rate", 0.5, 0, 2)], measured, 0.3, vectorised=True
    ... )
    >>> result = sample(decay, jobs=1)
    >>> result.converged, result.summary.loc["rate", ["q05", "q95"]].astype(float).round(2).tolist()
    (True, [0.18, 0.22])
    """
    require_names([method], get_args(Method), "method names", "sampling method")
    if not 1 < rhat < math.inf or not 0 < ess < math.inf:
        raise InputError(f"rhat must be above 1 and ess above 0, not {rhat} and {ess}.")
    seed, draws = require_count("seed", seed, 0), require_count("draws", draws, FEWEST_DRAWS)
    ensembles, walkers = require_count("ensembles", ensembles, 2), require_count("walkers", walkers, 2)
    max_runs, target = require_count("max_runs", max_runs, 1), Target(problem)
    given = None if start is None else checked_starts(target, start)
    folder = checkpoint_folder(checkpoint, checkpoints)

    def store(*settings: object) -> Checkpoints:
        return Checkpoints(folder, CHECKPOINT_NAME, lambda: (_ALGORITHM, problem.identity(), method, seed, settings))

    def starts() -> list[dict[str, float]]:
        return given or fitted_starts(problem, target.names, seed=seed, jobs=jobs, scheduler=scheduler)

    def announce(expected: int, most: int, mend: str, scorings: int = 0) -> None:
        expected, most = min(expected, max_runs), min(most, max_runs)
        state_cost("Sampling", problem, expected, runner.jobs, at_most=most, mend=mend, scorings=scorings)

    if method == "smoother":
        size = member_count(target, max_runs) if members is None else require_count("members", members, FEWEST_MEMBERS)
        require_count("max_runs", max_runs, 2 * size)
        with Runner(jobs, scheduler) as runner:
            announce(6 * size, MOST_PASSES * size, "Lower members or max_runs")
            result = smoother(target, size, max_runs, runner, store(size), seed)
    elif method == "laplace":
        require_count("max_runs", max_runs, FEWEST_DRAWS + 2 * (target.model_size + 4))
        points = starts()
        with Runner(jobs, scheduler) as runner:
            announce(draws + 5 * len(points) * (target.model_size + 4), 0, "Lower draws")
            result = laplace(target, points, draws, max_runs, runner, store(points, draws, max_runs), seed)
    else:
        stock = None if moves is None else StockSchedule(moves)
        walkers = max(walkers, walkers_needed(target)) if stock else walkers
        require_count("max_runs", max_runs, ensembles * walkers * (BURN_IN_STEPS + 1))
        plan, points = Plan(rhat, ess, max_runs, ensembles, walkers, stock, seed), starts()
        with Runner(jobs, scheduler) as runner:
            mend = 'Lower ess or max_runs, or use the method "laplace"'
            announce(plan.expected_runs(target), max_runs, mend, 1 if stock else _SCORINGS_PER_RUN)
            settings = (points, ensembles, walkers, plan.capacity)
            result = mcmc(target, points, plan, runner, store(settings, stock and stock.identity()))
    return replace(result, failure=runner.failures.example())
