"""The collinearity index of parameter subsets, and the largest subset that stays under a limit."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from calibrate.fitting.differences import Array

Subset = tuple[int, ...]

BEAM_WIDTH = 300  # holds every subset of up to ten parameters, so that the search is then exhaustive
SINGULAR = 1e-7  # eigenvalues of the Gram matrix resolve no smaller singular value


class Collinearity:
    """Indices for subsets of the columns of one sensitivity matrix (observations, parameters)."""

    def __init__(self, sensitivities: Array) -> None:
        self.lengths: Array = np.linalg.norm(sensitivities, axis=0)
        unit = sensitivities / np.where(self.lengths > 0, self.lengths, 1.0)
        self._gram = unit.T @ unit

    def indices(self, subsets: Sequence[Subset]) -> Array:
        """One over the smallest singular value, for subsets of one size. Infinite where the columns are dependent."""
        members = np.array(subsets)
        smallest = np.linalg.eigvalsh(self._gram[members[:, :, None], members[:, None, :]])[:, 0]
        return np.where(smallest > SINGULAR**2, 1 / np.sqrt(np.maximum(smallest, SINGULAR**2)), np.inf)

    def index(self, subset: Sequence[int]) -> float:
        return float(self.indices([tuple(subset)])[0])

    def pairs(self) -> dict[Subset, float]:
        subsets: list[Subset] = list(combinations(range(self.lengths.size), 2))
        return dict(zip(subsets, self.indices(subsets).tolist(), strict=True)) if subsets else {}

    def best_by_size(self, candidates: Sequence[int]) -> list[dict[Subset, float]]:
        """The least collinear subsets of each size, best first, from a beam search."""
        beam: list[Subset] = [()]
        found = []
        for _ in candidates:
            grown = _grow(beam, candidates)
            indices = self.indices(grown)
            best = np.argsort(indices, kind="stable")[:BEAM_WIDTH]
            beam = [grown[row] for row in best]
            found.append(dict(zip(beam, indices[best].tolist(), strict=True)))
        return found

    def largest_subset(self, limit: float, candidates: Sequence[int], required: Subset = ()) -> Subset:
        """The largest subset found with an index up to `limit`. Among equals, the one with the most effect wins.

        Adding a column never lowers the index, so only subsets under the limit need to be grown.
        """
        effect = np.log(np.maximum(self.lengths, np.finfo(float).tiny))
        beam = [tuple(sorted(required))]
        while grown := _grow(beam, candidates):
            indices = self.indices(grown)
            passing = np.flatnonzero(indices <= limit)
            if not passing.size:
                break
            # Half the beam keeps room to grow, and half keeps the parameters that matter.
            by_effect = passing[np.argsort(-effect[np.array(grown)[passing]].sum(axis=1).round(6), kind="stable")]
            by_index = passing[np.argsort(indices[passing], kind="stable")]
            beam = [grown[row] for row in dict.fromkeys([*by_effect[:BEAM_WIDTH], *by_index[:BEAM_WIDTH]])]
        return beam[0]

    def rivals(self, column: int, subset: Subset) -> list[int]:
        """The members of `subset` that do most to mimic `column`, strongest first."""
        members = np.array(subset)
        weights = np.abs(np.linalg.lstsq(self._gram[np.ix_(members, members)], self._gram[members, column])[0])
        order = np.argsort(-weights, kind="stable")[:3]
        return [int(members[row]) for row in order if weights[row] >= 0.3 * weights.max()]


def _grow(subsets: Sequence[Subset], candidates: Sequence[int]) -> list[Subset]:
    return sorted({tuple(sorted((*subset, new))) for subset in subsets for new in candidates if new not in subset})
