import numpy as np
import pytest
from scipy import optimize, stats

from calibrate.errors import InputError
from calibrate.identifiability.identify import identify
from calibrate.likelihood import ErrorModel, Estimate
from calibrate.parameters import Parameter, Prior
from calibrate.problem import Problem

X = np.linspace(0.5, 4, 12)
NOISE = np.random.default_rng(4).normal(0, 0.1, X.size)
DESIGN = np.column_stack([X**0, X, X**2])
CURVE = DESIGN @ [1, 2, -0.3] + NOISE


def quadratic(sigma):
    parameters = [Parameter("a", 0), Parameter("b", 0), Parameter("c", 0)]
    return Problem.from_function(lambda a, b, c: DESIGN @ [a, b, c], parameters, CURVE, sigma)


@pytest.mark.parametrize(("sigma", "level"), [(0.1, 0.95), (None, 0.95), (None, 0.68)])
def test_the_profile_interval_of_a_linear_model_is_the_analytic_one(sigma, level):
    best, squares, *_ = np.linalg.lstsq(DESIGN, CURVE)
    errors = (sigma or np.sqrt(squares[0] / 9)) * np.sqrt(np.diag(np.linalg.inv(DESIGN.T @ DESIGN)))
    expected = (stats.norm if sigma else stats.t(9)).interval(level)

    result = identify(quadratic(sigma), level=level)

    assert result.converged
    assert not result.intervals["open"].any()
    ends = (result.intervals[["lower", "upper"]].to_numpy() - best[:, None]) / errors[:, None]
    np.testing.assert_allclose(ends, [expected] * 3, rtol=5e-4)


def test_a_prior_stays_with_its_parameter_when_one_in_the_middle_is_fixed():
    parameters = [Parameter("a", 0), Parameter("b", 0), Parameter("c", 0, prior=Prior("normal", mean=-0.3, sd=0.004))]
    problem = quadratic(0.1).with_parameters(parameters).fix({"b": 2})
    design = DESIGN[:, [0, 2]] / 0.1
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design + np.diag([0, 0.004**-2]))))
    intervals = identify(problem).intervals
    np.testing.assert_allclose(intervals["upper"] - intervals["lower"], 2 * 1.959964 * errors, rtol=1e-4)


def test_a_curved_profile_matches_one_solved_directly_and_is_open_where_the_model_saturates():
    observed = 2 * (1 - np.exp(-5 * X)) + NOISE
    parameters = [Parameter("top", 1), Parameter("rate", 3, 0.01, 100, log=True)]
    problem = Problem.from_function(lambda top, rate: top * (1 - np.exp(-rate * X)), parameters, observed, 0.2)

    def deviance(rate):
        return np.linalg.lstsq((1 - np.exp(-rate * X))[:, None], observed)[1][0] / 0.2**2

    least = optimize.minimize_scalar(deviance, bounds=(1, 20)).fun
    lower = optimize.brentq(lambda rate: deviance(rate) - least - 3.841459, 0.5, 4)
    result = identify(problem, profiles=["rate"])
    row = result.intervals.iloc[0]
    assert (row["lower"], row["upper"], row["open"]) == (pytest.approx(lower, rel=1e-3), 100, "upper")
    np.testing.assert_allclose(
        result.profiles["delta"], [deviance(v) - least for v in result.profiles["value"]], atol=1e-3
    )


@pytest.mark.parametrize("bounds", [(), (0, np.inf), (0.1, 10)])
def test_a_product_is_not_identifiable_and_the_other_parameter_keeps_its_interval(bounds):
    parameters = [Parameter("p", 1, *bounds), Parameter("a", 0), Parameter("q", 3, *bounds)]
    result = identify(Problem.from_function(lambda p, a, q: a + p * q * X, parameters, 1 + 2 * X + NOISE, 0.1))
    intervals, subset = result.intervals.set_index("name"), result.subset.set_index("name")
    assert intervals["open"].tolist() == ["both", "", "both"]
    error = 0.1 * np.sqrt(np.linalg.inv(DESIGN[:, :2].T @ DESIGN[:, :2])[0, 0])
    assert intervals.loc["a", "upper"] - intervals.loc["a", "lower"] == pytest.approx(2 * 1.959964 * error, rel=1e-3)
    assert subset["kept"]["a"]
    assert subset["kept"]["p"] != subset["kept"]["q"]
    assert "p is not identifiable: it trades off against q." in result.warnings
    assert result.collinearity.set_index("names")["index"]["p, q"] > 1e6


