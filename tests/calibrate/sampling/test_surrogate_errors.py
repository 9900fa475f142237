"""The surrogate under automatic errors, against the real posterior density. All samples here are synthetic."""

import numpy as np
import pandas as pd
import pytest

from calibrate import ErrorModel, Parameter, Problem
from calibrate.sampling.mcmc.surrogate import Surrogate
from calibrate.sampling.target import Target

MONTH, PLACE = np.indices((12, 5)).reshape(2, -1)


@pytest.fixture(scope="module")
def learnt():
    """Runs about a point whose scale is too small, so that the penalty acts in some of them and not in others."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"position": 20.0 * PLACE, "cruise": MONTH, "station": PLACE.astype(str), "limit": ""})
    table = table.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(30 * MONTH, "D"), source="lab")
    table = table.assign(variable="temperature", unit="degC", value=10 + PLACE + rng.standard_normal(60))

    def line(columns):
        return columns["level"][:, None] + columns["slope"][:, None] * (PLACE - 2)

    parameters = [Parameter("level", 12, 10, 14), Parameter("slope", 1, 0, 2)]
    target = Target(Problem(parameters, line, table, {("lab", "temperature"): ErrorModel("automatic")}))
    points = 0.3 * rng.standard_normal((900, target.size))
    points[:, target.names.index("lab.temperature.scale")] *= 0.3
    return target, points[800:], Surrogate(target, points[:800], target.predict(points[:800]), np.ones(800), rng)


def test_its_gradient_is_that_of_its_potential(learnt):
    _, points, surrogate = learnt
    potential, scores = surrogate.potential(points), points[:, :2]
    differences = [(potential(scores + step)[0] - potential(scores - step)[0]) / 2e-6 for step in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(potential(scores)[1], np.transpose(differences), rtol=1e-4, atol=1e-5)


def test_it_follows_the_penalty_whatever_the_error_parameters(learnt):
    target, points, surrogate = learnt
    moved = np.c_[np.roll(points[:, :2], 1, axis=0), points[:, 2:]]

    def change(of):
        before, after = (of.log_density(each, of.densities(each, of.predict(each))) for each in (points, moved))
        return after - before

    potential = surrogate.potential(points)
    missed = change(target) + potential(moved[:, :2])[0] - potential(points[:, :2])[0]
    assert missed.std() < 0.25 * (change(target) - change(target.unpenalised())).std()


def test_a_trajectory_s_potential_does_not_depend_on_where_it_starts(learnt):
    _, points, surrogate = learnt
    elsewhere = np.c_[points[:, :2] + 1, points[:, 2:]]
    here, there = (surrogate.potential(each)(points[:, :2])[0] for each in (points, elsewhere))
    np.testing.assert_array_equal(here, there)
