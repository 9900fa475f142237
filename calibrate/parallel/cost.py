"""What an analysis will cost, said before it starts, and the limits past which it is refused."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

import numpy as np

from calibrate.errors import InputError
from calibrate.parallel.failures import Failures, recording
from calibrate.parallel.progress import say
from calibrate.parallel.threads import inside_task

if TYPE_CHECKING:
    from calibrate.problem import Problem

_DEFAULTS = {"runs": 1e8, "hours": 72.0}
_limits: ContextVar[dict[str, float] | None] = ContextVar("cost_limits", default=None)


@contextmanager
def cost_limit(*, runs: float | None = None, hours: float | None = None) -> Iterator[None]:
    """Set the cost past which an analysis inside the `with` block refuses to start.

    Parameters
    ----------
    runs : float, optional
        The most model runs. By default it is the environment variable CALIBRATE_MAX_RUNS, or else 100 million.
    hours : float, optional
        The longest expected time. By default it is CALIBRATE_MAX_HOURS, or else 72. Either may be `math.inf`.

    Returns
    -------
    context manager

    Examples
    --------
    >>> from calibrate import Parameter, Problem, sobol
    >>> problem = Problem.from_function(lambda a: a, [Parameter("a", 0, 0, 1)])
    >>> with cost_limit(runs=100):
    ...     sobol(problem, n=64)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    calibrate.errors.InputError: Sobol indices would take 192 model runs, past the limit of 100. ...
    """
    given = {key: _positive(key, value) for key, value in (("runs", runs), ("hours", hours)) if value is not None}
    token = _limits.set((_limits.get() or {}) | given)
    try:
        yield
    finally:
        _limits.reset(token)


def state_cost(
    what: str, problem: Problem, runs: int, jobs: int, *, at_most: int | None = None, mend: str, scorings: int = 0
) -> None:
    """Say what `runs` runs of `problem` will take, `jobs` at a time, and refuse them if that is past a limit.

    `at_most` is the budget of an analysis that stops when it has converged; it is stated but not judged. `mend` says
    how to ask for less, such as "Lower n". The time comes from a run or two at the starting values.
    `scorings` is the analysis's own work for each run, in evaluations of the likelihood.
    """
    if inside_task():  # the analysis that made the task has stated the whole cost
        return

    def refuse(amount: str, key: str) -> InputError:
        return InputError(
            f"{what} would take {amount}, past the limit of {_limit(key):,.10g}{' hours' * (key == 'hours')}. {mend}, "
            f"or raise the limit with the environment variable CALIBRATE_MAX_{key.upper()} or, in Python, "
            f"`with calibrate.cost_limit({key}=...)`."
        )

    if runs > _limit("runs"):
        raise refuse(f"{runs:,} model runs", "runs")
    seconds = _seconds_per_run(problem, max(runs, at_most or 0))
    seconds = (seconds + (scorings and scorings * _seconds_per_scoring(problem))) / jobs
    expected = f"{runs:,} model runs and about {duration(runs * seconds)}"
    if runs * seconds > 3600 * _limit("hours"):
        raise refuse(expected, "hours")
    more = f"; at most {at_most:,} runs and about {duration(at_most * seconds)}" if at_most and at_most > runs else ""
    say(f"{what}: expect {expected}{more}.")


def _seconds_per_run(problem: Problem, runs: int) -> float:
    if getattr(problem.predictor, "slow", False) and hasattr(problem.predictor, "seconds_per_run"):
        return float(problem.predictor.seconds_per_run(problem.columns()))

    def timed(count: int) -> float:
        sets, begun = np.tile([parameter.value for parameter in problem.parameters], (count, 1)), time.perf_counter()
        with recording(Failures(), alone=True):
            problem.predict_matrix(sets)
        return (time.perf_counter() - begun) / count

    first = timed(problem.lanes)
    if first * runs < 1:
        return first
    # The first call may have compiled the model, and a vectorised function is cheaper by the batch.
    return min(first, timed(problem.lanes * (32 if first * problem.lanes < 1e-3 else 1)))


def _seconds_per_scoring(problem: Problem) -> float:
    def timed() -> float:
        begun = time.perf_counter()
        problem.likelihood.log_likelihood(np.tile(problem.likelihood.observed, (8, 1)))
        return (time.perf_counter() - begun) / 8

    return min(timed(), timed())  # the first call may compile


def _limit(key: str) -> float:
    variable = f"CALIBRATE_MAX_{key.upper()}"
    return (_limits.get() or {}).get(key) or _positive(variable, os.environ.get(variable) or _DEFAULTS[key])


def _positive(name: str, value: str | float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not number > 0:
        raise InputError(f"{name} must be a number above 0, or inf for no limit, not {value!r}.")
    return number


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