def test_the_subset_gives_a_reason_for_each_parameter_left_out():
    def function(slope, twin, faint, idle):
        return slope * X + twin * X**1.01 + 1e-4 * faint * np.sin(3 * X)

    parameters = [Parameter("slope", 1, 0, 4), *(Parameter(name, 1, 0, 2) for name in ("twin", "faint", "idle"))]
    problem = Problem.from_function(function, parameters, 2 * X + NOISE, 0.1)
    result = identify(problem, at="start", profiles=False)
    assert result.subset["kept"].tolist() == [True, False, False, False]
    for reason, words in zip(result.subset["reason"][1:], ["that of slope", "too little", "no effect"], strict=True):
        assert words in reason
    assert result.sensitivity["effect"][0] == pytest.approx(4 * np.linalg.norm(X) / 0.1)
    np.testing.assert_allclose(result.derivatives["twin"], X**1.01)
    assert identify(problem, keep=["twin"], profiles=False).subset["kept"].tolist() == [False, True, False, False]


def test_a_parameter_that_is_distinct_but_vague_beside_the_others_is_left_out():
    def subset(width):
        parameters = [Parameter("a", 1, 1 - width / 2, 1 + width / 2), Parameter("b", 2, 0, 9)]
        problem = Problem.from_function(lambda a, b: a + b * X, parameters, 1 + 2 * X, 0.1)
        return identify(problem, profiles=False).subset

    width_of_equal_spread = np.sqrt(12 * 0.1**2 * np.linalg.inv(DESIGN[:, :2].T @ DESIGN[:, :2])[0, 0])
    assert subset(1.05 * width_of_equal_spread)["kept"].all()
    assert "with the others free" in subset(0.95 * width_of_equal_spread)["reason"][0]


@pytest.mark.parametrize(("sigma", "fixable"), [(1e-3, False), (0.1, True)])
def test_a_collinear_parameter_is_fixable_only_if_its_profile_does_not_determine_it(sigma, fixable):
    parameters = [Parameter("slope", 1, -9, 9), Parameter("twin", 1, 0, 2)]
    problem = Problem.from_function(lambda slope, twin: slope * X + twin * X**1.01, parameters, X + X**1.01, sigma)
    assert identify(problem).subset["fixable"].tolist() == [False, fixable]


def test_a_parameter_that_an_offset_can_replace_is_left_out():
    parameters = [Parameter("a", 0), Parameter("b", 1)]
    problem = Problem.from_function(lambda a, b: a + b * X, parameters, CURVE, errors=ErrorModel(offset=Estimate()))
    assert identify(problem, profiles=False).subset["kept"].tolist() == [False, True]


def test_a_profile_that_meets_failed_runs_is_open_there():
    problem = Problem.from_function(lambda a: a + 0 * np.log(2.05 - a) + 0 * X, [Parameter("a", 1)], 2 + 0 * X, 1)
    row = identify(problem).intervals.iloc[0]
    assert row["open"] == "upper"
    assert "runs fail" in row["note"]


def test_a_profile_that_finds_a_better_optimum_moves_to_it():
    problem = Problem.from_function(lambda a: [a**2, 0.3 * a], [Parameter("a", -1, -3, 3)], [1, 0.3], 0.8)
    result = identify(problem)
    assert result.intervals["value"][0] == pytest.approx(1, abs=0.01)
    assert result.profiles["delta"].min() > -0.01


def test_jobs_do_not_change_the_profiles():
    assert identify(quadratic(None), jobs=1).profiles.equals(identify(quadratic(None), jobs=3).profiles)


@pytest.mark.parametrize("options", [{"level": 95}, {"profiles": ["d"]}, {"keep": "a"}, {"at": "best"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        identify(quadratic(0.1), **options)
