"""Suspect samples against the textbook's deletion statistics, and against real refits."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from calibrate import ErrorModel, Estimate, Parameter, Problem, fit

X = np.linspace(0, 10, 40)
NOISE = np.random.default_rng(2).normal(0, 0.5, X.size)
DESIGN = np.column_stack([X**0, X])


def line(observed, model=None, x=X, outputs=None, **columns):
    def predictor(sets):
        return sets["a"][:, None] + sets["b"][:, None] * x

    table = pd.DataFrame({"value": observed, "position": x, "source": "lab", "variable": "O2"} | columns)
    parameters = [Parameter("a", 1), Parameter("b", 1)]
    return Problem(parameters, predictor, table, {("lab", "O2"): model or ErrorModel()}, outputs=outputs)


def planted(errors, noise=NOISE):
    observed = 20 + 2 * X + noise
    observed[list(errors)] += list(errors.values())
    return observed


def test_the_score_is_the_externally_studentised_residual_and_the_move_that_of_a_refit():
    observed = planted({38: 6})
    kept = np.arange(X.size) != 38
    best, squares, *_ = np.linalg.lstsq(DESIGN[kept], observed[kept])
    variance = squares[0] / 37 * (1 + DESIGN[38] @ np.linalg.inv(DESIGN[kept].T @ DESIGN[kept]) @ DESIGN[38])
    ratio = (observed[38] - DESIGN[38] @ best) / np.sqrt(variance)

    (found,) = fit(line(observed), jobs=1).suspects.to_dict("records")

    assert (found["row"], found["implausible"], found["influential"], found["moves"]) == (38, True, True, "b")
    assert found["score"] == pytest.approx(stats.norm.isf(stats.t.sf(ratio, 37)), rel=1e-5)
    assert found["without"] == pytest.approx(best[1], rel=1e-5)


def test_gross_errors_do_not_hide_one_another_and_nothing_is_dropped():
    observed = planted({10: 9, 11: 9, 12: 9})
    result = fit(line(observed), jobs=1)
    assert sorted(result.suspects["row"]) == [10, 11, 12]
    np.testing.assert_allclose(result.parameters["value"], np.linalg.lstsq(DESIGN, observed)[0], rtol=1e-6)
    assert fit(line(observed), jobs=1, influence=False).suspects.empty


def test_an_error_that_shows_only_beside_its_correlated_neighbours_is_named():
    covariance = 9 * (0.99 * np.exp(-np.abs(X[:, None] - X) / 20) + 0.01 * np.eye(X.size))
    observed = planted({20: 4}, np.linalg.cholesky(covariance) @ NOISE * 2)
    weights = np.linalg.inv(covariance)
    weights -= weights @ DESIGN @ np.linalg.solve(DESIGN.T @ weights @ DESIGN, DESIGN.T @ weights)

    result = fit(line(observed, ErrorModel(scale=3, correlation_length=20, independent_share=0.01)), jobs=1)
    suspects = result.suspects

    assert suspects["row"].tolist() == [20]
    assert suspects["score"][0] == pytest.approx(weights[20] @ observed / np.sqrt(weights[20, 20]), rel=1e-4)
    assert any("out of line with its neighbours" in text for text in result.warnings)


def test_heavy_tails_are_allowed_for_but_do_not_absorb_a_gross_error():
    stated = ErrorModel("student_t", scale=0.5, degrees_of_freedom=3)
    assert fit(line(planted({20: 4}), stated), jobs=1).suspects.empty
    found = fit(line(planted({20: 60}), stated), jobs=1).suspects.iloc[0]
    assert found["score"] == pytest.approx(stats.norm.isf(stats.t.sf(120, 3)), abs=0.2)
    estimated = ErrorModel("student_t", degrees_of_freedom=Estimate())
    assert fit(line(planted({20: 6}), estimated), jobs=1).suspects["row"].tolist() == [20]


def test_a_scale_that_is_stated_too_small_does_not_make_every_sample_a_suspect():
    assert not fit(line(planted({}), ErrorModel(scale=0.05)), jobs=1).suspects["implausible"].any()


def test_a_limit_is_implausible_only_on_its_wrong_side():
    limits = np.full(X.size, "", dtype=object)
    limits[[5, 30]] = "<"
    assert fit(line(planted({5: 10, 30: -10}), limit=limits), jobs=1).suspects["row"].tolist() == [30]


def test_a_plausible_sample_on_which_an_estimate_hangs_is_named():
    x = np.r_[X[:-1], 60]
    observed = 2 * x + np.r_[NOISE[:-1], 3]
    result = fit(line(observed, x=x), jobs=1)
    (found,) = result.suspects.to_dict("records")
    assert (found["row"], found["implausible"], found["moves"]) == (39, False, "b")
    assert found["without"] == pytest.approx(stats.linregress(x[:-1], observed[:-1]).slope, rel=1e-5)
    assert "position = 60" in result.warnings[0]


def test_an_indicator_can_move_where_no_estimate_does():
    class Mean:
        table = pd.DataFrame({"output": ["load"], "kind": "budget", "variable": ""})

        def __call__(self, sets):
            return sets["a"][:, None] + sets["b"][:, None] * np.r_[1000 + X, 1005]

    observed = planted({20: 8})
    suspects = fit(line(observed, ErrorModel(scale=0.5), 1000 + X, Mean()), jobs=1).suspects
    assert suspects[["moves", "also_moves"]].to_numpy().tolist() == [["load", ""]]
    assert suspects["estimate"][0] == pytest.approx(observed.mean())
    assert suspects["without"][0] == pytest.approx(np.delete(observed, 20).mean(), abs=0.01)


def test_the_line_to_exclude_names_one_of_two_samples_of_a_day_whatever_the_station_is_called():
    times = pd.Timestamp("2003-05-01 09:30") + pd.to_timedelta(np.arange(X.size) * 12, "h")
    result = fit(line(planted({22: 9}), station='Pont "Neuf" é', time=times, position=3.0), jobs=1)
    (entry,) = tomllib.loads(re.search("exclude = .*", result.warnings[0])[0])["exclude"]
    assert entry == {"source": "lab", "station": 'Pont "Neuf" é', "date": times[22], "variable": "O2"}
