"""Least squares against analytic answers, and against each way in which lmfit goes wrong silently."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from calibrate.errors import InputError
from calibrate.fitting.fit import fit
from calibrate.likelihood import ErrorModel, Estimate
from calibrate.parameters import Parameter, Prior
from calibrate.problem import Problem

X = np.linspace(0, 4, 25)
NOISE = np.random.default_rng(1).normal(0, 0.05, X.size)
LINE, DECAY = 1 + 2 * X + NOISE, 3 * np.exp(-0.8 * X) + NOISE
TRUTH = stats.linregress(X, LINE)


def line(sigma=None, *, a=None, b=None, observed=LINE, **options):
    parameters = [a or Parameter("a", 0.5), b or Parameter("b", 1)]
    return Problem.from_function(lambda a, b: a + b * X, parameters, observed, sigma, **options)


def decay(a, k):
    return a * np.exp(-k * X)


def decay_truth():
    values, covariance = optimize.curve_fit(lambda _, a, k: decay(a, k), X, DECAY, [3, 0.8], xtol=1e-13, ftol=1e-13)
    return values, np.sqrt(np.diag(covariance))


@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(1, 4), st.integers(-9, 9))
def test_linear_models_match_the_normal_equations_at_any_size(seed, count, exponent):
    rng = np.random.default_rng(seed)
    sizes = 10.0 ** (exponent * rng.uniform(-1, 1, count))
    design, sigma = rng.normal(size=(12, count)), rng.uniform(0.1, 1, 12)
    observed = design @ rng.normal(size=count) + sigma * rng.normal(size=12)
    parameters = [Parameter(f"p{i}", size) for i, size in enumerate(sizes)]
    problem = Problem.from_function(lambda **p: design @ (list(p.values()) / sizes), parameters, observed, sigma)

    result = fit(problem, jobs=1)

    covariance = np.linalg.inv(design.T / sigma**2 @ design)
    expected = covariance @ design.T @ (observed / sigma**2)
    assert result.converged
    np.testing.assert_allclose(result.parameters["value"] / sizes, expected, atol=1e-5)
    np.testing.assert_allclose(result.covariance / np.outer(sizes, sizes), covariance, atol=1e-7)


def test_estimated_sigma_gives_the_errors_of_ordinary_regression():
    result = fit(line())
    np.testing.assert_allclose(result.parameters["value"], [TRUTH.intercept, TRUTH.slope], rtol=1e-7)
    np.testing.assert_allclose(result.parameters["stderr"], [TRUTH.intercept_stderr, TRUTH.stderr], rtol=1e-6)
    assert result.correlation.loc["a", "b"] == pytest.approx(-X.mean() / np.sqrt(np.mean(X**2)))
    scale = np.std(LINE - TRUTH.intercept - TRUTH.slope * X)
    assert result.error_parameters.loc["error.scale", "value"] == pytest.approx(scale)
    assert result.error_parameters.loc["error.scale", "stderr"] == pytest.approx(scale / np.sqrt(2 * X.size), rel=1e-3)


def test_a_stated_sigma_is_not_cancelled():
    ratio = fit(line(0.5)).parameters["stderr"] / fit(line(0.05)).parameters["stderr"]
    np.testing.assert_allclose(ratio, 10)


def test_the_log_likelihood_allows_for_a_stated_sigma():
    result = fit(line(0.2))
    assert result.log_likelihood == pytest.approx(stats.norm.logpdf(LINE, result.predictions, 0.2).sum())


def test_a_logarithmic_parameter_gives_the_same_value_and_error():
    result = fit(Problem.from_function(decay, [Parameter("a", 50, log=True), Parameter("k", 0.01, log=True)], DECAY))
    np.testing.assert_allclose(result.parameters[["value", "stderr"]].T, decay_truth(), rtol=1e-5)


def test_failed_runs_are_never_rewarded():
    def fragile(a, b):
        return a + b * X if b < 1.5 else np.full(X.size, np.nan)

    result = fit(Problem.from_function(fragile, [Parameter("a", 0.5), Parameter("b", 1)], LINE))
    assert not result.converged
    assert result.values["b"] < 1.5
    assert result.failed_runs > 0
    assert "where runs fail" in result.warnings[0]


def test_a_fit_steps_back_from_failed_runs_on_its_way():
    def fragile(a, k):
        return decay(a, k) if k > 0.7 else np.full(X.size, np.inf)

    result = fit(Problem.from_function(fragile, [Parameter("a", 3), Parameter("k", 4)], DECAY))
    assert result.converged
    assert result.failed_runs > 0
    np.testing.assert_allclose(result.parameters["value"], decay_truth()[0], rtol=1e-5)


def test_a_failed_start_is_refused_unless_another_start_works():
    problem = Problem.from_function(lambda a: np.sqrt(a) * X, [Parameter("a", -1, -2, 9)], 2 * X + NOISE)
    with pytest.raises(InputError, match="model run fails there"):
        fit(problem)
    result = fit(problem, starts=4)
    assert result.values["a"] == pytest.approx(4, rel=0.02)
    assert "could not start from the given values" in result.warnings[0]


def test_a_prediction_without_a_logarithm_is_named_as_the_cause():
    with pytest.raises(InputError, match="log_offset"):
        fit(line(a=Parameter("a", -5), errors=ErrorModel("lognormal")))


@pytest.mark.parametrize("starts", [1, 5])
def test_threads_do_not_change_the_result(starts):
    problem = Problem.from_function(decay, [Parameter("a", 1, 0, 10), Parameter("k", 3, 0, 5)], DECAY)
    one, three = (fit(problem, starts=starts, jobs=jobs) for jobs in (1, 3))
    assert one.parameters.equals(three.parameters)
    assert one.starts.equals(three.starts)


@pytest.mark.parametrize(
    ("option", "message"),
    [({"method": "levenberg"}, "least_squares"), ({"starts": 0}, "starts"), ({"seed": -1}, "seed")],
)
def test_bad_options_are_refused(option, message):
    with pytest.raises(InputError, match=message):
        fit(line(), **option)


def test_a_problem_without_observations_is_refused():
    with pytest.raises(InputError, match="needs observations"):
        fit(Problem.from_function(lambda a: a, [Parameter("a", 1)]))


@pytest.mark.parametrize("effect", [lambda c: 0, lambda c: (c + X) - c - X], ids=["none", "round-off"])
def test_an_inert_parameter_is_named_and_the_others_keep_their_errors(effect):
    parameters = [Parameter("a", 0.5), Parameter("c", 7.3), Parameter("b", 1)]
    table = fit(Problem.from_function(lambda a, c, b: a + b * X + effect(c), parameters, LINE)).parameters
    assert "not identifiable: it has no effect" in table.loc["c", "note"]
    assert np.isnan(table.loc["c", "stderr"])
    np.testing.assert_allclose(table.loc[["a", "b"], "stderr"], [TRUTH.intercept_stderr, TRUTH.stderr], rtol=1e-6)


@pytest.mark.parametrize("log", [False, True])
def test_two_parameters_in_a_product_are_named_and_the_others_keep_their_errors(log):
    parameters = [Parameter("p", 0.2, log=log), Parameter("a", 1), Parameter("q", 7)]
    result = fit(Problem.from_function(lambda p, a, q: decay(a, p * q), parameters, DECAY))
    table = result.parameters
    assert result.converged
    assert table["note"].tolist() == [
        "not identifiable: it trades off against q",
        "",
        "not identifiable: it trades off against p",
    ]
    assert table["stderr"][["p", "q"]].isna().all()
    assert table.loc["a", "stderr"] == pytest.approx(decay_truth()[1][0], rel=1e-5)


def test_two_separate_trade_offs_are_kept_apart():
    parameters = [Parameter(name, value) for name, value in zip("abpq", (1, 2, 0.3, 4), strict=True)]
    notes = fit(Problem.from_function(lambda a, b, p, q: decay(a + b, p * q), parameters, DECAY)).parameters["note"]
    assert [note.split("against ")[1] for note in notes] == ["b", "a", "q", "p"]


def test_an_optimum_on_a_bound_is_flagged_and_no_run_leaves_the_bounds():
    def guarded(a, b):
        assert 0 <= b <= 1.5
        return a + b * X

    result = fit(Problem.from_function(guarded, [Parameter("a", 0, 0, 9), Parameter("b", 0, 0, 1.5)], LINE))
    assert result.converged
    assert result.parameters["note"].tolist() == ["", "at the upper bound"]
    assert result.values["a"] == pytest.approx(np.mean(LINE - 1.5 * X))
    assert "b is at the upper bound." in result.warnings


@pytest.mark.parametrize("bounds", [(2, 3), (3, 0)], ids=["start outside", "reversed"])
def test_bad_bounds_are_refused_rather_than_mended(bounds):
    with pytest.raises(InputError, match="bound"):
        fit(line(b=Parameter("b", 1, *bounds)))


def test_a_tiny_parameter_with_tiny_bounds_is_fitted():
    problem = Problem.from_function(
        lambda a, k: decay(a, k * 1e15), [Parameter("a", 1), Parameter("k", 0, 0, 5e-15)], DECAY
    )
    np.testing.assert_allclose(fit(problem).parameters[["value", "stderr"]].T * [1, 1e15], decay_truth(), rtol=1e-5)


def test_a_model_with_rounded_output_is_fitted():
    problem = Problem.from_function(lambda a, k: decay(a, k).round(4), [Parameter("a", 1), Parameter("k", 2)], DECAY)
    result = fit(problem)
    assert result.converged
    np.testing.assert_allclose(result.parameters["value"], decay_truth()[0], rtol=1e-3)
    np.testing.assert_allclose(result.parameters["stderr"], decay_truth()[1], rtol=1e-2)


def test_an_exhausted_budget_returns_the_best_point_and_says_so():
    problem = Problem.from_function(decay, [Parameter("a", 0.01), Parameter("k", 9)], DECAY, 0.05)
    results = [fit(problem, max_runs=runs) for runs in range(34, 64, 5)]
    scores = [result.log_likelihood for result in results]
    assert scores == sorted(scores)
    assert scores[-1] > scores[0]
    assert not results[0].converged
    assert "max_runs" in results[0].warnings[0]


def test_names_that_lmfit_refuses_are_fine():
    parameters = [Parameter("lambda", 0.5), Parameter("k.nit", 1)]
    result = fit(Problem.from_function(lambda **p: p["lambda"] + p["k.nit"] * X, parameters, LINE))
    assert result.values["k.nit"] == pytest.approx(TRUTH.slope)


def test_data_without_noise_converge_on_the_truth():
    result = fit(Problem.from_function(decay, [Parameter("a", 1), Parameter("k", 2)], decay(3, 0.8)))
    assert result.converged
    np.testing.assert_allclose(result.parameters["value"], [3, 0.8], rtol=1e-10)


def test_as_many_parameters_as_observations_gives_no_errors():
    result = fit(Problem.from_function(lambda a, b: [a, a + b], [Parameter("a", 3), Parameter("b", 3)], [1.0, 2.5]))
    assert result.parameters["stderr"].isna().all()
    assert any("too few" in warning for warning in result.warnings)


def test_a_normal_prior_gives_the_conjugate_posterior():
    parameters = [Parameter("m", 0, prior=Prior("normal", mean=1, sd=0.1))]
    result = fit(Problem.from_function(lambda m: np.full(4, m), parameters, [2, 3, 2, 1], 0.4))
    precision = 1 / 0.1**2 + 4 / 0.4**2
    assert result.values["m"] == pytest.approx((1 / 0.1**2 + 8 / 0.4**2) / precision)
    assert result.parameters.loc["m", "stderr"] == pytest.approx(precision**-0.5)


@pytest.mark.parametrize(("observed", "warned"), [(5.8, False), (6.2, True), (-6.2, True)])
def test_an_estimate_far_from_its_prior_is_warned_of(observed, warned):
    parameters = [Parameter("m", 0, prior=Prior("normal", mean=0, sd=1))]
    result = fit(Problem.from_function(lambda m: [m], parameters, [observed], 1))  # the estimate lies half way
    assert any("puts m over 3 standard deviations" in text for text in result.warnings) == warned


def test_a_parameter_known_only_from_its_prior_is_named():
    parameters = [Parameter("b", 1), Parameter("c", 1, prior=Prior("lognormal", median=4, log_sd=0.5))]
    row = fit(Problem.from_function(lambda b, c: 1 + b * X, parameters, LINE)).parameters.loc["c"]
    assert (row["value"], row["stderr"]) == pytest.approx((4, 2))
    assert "a prior sets its error" in row["note"]


@pytest.mark.parametrize(
    "errors",
    [ErrorModel("student_t", degrees_of_freedom=3), ErrorModel(relative_scale=Estimate()), ErrorModel("lognormal")],
    ids=["student_t", "relative", "lognormal"],
)
def test_model_and_error_parameters_reach_the_joint_maximum(errors):
    problem = line(observed=(1 + 2 * X) * (1 + 2 * NOISE) + np.roll(NOISE, 5) * 8, errors=errors)
    result = fit(problem)

    def cost(values):
        named = dict(zip(result.values, values, strict=True))
        return -problem.likelihood.log_likelihood(named["a"] + named["b"] * X, named)[0]

    polished = optimize.minimize(cost, 1.05 * np.array(list(result.values.values())), method="Nelder-Mead")
    assert result.converged
    assert result.log_likelihood == pytest.approx(-polished.fun, abs=1e-4)


def test_an_estimated_offset_widens_the_errors_as_an_intercept_would():
    problem = Problem.from_function(lambda b: b * X, [Parameter("b", 1)], LINE, errors=ErrorModel(offset=Estimate()))
    result = fit(problem)
    assert result.parameters.loc["b", "stderr"] == pytest.approx(TRUTH.stderr, rel=1e-5)
    offset = result.error_parameters.loc["error.offset"]
    assert (offset["value"], offset["stderr"]) == pytest.approx((TRUTH.intercept, TRUTH.intercept_stderr), rel=1e-5)
