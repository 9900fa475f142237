import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from calibrate.errors import InputError
from calibrate.parameters import Parameter, Prior
from calibrate.sampling.coordinates import Coordinates

NORMAL, LOGNORMAL = Prior("normal", mean=1, sd=2), Prior("lognormal", median=3, log_sd=0.5)
CASES = [
    (Parameter("uniform", 1, -2, 6), stats.uniform(-2, 8)),
    (Parameter("log", 1, 0.1, 50, log=True), stats.loguniform(0.1, 50)),
    (Parameter("normal", 1, prior=NORMAL), stats.norm(1, 2)),
    (Parameter("truncated", 1, 0, 2.5, prior=NORMAL), stats.norm(1, 2)),
    (Parameter("tail", 8, 7, prior=NORMAL), stats.norm(1, 2)),
    (Parameter("lognormal", 1, prior=LOGNORMAL), stats.lognorm(0.5, scale=3)),
    (Parameter("capped", 1, 0, 4, prior=LOGNORMAL), stats.lognorm(0.5, scale=3)),
]


@pytest.mark.parametrize(("parameter", "whole"), CASES, ids=[p.name for p, _ in CASES])
def test_quantiles_density_and_scores_match_scipy(parameter, whole):
    shares = np.array([0.001, 0.2, 0.5, 0.9, 0.999])
    low, high = whole.cdf([parameter.lower, parameter.upper])
    values = whole.ppf(low + shares * (high - low))
    assert parameter.from_unit(shares) == pytest.approx(values)
    assert parameter.log_prior(values) == pytest.approx(whole.logpdf(values) - np.log(high - low))
    assert Coordinates([parameter]).values(stats.norm.ppf(shares)[:, None])[:, 0] == pytest.approx(values)


@given(st.lists(st.floats(-5, 5), min_size=len(CASES), max_size=len(CASES)))
def test_scores_round_trip(scores):
    coordinates = Coordinates([parameter for parameter, _ in CASES])
    assert coordinates.scores(coordinates.values(np.array(scores))) == pytest.approx(scores, abs=1e-6)


def test_scores_stay_exact_far_out_in_a_normal_prior():
    coordinates, scores = Coordinates([Parameter("x", 1, prior=NORMAL)]), np.array([[-60.0], [60.0]])
    assert coordinates.values(scores) == pytest.approx(1 + 2 * scores)
    assert coordinates.scores(1 + 2 * scores) == pytest.approx(scores)


def test_the_prior_is_zero_outside_the_bounds():
    assert Parameter("x", 1, 0.1, 50, log=True).log_prior([-1, 0, 51, np.nan]).tolist() == [-np.inf] * 4


def test_prior_residuals():
    assert Parameter("x", 1, prior=NORMAL).prior_residual(5) == 2
    assert Parameter("x", 1, prior=LOGNORMAL).prior_residual(3 * np.e) == pytest.approx(2)
    assert Parameter("x", 1, 0, 9).prior_residual(5) == 0


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Parameter("k", 1, 2, 0), "must be below"),
        (lambda: Parameter("k", 5, 0, 2), "outside its bounds"),
        (lambda: Parameter("k", np.nan), "must be finite"),
        (lambda: Parameter("k", 1, -1, 2, log=True), "logarithmic"),
        (lambda: Parameter("k", 1, 0, 2, prior=Prior("loguniform")), "bound above 0"),
        (lambda: Parameter("k", 1, 0).from_unit(0.5), "'k': this analysis needs its range"),
        (lambda: Prior("normal", mean=0, sd=0), "above 0"),
        (lambda: Prior("lognormal", mean=1, sd=1), "takes median and log_sd"),
    ],
)
def test_bad_declarations_are_refused(make, named):
    with pytest.raises(InputError, match=named):
        make()
