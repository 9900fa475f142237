import numpy as np
import pandas as pd
import pytest
from scipy import stats

from calibrate.errors import InputError
from calibrate.parameters import Parameter
from calibrate.problem import Problem

X = np.arange(4.0)
PARAMETERS = [Parameter("a", 1), Parameter("b", 2), Parameter("c", 3)]


def parabola(a, b, c):
    return a + b * X + c * X**2


def make(**options):
    return Problem.from_function(parabola, PARAMETERS, **{"observed": [1, 5, 18, 33]} | options)


@pytest.mark.parametrize("vectorised", [False, True])
def test_columns_are_taken_by_name_and_the_rest_keep_their_values(vectorised):
    found = make(vectorised=vectorised).predict(pd.DataFrame({"c": [0, 1], "error.scale": [1, 1], "a": [5, 6]}))
    assert found.tolist() == [parabola(5, 2, 0).tolist(), parabola(6, 2, 1).tolist()]


def test_fixing_a_parameter_in_the_middle_shifts_no_other():
    problem = make()
    fixed = problem.fix({"b": 10, "error.scale": 2})
    assert (fixed.names, fixed.error_parameters, problem.names) == (["a", "c"], (), ["a", "b", "c"])
    predicted = fixed.predict_matrix(np.array([[7.0, 8.0]]))
    assert predicted[0] == pytest.approx(parabola(7, 10, 8))
    expected = stats.norm(predicted[0], 2).logpdf([1, 5, 18, 33]).sum()
    assert fixed.likelihood.log_likelihood(predicted) == pytest.approx([expected])
    assert fixed.fingerprint != problem.fix({"b": 11, "error.scale": 2}).fingerprint


def test_a_selection_keeps_each_observation_s_own_sigma():
    part = make(sigma=[1, 2, 3, 4]).select(rows=[1, 3])
    expected = stats.norm(parabola(1, 2, 3)[[1, 3]], [2, 4]).logpdf([5, 33]).sum()
    assert part.likelihood.log_likelihood(part.predict()) == pytest.approx([expected])


def test_a_run_that_overflows_anywhere_is_failed_everywhere():
    predicted = make().predict({"c": [1e308, 1.0]})
    assert np.isnan(predicted).tolist() == [[True] * 4, [False] * 4]


@pytest.mark.parametrize(
    ("act", "named"),
    [
        (lambda: make().predict({"error.scael": 1}), "Did you mean 'error.scale'"),
        (lambda: make().predict({"a": [1, 2], "b": [1, 2, 3]}), "one value for each set"),
        (lambda: make().fix({"d": 1}), "'d', which is no parameter"),
        (lambda: make(observed=[1, np.nan, 2, 3]), "Observation 1"),
        (lambda: make(observed=[1, 2]).predict(), "4 values for 2 observations"),
        (lambda: make(sigma=[1, 2]), "sigma has 2 values"),
        (lambda: make(sigma=0), "sigma"),
        (lambda: make().select(variables=["O2"]), "'O2', which is no observed variable"),
        (lambda: Problem.from_function(parabola, PARAMETERS * 2), "More than one"),
    ],
)
def test_mistakes_are_named(act, named):
    with pytest.raises(InputError, match=named):
        act()


@pytest.mark.parametrize("sigma", [None, 1.0])
def test_a_model_may_have_its_own_parameter_named_scale(sigma):
    problem = Problem.from_function(lambda scale: scale * X, [Parameter("scale", 1)], X, sigma)
    assert [p.name for p in problem.error_parameters] == ([] if sigma else ["error.scale"])
