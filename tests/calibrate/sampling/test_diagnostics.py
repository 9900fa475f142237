import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from calibrate.sampling import diagnostics

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz


def autoregressive(seed, chains, draws, memory):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=(chains, draws + 200)))[:, 200:]


@given(st.integers(0, 999), st.integers(2, 8), st.integers(16, 300), st.floats(-0.5, 0.99), st.booleans())
def test_diagnostics_agree_with_arviz(seed, chains, draws, memory, ties):
    values = autoregressive(seed, chains, draws, memory)
    values = np.repeat(values, 2, axis=1)[:, :draws] if ties else np.exp(values)
    assert diagnostics.rhat(values) == pytest.approx(float(arviz.rhat(values)), rel=1e-9)
    assert diagnostics.ess_bulk(values) == pytest.approx(float(arviz.ess(values, method="bulk")), rel=1e-6)
    tail = float(arviz.ess(values, method="tail", prob=(0.05, 0.95)))
    assert diagnostics.ess_tail(values) == pytest.approx(tail, rel=0.02)


def test_the_effective_size_of_an_autoregressive_chain():
    assert diagnostics.ess_bulk(autoregressive(0, 8, 50_000, 0.8)) == pytest.approx(400_000 * 0.2 / 1.8, rel=0.1)


def test_chains_that_never_moved_do_not_pass():
    assert (diagnostics.rhat(np.ones((4, 50))), diagnostics.ess_bulk(np.ones((4, 50)))) == (np.inf, 0)
