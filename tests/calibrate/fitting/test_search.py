import numpy as np
import pytest

from calibrate.errors import InputError
from calibrate.fitting.fit import fit
from calibrate.parameters import Parameter
from calibrate.problem import Problem

METHODS = ["controlled_random_search", "differential_evolution"]
T = np.linspace(0, 10, 80)


def wave(amplitude, frequency, phase):
    return amplitude * np.sin(frequency * T + phase)


def waves(function=wave, noise=0.2):
    """Each wrong frequency has a local optimum of its own."""
    parameters = [Parameter("amplitude", 1, 0.5, 5), Parameter("frequency", 1, 0.1, 8), Parameter("phase", 0, -3, 3)]
    observed = wave(2, 5.3, 1) + np.random.default_rng(0).normal(0, noise, T.size)
    return Problem.from_function(function, parameters, observed, vectorised=True)


def test_one_local_start_misses_the_optimum_and_many_find_it():
    assert fit(waves()).values["frequency"] < 2
    result = fit(waves(), starts=16)
    assert result.values["frequency"] == pytest.approx(5.3, abs=0.02)
    assert result.starts["delta"].iloc[0] > 100


@pytest.mark.parametrize("method", METHODS)
def test_a_global_search_finds_the_optimum_whatever_the_jobs(method):
    one, three = (fit(waves(), method=method, seed=0, jobs=jobs) for jobs in (1, 3))
    assert one.converged
    np.testing.assert_allclose(one.parameters["value"], [2, 5.3, 1], atol=0.06)
    assert one.parameters.equals(three.parameters)
    assert one.ranges.equals(three.ranges)

    ranges = one.ranges.set_index("name")
    assert (ranges["lower"] < [2, 5.3, 1]).all()
    assert (ranges["upper"] > [2, 5.3, 1]).all()
    assert (ranges["upper"] - ranges["lower"] < 0.1 * (ranges["nominal_upper"] - ranges["nominal_lower"])).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_search_passes_over_failed_runs_and_counts_them(method):
    result = fit(waves(lambda **p: wave(**p) + 0 * np.log(p["frequency"] - 3)), method=method)
    assert result.values["frequency"] == pytest.approx(5.3, abs=0.02)
    assert result.failed_runs >= 20


@pytest.mark.parametrize("method", METHODS)
def test_a_search_settles_on_data_without_noise(method):
    result = fit(waves(noise=0), method=method)
    assert result.converged
    np.testing.assert_allclose(result.parameters["value"], [2, 5.3, 1])


def test_reduced_ranges_hold_both_of_two_equal_optima():
    problem = Problem.from_function(lambda a: a**2 * T, [Parameter("a", 1, -5, 5)], 4 * T, 1.0, vectorised=True)
    ranges = fit(problem, method="differential_evolution").ranges.iloc[0]
    assert (ranges["lower"], ranges["upper"]) == pytest.approx((-2, 2), abs=0.03)


def test_a_search_that_runs_out_says_so():
    result = fit(waves(), method="differential_evolution", max_runs=200)
    assert not result.converged
    assert "had not settled" in result.warnings[0]


def test_a_search_needs_ranges_and_runs_that_work():
    with pytest.raises(InputError, match=r"'a'.*needs its range"):
        fit(Problem.from_function(lambda a: a * T, [Parameter("a", 1)], T), method=METHODS[0])
    with pytest.raises(InputError, match="model run fails"):
        fit(waves(lambda **p: wave(**p) * np.nan), method=METHODS[0])
