import numpy as np
import pandas as pd
import pytest
from scipy import stats

from calibrate.errors import InputError
from calibrate.likelihood import ErrorModel, Estimate
from calibrate.parameters import Parameter, Prior
from calibrate.problem import Problem
from calibrate.sampling.proposals import OPTIONS, Proposal, Shape
from calibrate.sampling.sample import sample
from calibrate.sampling.warp import Warp

# Many walkers make a cheap model's steps cheap.
WIDE = {"ensembles": 2, "walkers": 48, "jobs": 1}


def problem_of(function, parameters, observed, sigma=1.0):
    return Problem.from_function(function, parameters, observed, sigma, vectorised=True)


def test_the_boxbod_posterior_matches_quadrature():
    days = np.array([1, 2, 3, 5, 7, 10])
    parameters = [Parameter("b1", 100, 100, 400), Parameter("b2", 0.75, 0.05, 3)]
    bod = [109, 149, 149, 191, 213, 224]
    problem = problem_of(lambda b1, b2: b1 * (1 - np.exp(-b2 * days)), parameters, bod, 17.088072423)
    result = sample(problem, seed=1, ess=20_000, **WIDE)
    assert result.converged
    assert result.summary["mean"].tolist() == pytest.approx([212.326, 0.594785], rel=0.005)
    assert result.summary["sd"].tolist() == pytest.approx([13.4956, 0.143547], rel=0.03)
    assert result.correlation.loc["b1", "b2"] == pytest.approx(-0.73849, abs=0.015)


def test_without_data_every_kind_of_prior_comes_back():
    priors = {
        Parameter("uniform", 1, -2, 6): stats.uniform(-2, 8),
        Parameter("loguniform", 1, 0.1, 50, prior=Prior("loguniform")): stats.loguniform(0.1, 50),
        Parameter("normal", 1, 0, 4, prior=Prior("normal", mean=1, sd=2)): stats.truncnorm(-0.5, 1.5, 1, 2),
        Parameter("lognormal", 1, prior=Prior("lognormal", median=3, log_sd=0.5)): stats.lognorm(0.5, scale=3),
    }
    result = sample(Problem.from_function(lambda **_: 0, priors), seed=2, **WIDE)
    assert result.converged
    assert not result.summary["informed"].any()
    for parameter, truth in priors.items():
        assert stats.kstest(result.draws[parameter.name], truth.cdf).statistic < 0.02


@pytest.mark.parametrize("option", range(OPTIONS))
def test_each_kind_of_step_leaves_a_skewed_distribution_unchanged(option):
    """Exact draws stay exact draws, though the proposal was fitted to something else."""
    random, count = np.random.RandomState(option), 6000
    blocks = [np.arange(3), np.arange(3, 4)]
    warp = Warp(np.zeros(5), np.ones(5), random.exponential(size=(500, 5)) - 1, 0.7)
    shape = Shape(warp, np.full(5, 0.3), 0.7 * np.eye(5) + 0.2, 1e4, random.normal(0.5, 1, (300, 5)))
    proposal = Proposal(blocks, np.array([4]), shape, np.ones((2, OPTIONS)), 0.1)
    still = random.normal(size=count)
    proposal._cumulative[:] = np.arange(OPTIONS - 1) >= option
    points = start = random.gumbel(size=(count, 4))
    for _ in range(15):
        new, ratio, _, _ = proposal.propose(np.c_[points, still], random)
        change = (points + np.exp(-points) - new - np.exp(-new)) @ proposal.members
        points = np.where((np.log(random.random_sample(ratio.shape)) < change + ratio)[:, proposal.owner], new, points)
    assert (points != start).mean() > 0.5
    assert stats.kstest(points.ravel(), stats.gumbel_r.cdf).statistic < 0.012


