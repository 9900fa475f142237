"""Positivity, conservation, honest failure, and independence from the batch."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from model import DEPTH, TEMPERATURE, Model, Parameter, Process, State, exp, monod
from model.domain.estuary import Estuary, Inflow
from model.domain.grid import Grid
from model.domain.signal import Signal
from model.engine.simulation import Clock, Samples, Simulation

A, B = (State(name, "mmol m-3", contains={"N": 1}) for name in "AB")
SILT = State("silt", "mmol m-3", contains={"N": 1}, dissolved_share=0.3)
BED = State("bed", "mmol m-2", contains={"N": 1}, fixed=True, initial=100, bed_area=0.5 / DEPTH)
NAMES = ["uptake", "demand", "settling", "river"]
UPTAKE, DEMAND, SETTLING, RIVER = (Parameter(name, 1, "1", plausible=(0, 1e4)) for name in NAMES)
MODEL = Model(
    "stiff",
    states=[A, B, SILT, BED],
    processes=[
        Process("uptake", UPTAKE * monod(A, 1e-3) * B, {A: -1, B: 1}),
        Process("demand", DEMAND, {B: -1, SILT: 1}),  # goes on when B has run out
        Process("settling", SETTLING * (SILT - 0.01 * BED), {SILT: -1, BED: 1}),
    ],
)
GRID = Grid.from_sections([0, 3, 10, 12, 30, 50], [0, 50], [2e3, 3e4], [4, 12])
ESTUARY = Estuary(
    GRID,
    Signal([0, 30, 31, 60], [20, 20, 900, 5]),
    {"A": RIVER * Signal([0, 20, 20.1], [100, 100, 0]), "B": 1, "silt": 10},
    {"A": 1, "B": 0, "silt": 3},
    dispersion=60,
    flow_gain=0.3,
    particle_flow=Signal.on_faces([50, 80, 10, -90, -40, 5]),
    inflows=[Inflow("brook", GRID.shares(11, 11), 10, {"A": 50, "B": 0, "silt": 0}, {"B": 1e6})],
)
SAMPLES = Samples.of(np.array(list(MODEL.states))[:, None, None], np.arange(1.0, 61)[:, None], GRID.centres)
sets = st.lists(st.tuples(*[st.floats(-3, 4)] * 4), min_size=9, max_size=20).map(lambda rows: 10 ** np.array(rows))


@pytest.fixture(scope="module")
def simulation():
    return Simulation(MODEL, ESTUARY, Clock(0, 1), SAMPLES, windows=[(0, 25), (25, 60)], budgets="by box")


def run(simulation, matrix):
    return simulation.run(dict(zip(NAMES, np.transpose(matrix), strict=True)))


@given(sets)
def test_any_rates_keep_states_positive_and_budgets_closed_in_every_box(simulation, matrix):
    result = run(simulation, matrix)
    assert not any(result.failures)
    assert result.values.min() >= 0
    for variable in (*MODEL.states, "total_N"):
        terms = {term: result.budgets[..., i] for i, (name, term) in enumerate(simulation.lines) if name == variable}
        gain = sum(-value if term == "storage" else value for term, value in terms.items())
        # Across the two ends, the boundary terms repeat what `transport` holds for the boxes there.
        throughput = sum(np.abs(value).sum(axis=-1) for value in terms.values())
        assert np.all(np.abs(gain[..., 1:-1]).max(axis=-1) <= 1e-9 * throughput), variable
        whole = (gain - terms.get("transport", 0)).sum(axis=-1)
        assert np.all(np.abs(whole) <= 1e-9 * throughput), variable


@given(sets, st.randoms())
def test_a_result_is_the_same_to_the_bit_wherever_it_sits_and_alone(simulation, matrix, random):
    order = random.sample(range(len(matrix)), len(matrix))
    together, shuffled, alone = (run(simulation, rows) for rows in (matrix, matrix[order], matrix[:1]))
    np.testing.assert_array_equal(shuffled.values, together.values[order])
    np.testing.assert_array_equal(shuffled.budgets, together.budgets[order])
    np.testing.assert_array_equal(alone.values[0], together.values[0])


def test_the_limiter_is_idle_at_gentle_rates_and_sets_in_without_a_jump(simulation):
    demand = np.linspace(1e-4, 3, 4000)
    result = run(simulation, np.column_stack([0 * demand, demand, 0 * demand, 1 + 0 * demand]))
    assert result.limited[0] == 0
    assert result.limited[-1] > 0.5
    jumps = np.abs(np.diff(result.values, axis=0)).max(axis=1)
    assert jumps.max() <= 1.01 * jumps[0]


def test_a_gentle_set_is_the_same_to_the_bit_beside_one_that_needs_the_guards():
    decay = Model("decay", states=[A, B], processes=[Process("decay", UPTAKE * monod(A, 3) * A, {A: -1, B: 1})])
    estuary = Estuary(GRID, 50, {"A": 20, "B": 1}, {"A": 5, "B": 1}, dispersion=60)
    simulation = Simulation(
        decay, estuary, Clock(0, 1), Samples.of([["A"], ["B"]], 30, GRID.centres), windows=[(0, 30)]
    )
    alone, beside = (simulation.run({"uptake": rates}) for rates in ([0.02], [0.02, 500]))
    assert beside.limited[0] == 0 < beside.limited[1]
    np.testing.assert_array_equal(alone.values[0], beside.values[0])
    np.testing.assert_array_equal(alone.budgets[0], beside.budgets[0])


@pytest.mark.parametrize("boxes", [3, 8, 21])
def test_terms_of_the_forcing_give_the_same_bits_whether_or_not_the_lanes_share_them(boxes):
    grid = Grid.from_sections(np.linspace(0, 50, boxes + 1), [0, 50], [2e3, 3e4], [4, 12])
    warming = Signal([0, 30], np.linspace([0.0, 1.0], [2.0, -1.0], boxes + 2).T)
    rate = UPTAKE * exp(DEMAND * TEMPERATURE / DEPTH) * A
    decay = Model("warm", states=[A, B], processes=[Process("decay", rate, {A: -1, B: 1})])
    river = {"A": exp(RIVER * Signal([0, 30], [1, 3])), "B": 1}
    estuary = Estuary(grid, 50, river, {"A": 5, "B": 1}, dispersion=60, forcing={"temperature": warming})
    simulation = Simulation(decay, estuary, Clock(0, 1), Samples.of([["A"], ["B"]], 29.5, grid.centres))
    uptake = np.linspace(0.01, 0.1, 8)
    shared = simulation.run({"uptake": uptake}).values
    for name in ("demand", "river"):
        apart = simulation.run({"uptake": uptake, name: [1] * 7 + [1.5]}).values
        np.testing.assert_array_equal(apart[:7], shared[:7])
        np.testing.assert_array_equal(apart[7], simulation.run({"uptake": uptake, name: 1.5}).values[7])
        assert np.all(apart[7] != shared[7])


def test_a_negative_start_fails_its_own_set_only():
    stock = State("stock", "mmol m-3", fixed=True, initial=RIVER)
    estuary = Estuary(GRID, 50, {}, {}, dispersion=60)
    simulation = Simulation(Model("still", states=[stock]), estuary, Clock(0, 1), Samples.of("stock", 5, 10))
    result = simulation.run({"river": [2, -1, 0]})
    assert ["became negative" in text for text in result.failures] == [False, True, False]
    np.testing.assert_allclose(result.values[:, 0], [2, np.nan, 0])


def test_a_failed_set_gives_no_numbers_and_says_why(simulation):
    result = run(simulation, [[1, 1, 1, 1], [1, 1, 1, -1], [np.inf, 1, 1, 1], [1, 1, 1, 1], [np.nan, 1, 1, 1]])
    assert [text[:16] for text in result.failures] == [
        "",
        "a boundary value",
        "a rate or a conc",
        "",
        "a rate or a conc",
    ]
    assert np.isnan(result.values[[1, 2, 4]]).all()
    assert np.isnan(result.budgets[[1, 2, 4]]).all()
    np.testing.assert_array_equal(result.values[0], result.values[3])


def test_unbounded_growth_has_no_steady_state_and_bounded_growth_has_its_analytic_one():
    growing = Model("growth", states=[B], processes=[Process("growth", UPTAKE * B, {B: 1}, outside={"N": 1})])
    box = Grid.from_sections([0, 1], [0, 1], [864, 864], [1, 1])  # flushed once a day
    estuary = Estuary(box, 10, {"B": 2}, {"B": 0}, dispersion=0)
    result = Simulation(growing, estuary, Clock(0, 1, steady=True), Samples.of("B", 0, 0.5)).run(
        {"uptake": [0.75, 1.5]}
    )
    assert result.values[0] == pytest.approx(8, rel=1e-9)
    assert np.isnan(result.values[1])
    assert "no steady state" in result.failures[1]


def test_weighted_samples_add_up_to_their_output():
    each = Simulation(MODEL, ESTUARY, Clock(0, 1), SAMPLES).run().values.reshape(4, 60, 5)
    outputs = np.broadcast_to(np.arange(20).reshape(4, 1, 5), each.shape).ravel()
    means = Samples(SAMPLES.names, SAMPLES.variables, SAMPLES.times, SAMPLES.positions, outputs, np.full(1200, 1 / 60))
    np.testing.assert_allclose(
        Simulation(MODEL, ESTUARY, Clock(0, 1), means).run().values[0], each.mean(axis=1).ravel()
    )
