"""The emcee move: one model run for every walker, then updates of the error parameters, which need none."""

from typing import Any

import emcee
import numpy as np
from numpy.typing import NDArray

from calibrate.likelihood.groups import Indices
from calibrate.parameters import Array
from calibrate.sampling.proposals import OPTIONS, Proposal
from calibrate.sampling.target import Target


class Sweep(emcee.moves.Move):  # type: ignore[misc]
    """Metropolis within Gibbs. A walker's blob holds its log likelihood by group, then its predictions.

    `tries` and `jumps` count by block and option: the model's block first, then each error model's.
    """

    def __init__(self, target: Target, model: Proposal | None, errors: Proposal | None) -> None:
        self._target, self._model, self._errors = target, model, errors
        self._groups = len(target.likelihood.groups)
        self.tries, self.jumps = np.zeros((2, 1 + len(target.error_blocks), OPTIONS))
        self.accepted = self.failed = 0

    def log_prob(self, points: Array) -> list[tuple[float, Array]]:
        """The vectorised function that emcee calls."""
        predictions = self._target.predict(points)
        densities = self._target.densities(points, predictions)
        self.failed += int(np.isnan(predictions).any(axis=1).sum())
        return list(zip(self._target.log_density(points, densities), np.hstack([densities, predictions]), strict=True))

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, NDArray[np.bool_]]:
        accepted = np.zeros(len(state.coords), dtype=bool)
        if self._model is not None:
            accepted = self._move_model(self._model, model, state)
        if self._errors is not None:
            self._move_errors(self._errors, model.random, state)
        return state, accepted

    def _move_model(self, proposal: Proposal, model: Any, state: emcee.State) -> NDArray[np.bool_]:
        points = state.coords.copy()
        points[:, proposal.columns], ratio, options, jumps = proposal.propose(points, model.random)
        log_prob, blobs = model.compute_log_prob_fn(points)
        accepted = -model.random.standard_exponential(len(points)) < log_prob - state.log_prob + ratio[:, 0]
        self.update(state, emcee.State(points, log_prob=log_prob, blobs=blobs), accepted)
        self._count(0, options, jumps * accepted[:, None])
        self.accepted += int(accepted.sum())
        return np.asarray(accepted)

    def _move_errors(self, proposal: Proposal, random: np.random.RandomState, state: emcee.State) -> None:
        """Given the predictions the groups are independent, so one evaluation decides for all of them."""
        target, points = self._target, state.coords.copy()
        old = points[:, proposal.columns]
        new, ratio, options, jumps = proposal.propose(points, random)
        points[:, proposal.columns] = new
        densities = target.densities(points, state.blobs[:, self._groups :])[:, target.error_groups]
        before = state.blobs[:, target.error_groups]
        change = densities - before + (old**2 - new**2) @ proposal.members / 2
        accepted = -random.standard_exponential(change.shape) < change + ratio
        state.coords[:, proposal.columns] = np.where(accepted[:, proposal.owner], new, old)
        state.blobs[:, target.error_groups] = np.where(accepted, densities, before)
        state.log_prob = target.log_density(state.coords, state.blobs[:, : self._groups])
        self._count(1, options, jumps * accepted)

    def _count(self, first_block: int, options: Indices, jumps: Array) -> None:
        places = (first_block + np.arange(options.shape[1]), options)
        np.add.at(self.tries, places, 1)
        np.add.at(self.jumps, places, jumps)