def test_regressions_with_unknown_scales_and_an_offset_match_the_conjugate_answer():
    rng, count = np.random.default_rng(0), 14
    x = rng.normal(1, 1, count)
    y = np.r_[2 * x + rng.normal(0, 0.5, count), 3 - x + rng.normal(0, 4, count)]
    table = pd.DataFrame({"value": y, "source": "lab", "variable": np.repeat(["u", "v"], count)})
    problem = Problem(
        [Parameter("a", 0, -30, 30), Parameter("b", 0, -30, 30)],
        lambda c: np.hstack([np.outer(c["a"], x), np.outer(c["b"], x)]),
        table,
        {("lab", "v"): ErrorModel(offset=Estimate(lower=-50, upper=50))},
    )
    draws = sample(problem, start={}, seed=3, **WIDE).draws
    for variable, names, design, values in [
        ("u", ["a"], x[:, None], y[:count]),
        ("v", ["b", "lab.v.offset"], np.c_[x, np.ones(count)], y[count:]),
    ]:
        best, (squares,), *_ = np.linalg.lstsq(design, values)
        freedom = count - len(names)
        widths = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / freedom)
        for name, centre, width in zip(names, best, widths, strict=True):
            assert stats.kstest(draws[name], stats.t(freedom, centre, width).cdf).statistic < 0.025
        assert stats.kstest(squares / draws[f"lab.{variable}.scale"] ** 2, stats.chi2(freedom).cdf).statistic < 0.025


def test_a_badly_scaled_gaussian_in_thirty_dimensions():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(60, 30)) @ (np.eye(30) + 0.5) * np.logspace(0, 4, 30)
    parameters = [Parameter(f"x{i}", 0, -50, 50) for i in range(30)]
    problem = problem_of(lambda **x: np.hstack(list(x.values())) @ design.T, parameters, np.zeros(60))
    result = sample(problem, start={}, seed=4, max_runs=400_000, **WIDE)
    truth = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    assert result.converged
    assert result.summary["sd"].to_numpy() == pytest.approx(truth, rel=0.04)
    assert np.abs(result.summary["mean"] / truth).max() < 0.05


def test_a_curved_ridge():
    parameters = [Parameter("a", 0, -8, 8), Parameter("b", 0, -5, 60)]
    problem = problem_of(lambda a, b: np.hstack([a, 3 * (b - a * a)]), parameters, [0, 0])
    draws = sample(problem, start={}, seed=5, max_runs=120_000, **WIDE).draws
    assert stats.kstest(draws.a, "norm").statistic < 0.03
    assert stats.kstest(3 * (draws.b - draws.a**2), "norm").statistic < 0.03


def test_failed_runs_are_counted_and_bounds_and_idle_parameters_are_named():
    parameters = [Parameter("a", 0, -5, 5), Parameter("pressed", 1, 0, 50), Parameter("idle", 1, 0, 2)]
    problem = problem_of(lambda a, pressed, idle: np.hstack([np.where(a > 1, np.nan, a), pressed]), parameters, [0, -2])
    result = sample(problem, start={}, seed=6, **WIDE)
    assert stats.kstest(result.draws.a, stats.truncnorm(-5, 1).cdf).statistic < 0.03
    assert result.summary["note"].tolist() == ["", "against its lower bound", "not informed by the data"]
    assert "model runs failed" in result.warnings[0]


def test_a_spent_budget_is_reported_as_not_converged():
    result = sample(problem_of(lambda a: a, [Parameter("a", 0, -5, 5)], [0]), ess=1e6, max_runs=15_000, jobs=1)
    assert not result.converged
    assert result.runs <= 15_000
    assert "has not converged" in result.warnings[0]


@pytest.mark.parametrize(
    ("parameter", "options", "named"),
    [
        (Parameter("a", 1), {}, "'a': this analysis needs its range"),
        (Parameter("a", -1, -2, 2), {"start": {}}, "cannot start"),
        (Parameter("a", 1, 0, 2), {"start": {"b": 1}}, "no free parameter"),
        (Parameter("a", 1, 0, 2), {"start": {"a": 3}}, "outside its bounds"),
        (Parameter("a", 1, 0, 2), {"ensembles": 1}, "ensembles must be"),
        (Parameter("a", 1, 0, 2), {"max_runs": 10}, "max_runs must be"),
        (Parameter("a", 1, 0, 2), {"rhat": 1}, "rhat must be"),
    ],
)
def test_mistakes_are_named(parameter, options, named):
    with pytest.raises(InputError, match=named):
        sample(problem_of(lambda a: np.sqrt(a), [parameter], [1]), **options)
