"""The tests of agreement, on synthetic estimates of one parameter from independent blocks."""

import numpy as np
import pandas as pd
import pytest

from calibrate.validation.stability import agreement


def judged(values):
    """Each row is a parameter on its own, whose blocks have a standard error of 1."""
    count = values.shape[1]
    gaps = (values - values.mean(axis=1, keepdims=True)) * np.sqrt(count / (count - 1))
    tables = (pd.DataFrame({"name": "a", "value": v, "stderr": 1.0, "z": z}) for v, z in zip(values, gaps, strict=True))
    return pd.concat(agreement(table, 10_000) for table in tables)


@pytest.mark.parametrize("blocks", [2, 4, 8])
def test_without_a_drift_at_most_one_in_twenty_is_said_to_disagree(blocks):
    found = judged(np.random.default_rng(0).standard_normal((200, blocks)))
    assert (~found["agrees"]).sum() <= 15


@pytest.mark.parametrize(("sign", "trend"), [(1, "rising"), (-1, "falling")])
def test_a_drift_is_found_although_no_block_stands_out_and_one_step_goes_back(sign, trend):
    found = judged(sign * np.array([[-1.7, -1.2, -1.3, 0.2, 1.0, 1.3, 1.7]])).iloc[0]
    assert (found["agrees"], found["trend"]) == (False, trend)


def test_one_odd_block_in_the_middle_is_no_drift():
    found = judged(np.array([[0, 0, 5.0, 0, 0]])).iloc[0]
    assert (found["agrees"], found["trend"]) == (False, "")
