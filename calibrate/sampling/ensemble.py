"""One ensemble of walkers, advanced in rounds. A round depends only on the seed and on the rounds before it."""

from dataclasses import dataclass
from typing import NamedTuple

import emcee
import numpy as np

from calibrate.errors import InputError
from calibrate.parameters import Array
from calibrate.sampling.moves import Sweep
from calibrate.sampling.proposals import OPTIONS, Proposal, Shape, matrix_root
from calibrate.sampling.target import Target
from calibrate.sampling.warp import Warp

STEPS_PER_DRAW = 2
DRAWS_PER_ROUND = 32
_OVERDISPERSION = 1.5
_MODEL_REDRAWS, _ERROR_REDRAWS = 0.05, 0.25  # shares of the steps; the first cost a model run each
_MOVES_PER_EFFECTIVE_POINT = 3
_EXACT = 1e4  # evidence for a covariance that comes from derivatives, and so has no sampling noise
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
        self._model: Proposal | None
        self._errors: Proposal | None
        rng = np.random.default_rng([*seed, 0])
        deviations = rng.standard_normal((walkers + 256, len(mean))) @ matrix_root(covariance).T
        self._points = self._viable(_OVERDISPERSION * deviations[:walkers])
        past = mean + deviations[walkers:]
        shape = Shape(Warp(mean, np.sqrt(np.diag(covariance)), past, 0.0), mean, covariance, _EXACT, past)
        self._propose_from(shape, np.ones((1 + len(target.error_blocks), OPTIONS)))

    def _viable(self, deviations: Array) -> Array:
        """Draw walkers in towards the mode until the model runs: from zero probability one might never move."""
        for _ in range(40):
            points = self._mean + deviations
            dead = ~np.isfinite(self._target.densities(points, self._target.predict(points))).all(axis=1)
            if not dead.any():
                return points
            deviations[dead] *= -0.7
        raise InputError("The sampler cannot start: the model fails all around the best fit. Narrow the bounds.")

    def _propose_from(self, shape: Shape, gains: Array) -> None:
        target = self._target
        self._model = self._errors = None
        if target.model_size:
            others = np.setdiff1d(np.arange(len(self._mean)), target.model_block)
            self._model = Proposal([target.model_block], others, shape, gains[:1], _MODEL_REDRAWS)
        if target.error_blocks:
            self._errors = Proposal(target.error_blocks, np.arange(target.model_size), shape, gains[1:], _ERROR_REDRAWS)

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
        trust = moves / (moves + 10 * size)
        past = traces[:: -(-traces[..., 0].size // _MOST_POINTS_TO_LEARN_FROM)].reshape(-1, size)
        mean, covariance = self._mean, self._covariance if moves else self._covariance / 4

        def blended(points: Array) -> tuple[Array, Array]:
            seen = np.atleast_2d(np.cov(points.T))
            return trust * points.mean(axis=0) + (1 - trust) * mean, trust * seen + (1 - trust) * covariance

        self._mean, self._covariance = blended(past)
        warp = Warp(self._mean, np.sqrt(np.diag(self._covariance)), past, trust)
        warped = np.random.default_rng(0).permutation(warp.forward(past)[0])
        evidence = (1 + moves) / _MOVES_PER_EFFECTIVE_POINT / max(trust, 0.1) ** 2
        tries, jumps = np.sum([(r.tries, r.jumps) for r in recent], axis=0)
        self._propose_from(Shape(warp, *blended(warped), evidence, warped), jumps / np.maximum(tries, 1))
