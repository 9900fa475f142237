"""Burn-in: all ensembles learn their proposals together, from the walkers' past and from every model run."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from calibrate.likelihood.groups import Indices
from calibrate.parameters import Array
from calibrate.sampling.exploration import Landmarks
from calibrate.sampling.mcmc.error_sweep import ErrorProposals, ErrorSweep
from calibrate.sampling.mcmc.mixture import Mixture, fit_mixture
from calibrate.sampling.mcmc.moves import ModelMove
from calibrate.sampling.mcmc.proposals import (
    DifferentialStep,
    MixtureDraw,
    MixtureStep,
    Proposal,
    Redraw,
    Rescale,
    Trajectory,
)
from calibrate.sampling.mcmc.rounds import Round
from calibrate.sampling.mcmc.shear import Shear
from calibrate.sampling.mcmc.surrogate import Surrogate
from calibrate.sampling.strengths import Strengths
from calibrate.sampling.target import Target

_STEP_LENGTHS, _DURATIONS = (0.6, 0.25, 0.08), (0.7, 2.0, 5.0)
_MODEL_COMPONENTS, _ERROR_COMPONENTS = (1, 2, 4, 8, 16, 32), (1, 4)
_ERROR_FREEDOM, _WIDE_WEIGHT, _LESSONS_PER_SHEAR = 10.0, 0.15, 6
_ARCHIVE_SIZE = 512
_MOST_NUMBERS_KEPT = 2e7  # of the runs that are learnt from
_LEAST_WEIGHT = 0.15
_LEAPS_PER_RUN = 60  # the price put on a trajectory, so that long ones must earn their time
# A fresh draw moves a score by twice its variance. Where the mixture achieves this share of that, it needs no help.
_GOOD_ENOUGH = 0.4
_SLOW, _MANY_PARAMETERS = 0.05, 30
# Whatever their record, these keep a share of the steps: they find what the learnt proposals have missed.
_LEAST_SHARES = {
    "draw": 0.03,
    "step 0.6": 0.04,
    "differential": 0.04,
    "redraw": 0.03,
    "rescale": 0.04,
    "landmarks": 0.05,
}
_LEAST_SHARE, _TRIAL_SHARE = 0.005, 0.025


class LearntSchedule(NamedTuple):
    proposals: Mapping[str, Proposal]
    shares: Array
    errors: ErrorProposals

    def moves(self, target: Target) -> list[tuple[ModelMove, float]]:
        sweep = ErrorSweep(target, self.errors)
        moves = [ModelMove(proposal, sweep, target.size) for proposal in self.proposals.values()]
        return list(zip(moves, self.shares, strict=True)) or [(ModelMove(None, sweep, target.size), 1.0)]


class Learner:
    """`schedule` starts from the landmarks' Gaussians, and every call of `learn` renews it."""

    def __init__(self, target: Target, landmarks: Landmarks, rng: np.random.Generator) -> None:
        self._target, self._block, self._rng = target, target.model_block, rng
        self._strengths = Strengths([target.parameters[column] for column in self._block])
        # The masses are rough, so every landmark is proposed often enough to be found out.
        weights = softmax(landmarks.log_mass / 2) + 0.5 / len(landmarks.log_mass)
        self._landmarks = Mixture(weights, landmarks.means, landmarks.covariances)
        width = 1 + target.size + len(target.likelihood.observed)
        self._examples = np.zeros((0, width))
        self.examples_wanted = int(min(2000 + 25 * len(self._block), _MOST_NUMBERS_KEPT / width))
        self._record: dict[str, Array] = {}  # by proposal: its tries, then its squared jumps
        self._emulating, self._lessons, self._shear = False, 0, Shear(target)
        past = self._landmarks.draw(_ARCHIVE_SIZE, np.random.RandomState(rng.integers(2**32)))
        errors = self._error_proposals(past[None])
        self._renew(self._guide(self._block), errors, None, past, final=False)

    def observe(self, rounds: Sequence[Round]) -> None:
        examples = np.vstack([each.examples for each in rounds])
        examples = self._rng.permutation(examples[np.isfinite(examples[:, 0])])
        self._examples = np.vstack([examples, self._examples])[: self.examples_wanted]
        totals = np.sum([np.c_[each.tries, each.squared_jumps] for each in rounds], axis=0)
        for name, total in zip(self.schedule.proposals, totals, strict=False):
            self._record[name] = self._record.get(name, 0.0) + total

    def learn(self, traces: Array, log_density: Array, *, final: bool) -> None:
        """`traces` is (walkers, steps, parameters). After the `final` lesson, no steps are spent on trials."""
        target, rng, past = self._target, self._rng, traces.reshape(-1, self._target.size)
        self._lessons += 1
        if final or self._lessons % _LESSONS_PER_SHEAR == 1:
            typical = self._examples[np.abs(self._examples[:, 0] - np.median(log_density)).argmin()]
            self._shear = Shear(target)
            self._shear.fit(target, past, typical[1 : 1 + target.size], typical[1 + target.size :], rng)
        errors = self._error_proposals(traces)
        mixture, surrogate = self._guide(self._block), None
        if len(self._block):
            mixture = fit_mixture(traces[..., self._block], mixture, _MODEL_COMPONENTS, rng)
            drawn = self._gains("draw", past)
            self._emulating |= len(target.likelihood.observed) > 0 and (drawn is None or drawn.min() < _GOOD_ENOUGH)
        # Runs far below the posterior say little about it, and would be fitted at its cost.
        shortfall = np.maximum(np.quantile(log_density, 0.1) - self._examples[:, 0], 0)
        weights = 1 / (1 + (shortfall / (1 + np.sqrt(target.size) / 2)) ** 2)
        rows = rng.permutation(np.flatnonzero(weights > _LEAST_WEIGHT))
        if self._emulating and len(rows) > 20 + len(self._block):
            points, predictions = np.split(self._examples[rows, 1:], [target.size], axis=1)
            surrogate = Surrogate(target, points, predictions, weights[rows], rng)
            surrogate.tune(past, rng)
        self._renew(mixture, errors, surrogate, past, final=final)
        self._record = {name: total / 4 for name, total in self._record.items()}

    def _error_proposals(self, traces: Array) -> ErrorProposals:
        target, past = self._target, traces.reshape(-1, self._target.size)
        shear = self._shear
        past = shear.straightened(past)
        mixtures = []
        for block in target.error_blocks:
            own = past[:, block].reshape(*traces.shape[:2], -1)
            # The past alone may be a few points, so the landmarks' variances are kept as a floor.
            floor = np.diag(1e-2 / np.diag(np.linalg.inv(self._guide(block).covariances[0])))
            guide = Mixture(np.ones(1), own.mean(axis=(0, 1))[None], (np.cov(past[:, block].T) + floor)[None])
            mixture = fit_mixture(own, guide, _ERROR_COMPONENTS, self._rng) if len(traces) > 1 else guide
            # One wide component covers what the short past has missed.
            means, covariances = np.r_[mixture.means, guide.means], np.r_[mixture.covariances, 2 * guide.covariances]
            mixtures.append(Mixture(np.r_[mixture.weights, _WIDE_WEIGHT], means, covariances, _ERROR_FREEDOM))
        archive = past[self._rng.integers(len(past), size=_ARCHIVE_SIZE)]
        lengths = _differential_lengths(target.error_blocks, target.size)
        return ErrorProposals(shear, mixtures, DifferentialStep(archive, lengths, 0.3))

    def _guide(self, columns: Indices) -> Mixture:
        landmarks = self._landmarks
        return Mixture(landmarks.weights, landmarks.means[:, columns], landmarks.covariances[:, columns][..., columns])

    def _renew(
        self, mixture: Mixture, errors: ErrorProposals, surrogate: Surrogate | None, past: Array, *, final: bool
    ) -> None:
        target, block = self._target, self._block
        archive = past[self._rng.integers(len(past), size=_ARCHIVE_SIZE)]
        proposals: dict[str, Proposal] = {}
        prices: dict[str, float] = {}
        if len(block):
            proposals["draw"] = MixtureDraw(mixture, block)
            proposals |= {f"step {length}": MixtureStep(mixture, block, length) for length in _STEP_LENGTHS}
            proposals["differential"] = DifferentialStep(archive, _differential_lengths([block], target.size), 0.02)
            proposals["redraw"] = Redraw(block)
        if len(self._strengths.columns):
            proposals["rescale"] = Rescale(self._strengths, block)
        if len(self._landmarks.weights) > 1:
            # The errors jump along, as each mode may need its own.
            proposals["landmarks"] = MixtureStep(self._landmarks, np.arange(target.size), 0.4, jump=True)
        for duration in _DURATIONS if surrogate else ():
            assert surrogate is not None
            proposals[f"trajectory {duration}"] = Trajectory(surrogate, block, duration)
            prices[f"trajectory {duration}"] = 1 + surrogate.leaps(duration) / _LEAPS_PER_RUN
        gains = {name: self._gains(name, past) for name in proposals}
        known = {name: gain / prices.get(name, 1) for name, gain in gains.items() if gain is not None}
        earned = dict(zip(known, _best_shares(np.array(list(known.values()))), strict=True))
        least = _LEAST_SHARE if final else _TRIAL_SHARE
        shares = np.array([max(earned.get(name, 1.0), _LEAST_SHARES.get(name, 0), least) for name in proposals])
        if len(block) > _MANY_PARAMETERS and known and max(gain.min() for gain in known.values()) < _SLOW:
            errors = errors._replace(updates=1)  # they would only wait for the model's parameters
        self.schedule = LearntSchedule(proposals, shares / shares.sum(), errors)

    def _gains(self, name: str, past: Array) -> Array | None:
        """How far a proposal has moved each score per try, as a share of what fresh draws would; None if untried."""
        if name not in self._record or not self._record[name][0]:
            return None
        tries, jumps = self._record[name][0], self._record[name][1 + self._block]
        return np.asarray(np.minimum(jumps / tries / (2 * past[:, self._block].var(axis=0) + 1e-300), 1.5))


def _differential_lengths(blocks: Sequence[Indices], size: int) -> Array:
    lengths = np.zeros(size)
    for block in blocks:
        lengths[block] = 2.38 / np.sqrt(2 * len(block))
    return lengths


def _best_shares(gains: Array) -> Array:
    """The shares of the proposals that serve the slowest scores best, from `gains` (proposals, scores)."""
    shares = np.ones(len(gains)) / max(len(gains), 1)
    for _ in range(12 if len(gains) else 0):
        shares *= (gains + 1e-9) @ (shares @ gains + 1e-9) ** -2.0
        shares /= shares.sum()
    return shares
