"""The errors of inputs have the stated size, and reach every interval."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import calibrate
from calibrate import Parameter, Prior
from calibrate.steps.shared.context import Context
from calibrate.steps.shared.headlines import variance_shares
from calibrate.steps.shared.posterior_runs import write_consequences
from calibrate.store.run_folder import RunFolder
from calibrate.study.data.calendar import to_days
from calibrate.study.setup.input_errors import sample_scatter
from calibrate.study.setup.resolved import Deviation
from model.domain.equations import assemble
from model.domain.inspection import input_values
from model.domain.residence import residence_time

RIVER = "{{ salinity = 0, NO3 = 0, NH4 = {} }}".format
MONTHS = pd.date_range("2019-08-01", "2022-02-01", freq="MS") + pd.Timedelta(days=14)
Z95 = norm.ppf(0.95)


def river_file(values, months=MONTHS):
    return {"river.csv": "date,NH4 (mmol/m3)\n" + "".join(f"{d:%F},{v}\n" for d, v in zip(months, values, strict=True))}


def river_ammonium(study, columns, days=("2020-06-11",)):
    """(set, day)."""
    sets = study.values | {name: np.reshape(values, (-1, 1)) for name, values in columns.items()}
    return input_values(study.forward.estuary.upstream["NH4"], to_days(list(days)), sets, 1)[:, :, 0]


def test_format_1_has_no_terms_unless_it_asks(study):
    river = RIVER("{ value = 100, assumed = true }")
    assert study(upstream=river).problem().names == ["rate"]
    assert study("inputs.uncertain = false", format="2", upstream=river).problem().names == ["rate"]
    for made in (study(format="2", upstream=river), study("inputs.uncertain = true", upstream=river)):
        assert [(p.name, p.kind) for p in made.problem().parameters] == [
            ("rate", "model"),
            ("transport.discharge.error", "input"),
            ("upstream.NH4.error", "input"),
        ]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("{ value = 100, range = [80, 300] }", [80, 100, 300]),
        ('{ value = 1.4007, range = [0, 2.8014], unit = "mg N/l" }', [0, 100, 200]),
        ("{ value = 100, sd = 10 }", [100 - 10 * Z95, 100, 100 + 10 * Z95]),
        ("{ value = 100, sd = 100 }", [0, 100, 100 + 100 * Z95]),
        ('{ value = 100, sd = "2%" }', [96.77, 100, 103.34]),
        ("{ value = 100, assumed = true }", [66.28, 100, 150.86]),
    ],
)
def test_an_error_has_the_stated_quantiles(study, written, expected):
    made = study(format="2", upstream=RIVER(written))
    found = river_ammonium(made, {"upstream.NH4.error": [-Z95, 0, Z95]})[:, 0]
    np.testing.assert_allclose(found, expected, atol=0.02)


def test_an_input_that_is_calibrated_or_declared_exact_gets_no_second_error(study):
    made = study(
        format="2",
        upstream=RIVER("{ value = 100, assumed = true }"),
        transport="{ discharge = { value = 100, sd = 0 }, dispersion = 100 }",
        parameters="{ upstream.NH4 = {} }",
    )
    assert made.problem().names == ["upstream.NH4"]


@pytest.mark.parametrize("terms", [2, 40])
def test_few_terms_give_the_yearly_mean_of_a_sampled_boundary_its_full_error(study, terms):
    made = study(
        f"inputs.terms = {terms}",
        files=river_file([100] * len(MONTHS)),
        upstream=RIVER('{ file = "river.csv", sample_sd = 12 }'),
    )
    names = [term.name for term in (*made.terms, *made.prior_terms)]
    days = pd.date_range("2019-10-01", "2021-12-31", freq="5D")
    means = river_ammonium(made, dict(zip(names, np.eye(len(names)), strict=True)), days).mean(axis=1)
    assert len(made.terms) <= terms
    assert np.linalg.norm(means - 100) == pytest.approx(12 / np.sqrt(27), rel=0.04)


def test_terms_beyond_the_calibrations_reach_stay_out_of_its_problem(study):
    values = 100 + 20 * np.random.default_rng(0).standard_normal(len(MONTHS))
    upstream = '{ salinity = 0, NO3 = { value = 5, assumed = true }, NH4 = { file = "river.csv" } }'
    made = study(format="2", files=river_file(values), upstream=upstream)
    assert "upstream.NO3.error" in [term.name for term in made.prior_terms]
    draws = made.with_prior_terms(pd.DataFrame({"rate": np.full(200, 0.1)}))
    np.testing.assert_allclose(draws.drop(columns="rate").std(), 1, atol=0.05)
    everything = made.problem("all")
    moved = everything.predict(draws[:16]).std(axis=0) / everything.predict()[0]
    ammonium, period = everything.observations["variable"] == "NH4", everything.observations["period"]
    assert moved[period == "calibration"].max() < 0.02 < 0.08 < moved[ammonium & (period == "validation")].min()


def test_a_boundary_is_less_certain_far_from_its_samples(study):
    days = pd.date_range("2020-01-01", "2021-12-01", freq="MS")
    course = 100 + 50 * np.cos(2 * np.pi * np.arange(17) / 12)
    made = study(format="2", files=river_file(course, MONTHS[:17]), upstream=RIVER('{ file = "river.csv" }'))
    names = [term.name for term in (*made.terms, *made.prior_terms)]
    found = river_ammonium(made, dict(zip(names, np.eye(len(names), len(names) + 1), strict=True)), days)
    errors = np.linalg.norm(np.log(found / found[-1]), axis=0)
    sampled, unsampled = errors[:6].max(), errors[-6:].max()
    assert sampled < 0.06
    assert unsampled == pytest.approx(course.std() / course.mean(), rel=0.15)


def test_the_scatter_of_samples_is_told_from_their_seasonal_course():
    rng = np.random.default_rng(1)
    days = np.cumsum(rng.uniform(10, 40, 6000))
    values = (100 + 40 * np.sin(days / 58)) * np.exp(0.15 * rng.standard_normal(6000))
    assert sample_scatter(days, values, Deviation(0.25, True)).size == pytest.approx(0.15, rel=0.1)


def test_the_shares_of_the_variance_match_a_linear_model_worked_by_hand():
    """The data see a + b with variance 1; c is never seen. Then Var(a) = 2/3 = 1/9 (data) + 4/9 (a) + 1/9 (b)."""
    a, b, c = (Parameter(name, 0, prior=Prior("normal", mean=0, sd=1)) for name in "abc")
    draws = np.random.default_rng(0).multivariate_normal([0.3, 0.3], np.linalg.inv([[2, 1], [1, 2]]), 40_000)

    def figures(sets):
        return np.column_stack([sets["a"], sets["a"] + sets["c"] / 3**0.5, 0 * sets["a"] + 5])

    shares = variance_shares([a, b], [c], pd.DataFrame(draws, columns=["a", "b"]), figures)
    np.testing.assert_allclose(shares.T, [[1 / 6, 4 / 6, 1 / 6, 0], [1 / 9, 4 / 9, 1 / 9, 3 / 9], [0] * 4], atol=0.02)


FIGURES = """
from model import Indicator, Model, Parameter, Process, State

