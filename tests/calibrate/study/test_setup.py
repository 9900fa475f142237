"""What a study's tables mean, checked against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from calibrate import load_study
from calibrate.study.data.calendar import to_days
from calibrate.study.forward import Fields

PLUG_FLOW = "{ discharge = 100, dispersion = 0 }"


def read_model(study, variable, when, positions, **values):
    survey = study.forward.simulator(None, Fields([variable], to_days([when]), np.array(positions, dtype=float)))
    columns = {name: np.array([value]) for name, value in values.items()}
    return survey.split(survey(columns)).fields[variable][0, 0]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ('{ value = 1.4007, unit = "mg N/l" }', 100),
        ("{ times = [2020-06-01T00:00:00, 2020-06-21T02:00:00+02:00], values = [0, 200] }", 100),
        ('{ times = [2020-06-10, 2020-06-30], values = [100, 0], between = "steps" }', 100),
        ('{ monthly = [0, 0, 0, 0, 0, 100, 0, 0, 0, 0, 0, 0], between = "steps" }', 100),
        ("{ monthly = [0, 0, 0, 0, 0, 61, 0, 0, 0, 0, 0, 0] }", 51),
        ('{ file = "river.csv" }', 100),
        ("{ seasons = { summer = 100, autumn = 0 } }", 100),
    ],
)
def test_each_form_of_a_boundary_value(study, written, expected):
    river = {"river.csv": "date,ammonium (umol/l)\n2020-06-10,90\n2020-06-11,110\n"}
    seasons = "seasons = { summer = [2020-06-01, 2020-08-31], autumn = [2020-09-01, 2020-11-30] }"
    made = study(seasons, files=river, upstream=f"{{ salinity = 0, NO3 = 0, NH4 = {written} }}")
    assert read_model(made, "NH4", "2020-06-11", [0]) == pytest.approx(expected, rel=1e-4)


def test_any_number_can_be_a_parameter_and_factors_and_offsets_act(study):
    free = "{ upstream.NH4 = {}, transport.discharge.factor = {}, forcing.temperature.offset = {} }"
    made = study(parameters=free, transport=PLUG_FLOW)
    assert [(p.name, p.value, p.lower, p.upper) for p in made.parameters] == [
        ("upstream.NH4", 100, 70, 130),
        ("transport.discharge.factor", 1, 0.7, 1.3),
        ("forcing.temperature.offset", 0, -2, 2),
    ]
    changes = {"upstream.NH4": 80, "transport.discharge.factor": 2, "forcing.temperature.offset": 5}
    days_in_a_box = 4e6 / (200 * 86400)
    expected = 80 / (1 + 0.15 * days_in_a_box) ** 10
    assert read_model(made, "NH4", "2021-01-01", [9.5], **changes) == pytest.approx(expected)


def test_tributaries_and_loads(study):
    made = study(
        """
        tributaries.brook = { position = 10.5, discharge = 100, NH4 = 0, like = "upstream" }
        loads.works = { position = 20, to = 30, NH4 = { value = 2.42041, unit = "t N/d" } }
        values = { rate = 0, "loads.works.factor" = 2 }
        """,
        transport=PLUG_FLOW,
        parameters="",
    )
    np.testing.assert_allclose(read_model(made, "NH4", "2021-01-01", [5, 15, 24.5, 35]), [100, 50, 60, 70], rtol=1e-5)


def test_forcing_from_several_stations_is_interpolated_in_time_and_space(study):
    table = "time,station,temperature (degC)\n" + "".join(
        f"{day},{station},{value}\n"
        for day, station, value in [("2020-01-01", "head", 0), ("2020-01-11", "head", 10), ("2020-01-06", "mid", 15)]
    )
    made = study(
        'sources.weather = { file = "weather.csv" }\nsources.lab = { file = "lab.csv" }',
        files={"weather.csv": table},
        sources="",
        forcing='{ temperature = { source = "weather" } }',
    )
    rate, ammonium = (read_model(made, name, "2020-01-06T12:00", [10, 30]) for name in ("nitrification", "NH4"))
    np.testing.assert_allclose(100 * rate / ammonium, [10, 15])
    assert any("last value, of 2020-01-11, is held for 720 days" in text for *_, text in made.inputs.notes)


def test_a_grid_from_sections_or_from_boxes(study):
    files = {
        "sections.csv": "position (km),width (m),depth (m)\n40,1000,10\n0,500,4\n",
        "boxes.csv": "length (m),volume (m3),depth (m)\n10000,2e7,4\n30000,3e8,10\n",
    }
    assert study(
        files=files, grid='{ sections = "sections.csv", boxes = 7 }'
    ).forward.grid.volume.sum() == pytest.approx(2.4e8)
    boxes = study(
        files=files,
        grid='{ table = "boxes.csv" }',
        transport="{ discharge = 100, exchange = { faces = [0, 100, 300] } }",
    )
    # Box 1: 100 x 0 + 100 x s2 = 200 x s1. Box 2: 200 x s1 + 300 x 30 = 500 x s2.
    np.testing.assert_allclose(read_model(boxes, "salinity", "2021-06-01", [5, 25]), [11.25, 22.5], rtol=1e-6)


def test_steady_seasons_take_their_own_forcing_and_parameters(study):
    made = study(
        "seasons = { spring = [2020-03-01, 2020-03-31], summer = [2020-08-01, 2020-08-31] }",
        time="{ start = 2020-01-01, end = 2021-12-31, steady = true }",
        transport="{ discharge = { seasons = { spring = 200, summer = 50 } }, dispersion = 0 }",
        parameters="{ rate.summer = { value = 0.3 } }",
    )
    problem = made.problem().select(variables=["NH4"])
    remaining = [1 / (1 + rate * 4e6 / (flow * 86400)) for rate, flow in ((0.1, 200), (0.3, 50))]
    expected = [50 * (share**boxes + share ** (boxes + 1)) for share in remaining for boxes in (20, 30)]
    np.testing.assert_allclose(problem.predict()[0], expected)
    assert made.left_out.set_index("reason").loc["in no season", "count"].sum() == 4


def test_overrides_set_numbers_and_keys_and_change_the_fingerprint(study):
    plain = study()
    changed = study(overrides={"rate": 0.2, "upstream.NH4": 5, "grid.boxes": 8, "parameters.rate.upper": 0.5})
    assert (changed.parameters[0].value, changed.parameters[0].upper) == (0.2, 0.5)
    assert (changed.values["upstream.NH4"], changed.forward.grid.boxes) == (5, 8)
    assert changed.fingerprint != plain.fingerprint
    assert study(overrides={"sample.max_runs": 10, "title": "Other"}).fingerprint == plain.fingerprint
    assert study(samples="time,station,salinity\n2020-03-01 10:00,mid,0.31\n").fingerprint != plain.fingerprint


def test_a_problem_predicts_a_frame_of_sets(study):
    problem = study().problem("validation")
    predictions = problem.predict(pd.DataFrame({"rate": [0.0, 0.1, 0.2]}))
    ammonium = (problem.observations["variable"] == "NH4").to_numpy()
    assert predictions.shape == (3, 4)
    np.testing.assert_allclose(predictions[0, ammonium] / 100 + predictions[0, ~ammonium] / 30, 1)
    assert np.all(np.diff(predictions[:, ammonium], axis=0) < 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_notepad_loads(write_study, encoding):
    path = write_study('title = "Één rivier"')
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_study(path).title == "Één rivier"


def test_a_seasonal_parameter_starts_from_the_value_given_to_the_whole_year(study):
    made = study("seasons.dry = [2020-06-01, 2020-08-31]", parameters='{ rate = { value = 0.6 }, "rate.dry" = {} }')
    assert [parameter.value for parameter in made.parameters] == [0.6, 0.6]


def test_a_steady_study_without_seasons_has_a_budget_for_each_month(study):
    windows = study(time="{ start = 2020-01-10, end = 2021-02-03, steady = true }").forward.calendar.windows()
    assert [(each.year, each.season) for each in windows[::13]] == [(2020, "2020-01"), (2021, "2021-02")]
    assert sum(each.interval[1] - each.interval[0] for each in windows) == 391


def test_a_name_and_a_longer_name_can_both_be_free(study):
    tables = "[parameters.upstream.NH4]\nupper = 200\n[parameters.upstream.NH4.factor]\nupper = 2"
    free = study(tables, parameters="").parameters
    assert [(each.name, each.upper) for each in free] == [("upstream.NH4", 200), ("upstream.NH4.factor", 2)]


def test_overrides_reach_keys_that_are_no_constant_and_take_numpy_numbers(study):
    series = "{ discharge = { monthly = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1] } }"
    changes = {"transport.dispersion": np.int64(70), "transport.discharge": 5, "grid.boxes": np.int64(4)}
    made = study(transport=series, overrides=changes)
    assert (made.values["transport.dispersion"], made.values["transport.discharge"], made.forward.grid.boxes) == (
        70,
        5,
        4,
    )


@pytest.mark.parametrize("unit", ["10^6 m3", "1e6 m3", "hm3", "million m3", "m3 x 10^6", "10⁶ m³", "x1000000 m3"])
def test_a_power_of_ten_in_a_unit_counts(study, unit):
    files = {"boxes.csv": f"length (km),volume ({unit}),depth (m NAP)\n40,160,5\n"}
    assert study(files=files, grid='{ table = "boxes.csv" }').forward.grid.volume == pytest.approx([1.6e8])


def test_dispersion_in_another_unit(study):
    made = study(transport='{ discharge = 100, dispersion = { value = 8.64, unit = "km2/d" } }')
    assert made.values["transport.dispersion"] == pytest.approx(100)


@pytest.mark.parametrize(
    ("number", "extra", "estimate"),
    [
        (1, "", "mode"),
        (2, "", "central"),
        (1, 'fit.estimate = "central"', "central"),
        (2, 'fit.estimate = "mode"', "mode"),
    ],
)
def test_the_format_chooses_the_estimate_unless_the_study_does(study, number, extra, estimate):
    assert study(extra, format=str(number)).problem().defaults["fit"]["estimate"] == estimate
