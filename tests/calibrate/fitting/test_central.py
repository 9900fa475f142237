"""The central estimate, against posteriors found by quadrature. All samples here are synthetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from calibrate import InputError, Parameter, Prior, Problem, fit

SHARES = np.linspace(0, 1, 20001)


def level(parameter, observed, sigma):
    return Problem.from_function(lambda level: [level] * 2, [parameter], [observed] * 2, sigma=sigma * 2**0.5)


def posterior_share_below(value, grid, observed, sigma):
    """`grid` is even in the prior's probability."""
    log_density = stats.norm.logpdf(observed, grid, sigma)
    density = np.exp(log_density - log_density.max())
    return density[grid < value].sum() / density.sum()


@pytest.mark.parametrize("start", [1e-3, 0.1, 10])
def test_a_rate_with_only_a_ceiling_leaves_its_bound_and_says_so(start):
    problem = level(Parameter("level", start, 1e-3, 10, log=True), -0.02, 0.02)
    mode, central = (fit(problem, estimate=each, jobs=1) for each in ("mode", "central"))
    assert mode.values["level"] == pytest.approx(1e-3, rel=1e-2)
    assert central.converged
    assert 0.25 < posterior_share_below(central.values["level"], 1e-3 * 1e4**SHARES, -0.02, 0.02) < 0.85
    assert "only a ceiling" in central.parameters["note"]["level"]
    assert any("only a ceiling" in text for text in central.warnings)


@given(st.floats(-0.3, 1.3), st.floats(0.1, 3))
def test_it_lies_inside_the_posteriors_central_interval_wherever_the_data_point(observed, sigma):
    found = fit(level(Parameter("level", 0.4, 0, 1), observed, sigma), estimate="central", jobs=1, influence=False)
    assert 0.25 < posterior_share_below(found.values["level"], SHARES, observed, sigma) < 0.75


def test_data_that_pull_far_beyond_a_bound_are_still_reported():
    found = fit(level(Parameter("level", 0.4, 0, 1), 3.0, 0.01), estimate="central", jobs=1)
    assert found.values["level"] == pytest.approx(1, abs=1e-3)
    assert found.parameters["note"]["level"] == "at the upper bound"


def test_a_well_determined_value_and_its_error_stay_as_they_are():
    found = fit(level(Parameter("level", 0.4, 0, 1), 0.2, 0.001), estimate="central", jobs=1).parameters.loc["level"]
    assert found["value"] == pytest.approx(0.2, abs=1e-5)
    assert found["stderr"] == pytest.approx(0.001, rel=1e-6)
    assert found["note"] == ""


def test_the_pull_is_not_counted_as_knowledge():
    found = fit(level(Parameter("level", 0.4, 0, 1), 0.5, 2.0), estimate="central", jobs=1).parameters.loc["level"]
    assert found["stderr"] == pytest.approx(2.0, rel=1e-6)
    assert found["note"].startswith("poorly determined")


@pytest.mark.parametrize("bounds", [{"lower": 0}, {"prior": Prior("normal", mean=1, sd=1), "lower": 0, "upper": 9}])
def test_other_priors_give_their_mode(bounds):
    problem = level(Parameter("level", 0.4, **bounds), 0.3, 0.5)
    mode, central = (fit(problem, estimate=each, jobs=1).values for each in ("mode", "central"))
    assert central == mode


def test_a_reduced_range_does_not_move_the_middle():
    problem = level(Parameter("level", 0.4, 0, 1), 0.1, 0.1)
    at_once, staged = (
        fit(problem, estimate="central", stages=stages, jobs=1).values["level"]
        for stages in ((), [{}, {"ranges": "reduced"}])
    )
    assert staged == pytest.approx(at_once, abs=1e-3)


def test_another_estimate_is_refused():
    with pytest.raises(InputError, match='"mode" or "central"'):
        fit(level(Parameter("level", 0.4), 0.1, 0.1), estimate="median")
