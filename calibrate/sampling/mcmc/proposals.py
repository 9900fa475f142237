"""The kinds of proposal. Each gives new points for all walkers and the log Hastings ratio of each.

None looks at where other walkers are now, so once they are fixed, every walker is a Markov chain of its own.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from calibrate.likelihood.groups import Indices
from calibrate.parameters import Array
from calibrate.sampling.mcmc.mixture import Mixture
from calibrate.sampling.mcmc.surrogate import Surrogate
from calibrate.sampling.strengths import Strengths


class Proposal(Protocol):
    def __call__(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]: ...


@dataclass(frozen=True, eq=False)
class MixtureDraw:
    """A fresh draw of `columns` from a mixture."""

    mixture: Mixture
    columns: Indices

    def __call__(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        scores = self.mixture.draw(len(points), random)
        here, there = np.split(self.mixture.log_density(np.vstack([points[:, self.columns], scores])), 2)
        return _replaced(points, self.columns, scores), here - there


@dataclass(frozen=True, eq=False)
class MixtureStep:
    """A step that leaves a mixture over `columns` unchanged. With `jump`, it ends in any of the components."""

    mixture: Mixture
    columns: Indices
    length: float
    jump: bool = False

    def __call__(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        scores, ratio = self.mixture.step(points[:, self.columns], self.length, random, jump=self.jump)
        return _replaced(points, self.columns, scores), ratio


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Hamiltonian motion over the emulated posterior, for about `duration`."""

    surrogate: Surrogate
    columns: Indices
    duration: float

    def __call__(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        scores, ratio = self.surrogate.trajectory(points, self.duration, random)
        return _replaced(points, self.columns, scores), ratio


@dataclass(frozen=True, eq=False)
class DifferentialStep:
    """A multiple of the difference of two past points (ter Braak and Vrugt, 2008), which assumes no shape.

    `lengths` holds for each parameter the multiple that suits a Gaussian, or 0 if it is to stay still. Steps are
    from `shortest` to twice that.
    """

    past: Array
    lengths: Array
    shortest: float

    def __call__(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        first, second = self.past[random.randint(len(self.past), size=(2, len(points)))]
        factor = np.exp(random.uniform(np.log(self.shortest), np.log(2), (len(points), 1)))
        return points + factor * self.lengths * (first - second), np.zeros(len(points))


@dataclass(frozen=True, eq=False)
class Redraw:
    """One of `columns` afresh from its prior, which leads into and out of far plateaus."""

    columns: Indices

    def __call__(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        places = np.arange(len(points)), self.columns[random.randint(len(self.columns), size=len(points))]
        moved = points.copy()
        moved[places] = random.standard_normal(len(points))
        return moved, (moved[places] ** 2 - points[places] ** 2) / 2


@dataclass(frozen=True, eq=False)
class Rescale:
    """Other strengths for the same fields. The model does not notice, so nearly all of these are accepted."""

    strengths: Strengths
    columns: Indices

    def __call__(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        scores, ratio = self.strengths.redrawn(points[:, self.columns], random)
        return _replaced(points, self.columns, scores), ratio


def _replaced(points: Array, columns: Indices, scores: Array) -> Array:
    moved = points.copy()
    moved[:, columns] = scores
    return moved
