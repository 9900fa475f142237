import numpy as np
import pandas as pd
import pytest

from calibrate.errors import InputError
from calibrate.fitting.fit import fit
from calibrate.likelihood import ErrorModel
from calibrate.parameters import Parameter
from calibrate.problem import Problem

X = np.linspace(1, 5, 20)
RNG = np.random.default_rng(3)
# The second variable would have `mixing` at 3, and the first at 2.
SALT, OXYGEN = 2 * X + RNG.normal(0, 0.3, X.size), 3 * X + 0.5 * X**2 + RNG.normal(0, 0.05, X.size)
TRANSPORT = {"name": "transport", "parameters": ["mixing"], "variables": ["salt"]}


def predictor(columns):
    mixing, rate = columns["mixing"][:, None], columns["rate"][:, None]
    return np.hstack([mixing * X, mixing * X + rate * X**2])


def problem(errors=None):
    table = pd.DataFrame({"variable": np.repeat(["salt", "oxygen"], X.size), "value": np.r_[SALT, OXYGEN]})
    table["position"] = np.tile(X, 2)
    return Problem([Parameter("mixing", 1, 0, 10), Parameter("rate", 1, 0, 10)], predictor, table, errors)


def test_each_stage_fits_its_own_parameters_to_its_own_variables():
    result = fit(problem(), stages=[TRANSPORT, {"parameters": ["rate"], "variables": ["oxygen"]}])
    mixing = X @ SALT / (X @ X)
    np.testing.assert_allclose(result.parameters["value"], [mixing, X**2 @ (OXYGEN - mixing * X) / np.sum(X**4)])
    assert result.parameters.loc["mixing", "stderr"] == pytest.approx(
        np.sqrt(np.sum((SALT - mixing * X) ** 2) / 19 / (X @ X))
    )
    assert result.parameters["stage"].tolist() == ["transport", "2"]
    assert np.isnan(result.correlation.loc["mixing", "rate"])
    assert result.error_parameters.index.tolist() == ["salt.scale", "oxygen.scale"]


def test_a_later_stage_keeps_to_reduced_ranges_or_goes_back_to_nominal():
    def second(ranges):
        return fit(problem(), stages=[TRANSPORT, {"variables": ["oxygen"], "ranges": ranges}])

    reduced, nominal = second("reduced"), second("nominal")
    assert reduced.values["mixing"] == pytest.approx(reduced.ranges["upper"].iloc[0])
    assert reduced.parameters.loc["mixing", "note"].startswith("at the upper bound of its reduced range")
    assert nominal.values["mixing"] == pytest.approx(3, abs=0.05)


def test_a_parameter_that_no_stage_names_keeps_its_value_and_is_named():
    result = fit(problem(), stages=[TRANSPORT])
    assert result.values["rate"] == 1
    assert np.isnan(result.parameters.loc["rate", "stderr"])
    assert "rate is not fitted: no stage names it." in result.warnings


def test_a_stage_uses_correlated_errors_unless_it_asks_for_independent_ones():
    correlated = problem({("", "salt"): ErrorModel(scale=0.3, correlation_length=2, independent_share=0.2)})
    covariance = 0.09 * (0.8 * np.exp(-np.abs(X[:, None] - X) / 2) + 0.2 * np.eye(X.size))
    weights = np.linalg.solve(covariance, X)

    general = fit(correlated, stages=[TRANSPORT]).parameters.loc["mixing"]
    assert (general["value"], general["stderr"]) == pytest.approx(
        (weights @ SALT / (weights @ X), (weights @ X) ** -0.5)
    )
    plain = fit(correlated, stages=[TRANSPORT | {"errors": "independent"}])
    assert plain.values["mixing"] == pytest.approx(X @ SALT / (X @ X))
    assert any("too small" in warning for warning in plain.warnings)


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([TRANSPORT, {"parameters": ["rates"]}], "Did you mean 'rate'"),
        ([{"variables": ["pH"]}], "no observed variable"),
        ([{"parameter": ["rate"]}], "parameter = "),
        ([{"ranges": "reduced"}], "no stage comes before"),
        ([TRANSPORT, TRANSPORT], "Two stages"),
    ],
)
def test_a_bad_stage_is_refused_before_any_run(stages, message):
    never_run = problem()
    never_run.predictor = None
    with pytest.raises(InputError, match=message):
        fit(never_run, stages=stages)
