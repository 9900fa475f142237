"""Error models chosen from the data. All samples here are synthetic."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from calibrate import ErrorModel, Estimate, Parameter, Problem, fit
from calibrate.errors import InputError
from calibrate.likelihood import Likelihood, automatic_errors, describe_errors
from calibrate.sampling.predictive import predictive_table
from calibrate.study.schema.errors import ErrorSettings

KEY, AUTOMATIC = ("lab", "NH4"), ErrorModel("automatic")


def samples(days, positions, **columns):
    day, position = (grid.ravel() for grid in np.meshgrid(days, positions, indexing="ij"))
    time = pd.Timestamp("2003-01-01") + pd.to_timedelta(day, unit="D")
    table = pd.DataFrame({"time": time, "position": position, "station": position.astype(str), "cruise": day // 3})
    return table.assign(
        **{"source": KEY[0], "variable": KEY[1], "unit": "mmol m-3", "limit": "", "value": 1.0} | columns
    )


def monthly(cruises=12, stations=8, **columns):
    return samples(30.0 * np.arange(cruises), np.linspace(0, 100, stations), **columns)


def chosen(table):
    (model,) = automatic_errors(table).values()
    return model


@pytest.mark.parametrize(
    ("variable", "unit", "lowest", "bounded"),
    [
        ("NH4", "mmol m-3", -0.2, True),
        ("salinity", "1", 0.0, True),
        ("phosphate", "", 0.1, True),
        ("pH", "1", 7.0, False),
        ("pH_total", "1", 7.0, False),
        ("temperature", "degC", 4.0, False),
        ("flux", "mmol m-2 d-1", -3.0, False),
    ],
)
def test_only_a_concentration_is_bounded_by_zero(variable, unit, lowest, bounded):
    model = chosen(monthly(variable=variable, unit=unit, value=np.linspace(lowest, 9, 96)))
    assert model.distribution == ("log_sinh_student_t" if bounded else "student_t")


@pytest.mark.parametrize(
    ("table", "along", "in_time"),
    [
        (monthly(), True, True),
        (monthly(40, 1), False, True),
        (monthly(1, 40), True, False),
        (monthly(3, 250), True, True),
        (monthly(position=np.nan), False, True),
        (monthly(time=pd.NaT), True, False),
        (monthly(1, 1), False, False),
        (monthly(value=0.0), True, True),
        (monthly(limit="<"), True, True),
    ],
)
def test_any_sampling_pattern_gets_the_correlations_that_it_can_have(table, along, in_time):
    likelihood = Likelihood(table, {KEY: AUTOMATIC})
    model = likelihood.groups[0].model
    assert model == chosen(table)
    assert (model.correlation_length is not None, model.persistent) == (along, in_time)
    assert np.isfinite(likelihood.log_likelihood(np.full(len(table), 1.5))).all()


def test_few_samples_keep_their_correlation_but_only_the_scale_is_estimated():
    likelihood = Likelihood(monthly(6, 3), {KEY: AUTOMATIC})
    assert [parameter.name for parameter in likelihood.parameters] == ["lab.NH4.scale"]
    assert (likelihood.groups[0].model.shape, likelihood.groups[0].model.persistent) == ("normal", True)
    assert "Only the scale is estimated" in describe_errors(likelihood)[KEY]


def test_what_is_given_beside_automatic_is_kept_or_refused():
    wishes = ErrorSettings.model_validate({"distribution": "automatic", "offset": "estimate", "correlation_length": 9})
    model = Likelihood(monthly(), {KEY: wishes.to_model()}).groups[0].model
    assert (model.offset, model.correlation_length, model.persistent) == (Estimate(), 9, True)
    assert ErrorSettings.model_validate("automatic").to_model() == AUTOMATIC
    with pytest.raises(InputError, match="NH4 from lab: Not supported: log_offset"):
        Likelihood(monthly(), {KEY: ErrorModel("automatic", log_offset=1)})


def test_a_known_error_model_is_recovered_and_put_in_words():
    truth = {"scale": 8.0, "degrees_of_freedom": 5.0, "growth_limit": 50.0}
    truth |= {"correlation_length": 30.0, "correlation_time": 15.0, "independent_share": 0.2}
    truth |= {"persistent_share": 0.5, "persistence_time": 200.0}
    table, model = monthly(60, 6), ErrorModel("log_sinh_student_t", smooth=True, growth_offset=5.0, **truth)
    predicted = 4 + table.position.to_numpy() * (1.2 + np.sin(table.cruise.to_numpy()))
    table["value"] = Likelihood(table, {KEY: model}).simulate(predicted, rng=np.random.default_rng(0))[0]
    wishes = ErrorModel("automatic", growth_offset=5.0, degrees_of_freedom=Estimate(lower=3))
    likelihood = Likelihood(table, {KEY: wishes})
    best = likelihood.best_errors(predicted)
    stderr = likelihood.error_stderr(predicted, best)
    for term, value in truth.items():
        found = best[f"lab.NH4.{term}"]
        assert abs(np.log(found / value)) < 3 * stderr[f"lab.NH4.{term}"] / found < 3, term
    words = describe_errors(likelihood, {f"lab.NH4.{term}": value for term, value in truth.items()})[KEY]
    assert "80% is shared over 30 km: 40% lasts for 15 days, and 40% persists for 200 days" in words
    assert "heavy" in words


@pytest.mark.parametrize("trace", [0.0, 0.5])
def test_a_model_that_keeps_ammonium_where_there_is_none_does_not_blow_the_intervals_up(trace):
    table, rng = monthly(), np.random.default_rng(0)
    truth = np.maximum(200 - 3 * table.position.to_numpy(), trace)
    table["value"], predicted = np.round(truth * rng.lognormal(0, 0.1, 96), 1), np.maximum(truth, 10)
    likelihood = Likelihood(table, {KEY: AUTOMATIC})
    bands = predictive_table(likelihood, table, predicted[None], pd.DataFrame([likelihood.best_errors(predicted)]))
    assert bands.total_q05.min() >= 0
    assert (bands.total_q05[table.value == 0] == 0).all()
    assert bands.total_q95.max() < 1.5 * 200  # the true 95% quantile is 236


def test_a_biased_sonde_does_not_outweigh_the_cruises():
    def level(errors):
        rng, days = np.random.default_rng(0), np.arange(0, 360, 1 / 24)
        cruises = monthly(stations=4, value=100 + rng.normal(0, 5, 48))
        sonde = samples(days, [50.0], source="sonde", value=110 + 3 * np.sin(days / 9) + rng.normal(0, 1, len(days)))
        table = pd.concat([cruises, sonde])
        models = dict.fromkeys([KEY, ("sonde", "NH4")], errors)
        problem = Problem(
            [Parameter("level", 100)], lambda c: c["level"][:, None] + np.zeros(len(table)), table, models
        )
        return fit(problem, jobs=1).values["level"], problem.likelihood

    assert level(ErrorModel())[0] > 109.5
    found, likelihood = level(AUTOMATIC)
    assert found == pytest.approx(100, abs=2)
    assert "one sample in every 7 days counts: 52 of 8,640" in describe_errors(likelihood)["sonde", "NH4"]
    hours = likelihood.observations.time[likelihood.counted][48:].dt.hour
    assert stats.kstest((hours + 0.5) / 24, "uniform").pvalue > 0.05
    assert np.isfinite(likelihood.simulate(np.full(8688, 100.0), rng=np.random.default_rng(0))).all()
