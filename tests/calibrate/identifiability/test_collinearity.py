from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibrate.identifiability.collinearity import Collinearity


def by_definition(matrix, subset):
    columns = matrix[:, list(subset)]
    return 1 / np.linalg.svd(columns / np.linalg.norm(columns, axis=0), compute_uv=False)[-1]


@given(st.integers(0, 10_000), st.floats(1.5, 20))
def test_the_searches_agree_with_trying_every_subset(seed, limit):
    rng = np.random.default_rng(seed)
    matrix = (rng.normal(size=(20, 3)) @ rng.normal(size=(3, 7)) + 0.2 * rng.normal(size=(20, 7))) * rng.lognormal(
        0, 3, 7
    )
    every = {subset: by_definition(matrix, subset) for size in range(1, 8) for subset in combinations(range(7), size)}
    collinearity = Collinearity(matrix)

    chosen = collinearity.largest_subset(limit, range(7))
    assert every[chosen] <= limit
    assert len(chosen) == max(len(subset) for subset, index in every.items() if index <= limit)
    for best in collinearity.best_by_size(range(7)):
        assert best == pytest.approx({subset: every[subset] for subset in best})


def test_among_thirty_parameters_the_stronger_of_each_lookalike_pair_is_kept():
    rng = np.random.default_rng(0)
    distinct = rng.normal(size=(200, 15))
    matrix = np.hstack([0.1 * distinct + 1e-4 * rng.normal(size=(200, 15)), distinct])
    collinearity = Collinearity(matrix)
    chosen = collinearity.largest_subset(15, range(30), required=(3,))
    assert chosen == (3, *(column for column in range(15, 30) if column != 18))
    assert collinearity.rivals(5, chosen) == [20]