salinity, NH4, DOC = State("salinity", "1"), State("NH4", "mmol m-3"), State("DOC", "mmol m-3")
rate = Parameter("rate", 0.1, "d-1", plausible=(0, 1))
MODEL = Model(
    "two decays",
    states=[salinity, NH4, DOC],
    processes=[Process("uptake", rate * NH4, {NH4: -1}), Process("decay", 0.05 * DOC, {DOC: -1})],
    indicators=[
        Indicator("uptake", "Uptake", {("NH4", "uptake"): -1}),
        Indicator("decay", "Decay", {("DOC", "decay"): -1}),
    ],
)
"""


def test_a_figure_that_rests_on_an_assumption_has_its_range_and_says_so(study, tmp_path):
    made = study(
        files={"model.py": FIGURES},
        forcing="",
        time="{ start = 2020-01-01, end = 2021-12-31, steady = true }",
        grid="{ length = 40, area = 4000, depth = 5, boxes = 8 }",
        upstream="{ salinity = 0, NH4 = 100, DOC = { value = 400, range = [200, 800], assumed = true } }",
        downstream="{ salinity = 30, NH4 = 0, DOC = 0 }",
    )
    problem, folder = made.problem(), tmp_path / "out"
    draws = calibrate.sample(problem, method="laplace", start={}, draws=200, jobs=1).draws
    with RunFolder(folder) as results:
        context = Context(made, results, jobs=1)
        with context.step("sample", "") as step:
            write_consequences(step, context, problem.likelihood, draws)
    figures = pd.read_csv(folder / "sample/indicators.csv", index_col="name")
    assert figures["tested"].to_dict() == {"uptake": True, "decay": False}
    decay = figures.loc["decay"]
    assert [decay["q05"] / decay["q50"], decay["q95"] / decay["q50"]] == pytest.approx([0.5, 2], rel=0.03)
    spread = pd.read_csv(folder / "sample/spread.csv").set_index(["indicator", "source"])["share"]
    assert spread["decay", "upstream.DOC"] == pytest.approx(1)
    assert spread["uptake", "data"] > 0.7
    said = (folder / "manifest.json").read_text(encoding="utf-8")
    assert "Decay is untested" in said
    assert "100% from the assumed DOC at the upstream end" in said


@pytest.mark.parametrize("dissolved", [400, 520])
def test_errors_of_a_whole_and_its_part_use_up_the_remainder_but_hide_no_mistake(study, dissolved):
    water = "{{ salinity = 0, NH4 = 9, NO3 = 9, O2 = 200, DIC = 2000, TA = 2000, {} }}".format
    both = f"TOC = {{ value = 500, assumed = true }}, DOC = {{ value = {dissolved}, assumed = true }}"
    lines = {"model": '"hofmann"', "format": "2", "parameters": "{}", "downstream": water("TOC = 100")}
    made = study(upstream=water(both), **lines)
    errors = np.linspace(-3, 3, 13)
    sets = made.values | {"upstream.TOC.error": errors[:, None]}
    balances = assemble(made.forward.model, made.forward.estuary, ["TOC"]).balances
    river = {each.state.name: input_values(each.upstream, np.zeros(1), sets, 1).ravel() for each in balances}
    particles = river["fast_OM"] * sets["fast_carbon_ratio"] + river["slow_OM"] * sets["slow_carbon_ratio"]
    left = 500 * np.exp(0.25 * errors) - dissolved
    np.testing.assert_allclose(particles, np.maximum(left, min(500 - dissolved, 0)), atol=1e-9)


@pytest.mark.parametrize("transport", ["dispersion = 100", "exchange = 400"])
def test_an_error_in_an_assumed_geometry_gives_the_estuary_of_that_other_size(study, write_study, transport):
    model = write_study().with_name("model.py").read_text().replace("TEMPERATURE / 10", "TEMPERATURE / 2 / DEPTH")
    lines = {"files": {"model.py": model.replace("import ", "import DEPTH, ")}, "format": "2"}
    lines["transport"] = f"{{ discharge = 100, {transport} }}"
    grid = "{{ length = 40, area = {}, depth = {}, boxes = 40, assumed = {} }}".format
    guessed = study(grid=grid(4000, 5, "true"), **lines)
    other = study(grid=grid(4000 * np.exp(0.5), 5 * np.exp(-0.25), "false"), **lines)
    errors = {"grid.area.error": 2.0, "grid.depth.error": -1.0}
    assert {each.name for each in guessed.terms} - {each.name for each in other.terms} == errors.keys()

    def results(made, values):
        forward, values = made.forward, made.values | values
        found, _ = forward.simulator("all", windows=forward.calendar.windows()).run_once(values)
        days = residence_time(forward.model, forward.estuary, forward.calendar.start, values)
        return found.predictions, found.budgets, forward.volumes(values), days

    for found, expected in zip(results(guessed, errors), results(other, {}), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


def test_the_area_cannot_change_in_time(study):
    grid = "{ length = 40, area = 4000, depth = 5, assumed = true }"
    with pytest.raises(calibrate.InputError, match="mass would not be kept"):
        study(grid=grid, parameters='{ grid.area.factor = { varies = ["season"] } }')
