import numpy as np
import pytest
from scipy import stats

from calibrate import Parameter, Prior, Problem
from calibrate.sampling.coordinates import Coordinates
from calibrate.sampling.mcmc.emulator import Emulator
from calibrate.sampling.mcmc.mixture import Mixture
from calibrate.sampling.mcmc.proposals import DifferentialStep, MixtureDraw, MixtureStep, Redraw, Rescale, Trajectory
from calibrate.sampling.mcmc.surrogate import Surrogate
from calibrate.sampling.mcmc.trace import Judge, drifts
from calibrate.sampling.strengths import Strengths
from calibrate.sampling.target import Target

COLUMNS = np.arange(3)
MIXTURE = Mixture(
    np.array([0.2, 0.8]), np.array([[-0.5, 0, 0], [1, 1, 0.5]]), np.array([np.eye(3) / 3, np.eye(3) + 0.4])
)


def target_of(names=("f.strength", "f.1", "f.2")):
    strength = Parameter(names[0], 1, log=True, prior=Prior("lognormal", median=1, log_sd=0.3), kind="field")
    terms = [Parameter(name, 0, prior=Prior("normal", mean=0, sd=1), kind="field") for name in names[1:]]
    problem = Problem.from_function(
        lambda **x: np.tanh(np.hstack(list(x.values()))), [strength, *terms], [1, 0.5, 0], 1, vectorised=True
    )
    return Target(problem)


def surrogate():
    rng, target = np.random.default_rng(0), target_of()
    points = rng.standard_normal((300, 3))
    made = Surrogate(target, points, target.predict(points), np.ones(300), rng)
    made.tune(points, rng)
    return made


@pytest.mark.parametrize(
    "make",
    [
        lambda: MixtureDraw(MIXTURE, COLUMNS),
        lambda: MixtureStep(MIXTURE, COLUMNS, 0.6),
        lambda: MixtureStep(MIXTURE, COLUMNS, 0.4, jump=True),
        lambda: DifferentialStep(np.random.default_rng(0).exponential(size=(200, 3)), np.ones(3), 0.1),
        lambda: Redraw(COLUMNS),
        lambda: Rescale(Strengths(target_of().parameters), COLUMNS),
        lambda: Trajectory(surrogate(), COLUMNS, 2.0),
    ],
)
def test_each_proposal_leaves_a_skewed_distribution_unchanged(make):
    """Exact draws stay exact draws, though the proposal was fitted to something else."""
    proposal, random = make(), np.random.RandomState(0)
    points = start = random.gumbel(size=(6000, 3))
    for _ in range(12):
        new, ratio = proposal(points, random)
        with np.errstate(over="ignore"):
            change = (points + np.exp(-points) - new - np.exp(-new)).sum(axis=1)
        points = np.where((np.log(random.random_sample(len(ratio))) < change + ratio)[:, None], new, points)
    assert (points != start).mean() > 0.5
    assert stats.kstest(points.ravel(), stats.gumbel_r.cdf).statistic < 0.013


def test_rescaling_keeps_the_products_up_to_a_strength_s_bound_and_the_prior_accepts_it():
    prior = Prior("lognormal", median=0.2, log_sd=1)
    strength = Parameter("f.strength", 0.2, 0.002, 0.5, log=True, prior=prior, kind="field")
    parameters, random = [strength, *target_of().parameters[1:]], np.random.RandomState(0)
    scores = random.standard_normal((500, 3))
    moved, ratio = Strengths(parameters).redrawn(scores, random)
    before, after = (Coordinates(parameters).values(each) for each in (scores, moved))
    np.testing.assert_allclose(after[:, :1] * after[:, 1:], before[:, :1] * before[:, 1:], rtol=1e-4)
    assert np.exp(np.minimum((scores**2 - moved**2).sum(axis=1) / 2 + ratio, 0)).mean() > 0.95


def test_the_surrogate_s_gradient_is_that_of_its_potential():
    point = np.array([[0.3, -0.8, 0.5]])
    potential = surrogate().potential(point)
    differences = [(potential(point + step)[0] - potential(point - step)[0])[0] / 2e-6 for step in 1e-6 * np.eye(3)]
    assert potential(point)[1][0] == pytest.approx(differences, rel=1e-5)


def test_the_emulator_finds_the_few_pairs_that_matter_among_many_inputs():
    def model(x):
        return np.c_[5 * np.tanh(0.8 * x[:, 0]) * (2 + x[:, 7]) + x.sum(axis=1), x[:, 3] * (4 + x[:, 30])]

    inputs, fresh = np.split(np.random.default_rng(0).standard_normal((1000, 40)), [800])
    emulator = Emulator(inputs, model(inputs), np.ones(800))
    assert ((emulator(fresh)[0] - model(fresh)).std(axis=0) < 0.1 * model(fresh).std(axis=0)).all()


def test_faults_that_chains_of_several_walkers_hide_are_seen_between_walkers():
    judge, points = Judge(target_of(), 4, 8), np.random.default_rng(0).standard_normal((32, 200, 3))
    assert judge.meets(points, judge.walker_target(1.01), 1.01, 400)
    assert not drifts(points[..., 0])
    points[..., 1] += np.linspace(-1, 1, 200)
    assert judge.meets(points, np.inf, 1.01)
    assert not judge.meets(points, judge.walker_target(1.01), 1.01)
    assert "f.1" in judge.note
    assert drifts(points[..., 1])
