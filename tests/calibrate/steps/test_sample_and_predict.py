"""The posterior's files and the scenarios, on a small twin, against plain runs of the model."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from calibrate.errors import InputError
from calibrate.run_folder import RunFolder
from calibrate.steps import predict, sample
from calibrate.steps.context import Context
from calibrate.study.study import load_study
from calibrate.study.survey import Fields

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz

TWIN = Path(__file__).parents[3] / "configs" / "scheldt-twin"
SMALL = {
    "grid.boxes": 8,
    "time.step": 1,
    "time.spin_up": 30,
    "fit.starts": 1,
    "parameters": {"deep_dispersion": {}, "nitrification_rate": {}, "piston_velocity": {}},
    "sample": {"ensembles": 2, "rhat": 1.1, "ess": 100, "draws": 40},
    "scenarios": {
        "same": {"piston_velocity": {"times": 1}},
        "calm": {"piston_velocity": {"times": 0.5}},
        "warm": {"forcing.temperature.offset": {"plus": 2}},
    },
    "predict": {"draws": 40, "thresholds": {"low": {"variable": "O2", "below": 3.2, "unit": "mg/l", "position": 20}}},
}


def command(step, path, overrides):
    study = load_study(TWIN, SMALL | overrides)
    with RunFolder(path) as folder:
        folder.describe(study={}, title="", synthetic=True, inputs={}, fingerprint=study.fingerprint)
        step.run(Context(study, folder, jobs=1))
    return study, folder


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The study, its folder, and the draws that were run."""
    study, folder = command(predict, tmp_path_factory.mktemp("run"), {})
    with xr.open_dataset(folder.path / "sample/posterior.nc", group="posterior") as posterior:
        draws = posterior.to_dataframe()[study.problem().names]
    return study, folder, draws.iloc[np.arange(40) * len(draws) // 40]


def test_arviz_opens_the_posterior_and_agrees_with_the_summary(finished):
    _, folder, _ = finished
    assert {name: step["status"] for name, step in folder.manifest["steps"].items()} == dict.fromkeys(
        ["fit", "sample", "predict"], "done"
    )
    stored, summary = arviz.from_netcdf(folder.path / "sample/posterior.nc"), folder.read("sample/summary.csv")
    rhat, ess = arviz.rhat(stored), arviz.ess(stored)
    for row in summary.itertuples():
        assert (row.rhat, row.ess) == pytest.approx((float(rhat[row.name]), float(ess[row.name])), rel=1e-6)
        assert row.q50 == pytest.approx(float(stored.posterior[row.name].median()))
        assert row.name in stored.prior


def test_budgets_and_bands_are_quantiles_of_plain_runs(finished):
    study, folder, draws = finished
    with xr.open_dataset(folder.path / "sample/bands.nc") as bands:
        band = bands["O2"].isel(time=30, position=3).load()
    day = (band.time.values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    survey = study.survey(None, Fields(["O2"], np.array([day]), band.position.values[None]), study.calendar.windows())
    runs = survey.split(survey({name: draws[name].to_numpy() for name in draws}))
    assert band.sel(band="parameter").values == pytest.approx(np.quantile(runs.fields["O2"], [0.05, 0.5, 0.95]))
    scale = folder.read("sample/summary.csv").set_index("name").loc["synthetic.O2.scale", "q50"]
    assert np.ptp(band.sel(band="total").values) == pytest.approx(3.29 * np.hypot(scale, runs.fields["O2"].std()), 0.06)
    budget = folder.read("sample/budget.csv").set_index(["year", "variable", "term"])
    nitrified = runs.budgets[:, :, 0, survey.lines.index(("NO3", "nitrification"))]
    assert budget.loc[("2004", "NO3", "nitrification"), "q95"] == pytest.approx(np.quantile(nitrified[:, 1], 0.95))
    assert budget.loc[("mean", "NO3", "nitrification"), "q50"] == pytest.approx(np.median(nitrified.mean(1)), 1e-3)


def test_scenarios_are_paired_with_their_baseline(finished):
    study, folder, draws = finished
    changes = folder.read("predict/changes.csv").set_index(["scenario", "quantity"])
    assert (changes.loc["same", ["q05", "q50", "q95"]] == 0).all(axis=None)
    survey = study.survey(None, Fields(["O2"], study.calendar.output_days(1), np.array([20.0])))
    thresholds, days = folder.read("predict/thresholds.csv").set_index("scenario"), {}
    for name, sets in (("baseline", draws), ("calm", draws.assign(piston_velocity=draws.piston_velocity / 2))):
        oxygen = survey({number: sets[number].to_numpy() for number in sets})
        days[name] = 365.25 * (oxygen < 3.2 / 0.0319988).mean(axis=1)
        assert thresholds.loc[name, "probability"] == (days[name] > 0).mean()
        assert thresholds.loc[name, "days_q50"] == pytest.approx(np.median(days[name]), abs=0.5)
    assert changes.loc[("calm", "low"), "q50"] == pytest.approx(np.median(days["calm"] - days["baseline"]), abs=0.5)
    assert changes.loc[("calm", "low"), "q05"] > 0 > changes.loc[("calm", "O2"), "q95"]


def test_only_the_scenario_that_leaves_the_calibration_s_forcing_is_warned_of(finished):
    (warning,) = finished[1].manifest["steps"]["predict"]["warnings"]
    assert "“warm”" in warning
    assert "7.00 to 23.0 °C, against 5.00 to 21.0" in warning


def test_a_spent_budget_is_marked_and_a_larger_one_carries_on_to_the_same_posterior(finished, tmp_path):
    _, folder = command(predict, tmp_path, {"sample": SMALL["sample"] | {"max_runs": 2500}, "scenarios": {}})
    assert [folder.manifest["steps"][name]["status"] for name in ("sample", "predict")] == ["not converged"] * 2
    assert len(list(tmp_path.rglob("chain-*.npz"))) == 3
    _, folder = command(sample, tmp_path, {})
    pd.testing.assert_frame_equal(folder.read("sample/summary.csv"), finished[1].read("sample/summary.csv"))
    assert not list(tmp_path.rglob("chain-*.npz"))


@pytest.mark.parametrize(
    ("overrides", "named"),
    [
        ({"scenarios": {}, "predict": {}}, "nothing to predict"),
        ({"scenarios": {"baseline": {"q10": 2}}}, "kept for the unchanged study"),
        ({"scenarios": {"x": {"piston_velocity": {"plus": -9}}}}, "scenarios.x.piston_velocity: this cannot be neg"),
        ({"scenarios": {"x": {"upstream.NH4.offset": -50}}}, "upstream.NH4 would fall to -5"),
        ({"predict": {"thresholds": {"t": {"variable": "O2", "below": 1, "position": 300}}}}, "outside the estuary"),
    ],
)
def test_mistakes_are_found_before_any_sampling(tmp_path, overrides, named):
    with pytest.raises(InputError, match=named):
        command(predict, tmp_path, overrides)
    assert not (tmp_path / "fit").exists()
