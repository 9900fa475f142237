"""`match_spread` holds correlated errors to the spread of the residuals. All samples here are synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from calibrate import ErrorModel, Estimate, InputError
from calibrate.likelihood import Likelihood

KEY = ("lab", "salinity")
MONTH, PLACE = np.indices((24, 5)).reshape(2, -1)
STATED = ErrorModel(scale=1.0, correlation_length=30.0, correlation_time=20.0, independent_share=0.3)


def samples(values, limit=""):
    table = pd.DataFrame({"value": values, "position": 20.0 * PLACE, "cruise": MONTH, "station": PLACE.astype(str)})
    table = table.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(15 * MONTH, "D"), limit=limit)
    return table.assign(source=KEY[0], variable=KEY[1], unit="1")


def penalty(table):
    """What `match_spread` adds to the deviance where zero is predicted, by the likelihood and by the residuals."""
    plain, matched = (Likelihood(table, {KEY: replace(STATED, match_spread=each)}) for each in (False, True))
    zero = np.zeros(len(table))
    added = 2 * (plain.log_likelihood(zero) - matched.log_likelihood(zero))[0]
    assert np.sum(matched.residuals(zero) ** 2) - np.sum(plain.residuals(zero) ** 2) == pytest.approx(added, abs=1e-8)
    return added


@pytest.mark.parametrize(("size", "expected"), [(0.5, 0), (1, 0), (2, 120 * 3**2 / 4), (50, 120 * 8**2 / 4)])
def test_only_errors_larger_than_their_scale_are_penalised(size, expected):
    assert penalty(samples(size * (-1.0) ** MONTH)) == pytest.approx(expected, abs=1e-8)


def test_one_gross_error_does_not_widen_all_the_others():
    assert penalty(samples(np.r_[1000, np.full(119, 0.9)])) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(("sign", "side"), [(1, "<"), (-1, ">")])
def test_a_censored_value_counts_by_the_mean_square_beyond_its_limit(sign, side):
    censored = PLACE > 0
    table = samples(sign * np.where(censored, 0.4, 2.5), np.where(censored, side, ""))
    mean_square = (2.5**2 + 4 * stats.truncnorm(-np.inf, 0.4).moment(2)) / 5
    assert penalty(table) == pytest.approx(24 * (mean_square - 1) ** 2 / 4)


def test_without_its_penalty_it_is_the_density_of_the_samples():
    table = samples(3.0 * (-1.0) ** MONTH)
    near = np.exp(-np.abs(PLACE[:, None] - PLACE) * 20 / 30 - np.abs(MONTH[:, None] - MONTH) * 15 / 20)
    exact = stats.multivariate_normal(cov=0.7 * near + 0.3 * np.eye(120)).logpdf(table["value"])
    matched = Likelihood(table, {KEY: replace(STATED, match_spread=True)})
    assert matched.unpenalised().by_block(np.zeros(120)).sum() == pytest.approx(exact)
    assert matched.by_block(np.zeros(120)).sum() < exact - 100


def test_the_unpenalised_copy_keeps_nothing_that_was_worked_out_with_the_penalty():
    table, zero = samples(np.array([4.0, -4, 3, -3, 5])[PLACE] + 0.1 * (-1.0) ** MONTH), np.zeros(120)
    model = replace(STATED, scale=Estimate(), correlation_time=2000.0, independent_share=0.1)
    plain, matched = (Likelihood(table, {KEY: replace(model, match_spread=each)}) for each in (False, True))
    assert matched.best_errors(zero) != pytest.approx(plain.best_errors(zero), rel=0.05)
    assert matched.unpenalised().best_errors(zero) == pytest.approx(plain.best_errors(zero))


def test_it_needs_a_correlation_in_time():
    with pytest.raises(InputError, match="match_spread without correlation_time"):
        ErrorModel(match_spread=True)


def test_the_scale_suits_errors_that_are_mostly_a_pattern_between_stations():
    """The steps in time are small, and with few stations they alone would set the scale."""
    errors = np.array([4, -4, 3, -3, 5])[PLACE] + 0.1 * np.random.default_rng(0).standard_t(2, 120)
    wishes = {"persistent_share": 0.5, "independent_share": 0.25}
    found = {}
    for matched in (False, True):
        likelihood = Likelihood(samples(50 + errors), {KEY: ErrorModel("automatic", match_spread=matched, **wishes)})
        predicted, rng = np.full((200, 120), 50.0), np.random.default_rng(1)
        found[matched] = likelihood.simulate(predicted, likelihood.best_errors(predicted[0]), rng=rng).std()
    assert found[False] < 0.5 * errors.std()
    assert 0.6 * errors.std() < found[True] < 1.5 * errors.std()


def test_a_model_that_is_always_too_low_cannot_make_every_sample_an_outlier():
    """Synthetic salinities that span three decades, against a model with no salt at all."""
    rng = np.random.default_rng(0)
    table = samples(np.exp(1.3 * PLACE - 3 + np.sin(MONTH / 2) + rng.normal(0, 0.1, len(MONTH))))
    likelihood = Likelihood(table, {KEY: ErrorModel("automatic")})
    predicted = np.zeros(len(table))
    sane = likelihood.best_errors(predicted)
    collapsed = {each.name: each.value for each in likelihood.parameters} | {
        f"lab.salinity.{term}": value
        for term, value in {
            "scale": 1e-4,
            "persistent_share": 0.9,
            "persistence_time": 2000,
            "independent_share": 0.01,
            "correlation_length": 100,
            "correlation_time": 40,
        }.items()
    }
    assert likelihood.log_likelihood(predicted, collapsed) < likelihood.log_likelihood(predicted, sane)
    assert sane["lab.salinity.scale"] > 0.01
