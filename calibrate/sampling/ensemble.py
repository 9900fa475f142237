"""One ensemble of walkers, advanced in rounds. A round depends only on the seed and on the rounds before it."""

from dataclasses import dataclass
from typing import NamedTuple

import emcee
import numpy as np

from calibrate.errors import InputError
from calibrate.parameters import Array
from calibrate.sampling.moves import Sweep
from calibrate.sampling.proposals import OPTIONS, Proposal, matrix_root
from calibrate.sampling.target import Target

STEPS_PER_DRAW = 2
DRAWS_PER_ROUND = 32
_OVERDISPERSION = 1.5
_MOST_POINTS_TO_LEARN_FROM = 8000


class Round(NamedTuple):
    """What one ensemble did in one round."""

    points: Array  # (draws, walkers, parameters)
    log_density: Array  # (draws, walkers)
    tries: Array  # (blocks, options)
    jumps: Array
    counts: Array  # model moves accepted; model runs failed


class Task(NamedTuple):
    points: Array
    model: Proposal | None
    errors: Proposal | None
    seed: tuple[int, ...]


@dataclass(frozen=True)
class RoundRunner:
    """Runs any ensemble's round. It is the same object throughout, so the problem travels to a cluster once."""

    target: Target

    def __call__(self, task: Task) -> Round:
        sweep = Sweep(self.target, task.model, task.errors)
        sampler = emcee.EnsembleSampler(
            *task.points.shape, sweep.log_prob, moves=sweep, vectorize=True, blobs_dtype=float
        )
        random = np.random.RandomState(np.random.MT19937(np.random.SeedSequence(task.seed)))
        start = emcee.State(task.points, random_state=random.get_state())
        # emcee's check wants more walkers than parameters, which only moves that use other walkers need.
        states = sampler.sample(
            start, iterations=DRAWS_PER_ROUND, thin_by=STEPS_PER_DRAW, store=False, skip_initial_state_check=True
        )
        points, log_density = zip(*((state.coords.copy(), state.log_prob.copy()) for state in states), strict=True)
        counts = np.array([sweep.accepted, sweep.failed], dtype=float)
        return Round(np.array(points), np.array(log_density), sweep.tries, sweep.jumps, counts)


class Ensemble:
    """Walkers that share their proposals. Ensembles share nothing but the Gaussian that they start from."""

    def __init__(self, target: Target, mean: Array, covariance: Array, walkers: int, seed: tuple[int, int]) -> None:
        self._target, self._seed = target, seed
        self._mean, self._covariance = mean, covariance
        self.rounds: list[Round] = []
        rng = np.random.default_rng([*seed, 0])
        deviations = rng.standard_normal((walkers + 256, len(mean))) @ matrix_root(covariance).T
        self._points = self._viable(_OVERDISPERSION * deviations[:walkers])
        self._propose_from(mean + deviations[walkers:], np.ones((1 + len(target.error_blocks), OPTIONS)))

    def _viable(self, deviations: Array) -> Array:
        """Draw walkers in towards the mode until the model runs: from zero probability one might never move."""
        for _ in range(40):
            points = self._mean + deviations
            dead = ~np.isfinite(self._target.densities(points, self._target.predict(points))).all(axis=1)
            if not dead.any():
                return points
            deviations[dead] *= -0.7
        raise InputError("The sampler cannot start: the model fails all around the best fit. Narrow the bounds.")

    def _propose_from(self, past: Array, gains: Array) -> None:
        target, shape = self._target, (self._mean, self._covariance, past)
        self._model = Proposal([target.model_block], *shape, gains[:1]) if target.model_size else None
        self._errors = Proposal(target.error_blocks, *shape, gains[1:]) if target.error_blocks else None

    def task(self) -> Task:
        return Task(self._points, self._model, self._errors, (*self._seed, 1 + len(self.rounds)))

    def add(self, finished: Round) -> None:
        self.rounds.append(finished)
        self._points = finished.points[-1]

    def adapt(self) -> None:
        """Burn-in only: fit the proposals to the later half of the ensemble's past, and recall lost walkers."""
        recent = self.rounds[len(self.rounds) // 2 :]
        size = self._points.shape[1]
        # A walker this far below the best has found a local mode of no weight, or has yet to arrive.
        levels = np.concatenate([r.log_density for r in recent]).mean(axis=0)
        found = levels > levels.max() - 10 - 2 * np.sqrt(size)
        self._points = np.where(found[:, None], self._points, self._points[levels.argmax()])
        traces = np.concatenate([r.points[:, found] for r in recent])
        # The earlier estimate steadies the new one for as long as the walkers have made few moves.
        moves = (np.diff(traces, axis=0) != 0).sum(axis=(0, 1)).min()
        trust = moves / (moves + 5 * size)
        past = traces[:: -(-traces[..., 0].size // _MOST_POINTS_TO_LEARN_FROM)].reshape(-1, size)
        self._mean = trust * past.mean(axis=0) + (1 - trust) * self._mean
        steady = self._covariance if moves else self._covariance / 4
        self._covariance = trust * np.atleast_2d(np.cov(past.T)) + (1 - trust) * steady
        tries, jumps = np.sum([(r.tries, r.jumps) for r in recent], axis=0)
        self._propose_from(past[np.random.default_rng(0).permutation(len(past))], jumps / np.maximum(tries, 1))
