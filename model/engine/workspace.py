"""The memory of one group of lanes, and what both solvers do with it: forcing, sampling and reading budgets."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from model.engine.jit import call_address, inner_helper
from model.engine.memory import FIRST_PARAMETER, LIMITED, LOWEST_INPUT, OBSERVED, Sizes
from model.engine.native import Kernels

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

SUCCEEDED, NOT_FINITE, NEGATIVE_INPUT, NEGATIVE_STATE, NO_STEADY_STATE = range(5)
ZERO = cast(int, np.int64(0))  # for a literal 0, Numba would compile a second copy of the function that takes it

# A run starts from the mixture that transport alone would give: a few implicit steps, each longer than any residence.
_MIXING_STEPS, _MIXING_DAYS = 4, 200.0


class Workspace(NamedTuple):
    kernels: Kernels
    sizes: Sizes
    states: Floats  # table, node, state, lane
    turn: Integers  # one number: which of the two tables holds the present, and not the step before
    shared: Floats  # slot, lane
    records: Floats  # node, slot, lane
    now: Floats  # the signals' present values
    before: Floats  # the same, one step earlier
    nodes: Floats  # km
    fixed: NDArray[np.bool_]  # per state


class Signals(NamedTuple):
    """All signals, end to end.

    A row of `extents` gives first time, number of times, first value, columns, and first index and stride in `now`.
    """

    extents: Integers
    times: Floats
    values: Floats
    observed: int


class Probes(NamedTuple):
    """In order of time. `positions` has one row, or one per parameter set. Each adds weight x value to its output."""

    times: Floats
    positions: Floats
    observables: Integers
    outputs: Integers
    weights: Floats


class OutputBuffers(NamedTuple):
    values: Floats  # set, output
    budgets: Floats  # set, window, node, term
    status: Integers
    limited: Floats  # boxes x steps in which the limiter acted


@inner_helper
def call(work: Workspace, kernel: int, step: float, choice: int) -> None:
    shared, records, now = work.shared.ctypes.data, work.records.ctypes.data, work.now.ctypes.data
    present, other = work.states[work.turn[0]].ctypes.data, work.states[1 - work.turn[0]].ctypes.data
    boxes = len(work.nodes) - 2
    call_address(kernel, present, other, shared, records, now, boxes, work.sizes.record, float(step), choice)


@inner_helper
def advance(work: Workspace, kernel: int, step: float, choice: int) -> None:
    call(work, kernel, step, choice)
    work.turn[0] = 1 - work.turn[0]


@inner_helper
def set_signals(work: Workspace, signals: Signals, time: float, cursors: Integers) -> None:
    """Interpolates the signals to `time`, which may only advance. A cursor is the last knot passed; -1 at first."""
    now, times, values = work.now, signals.times, signals.values
    for signal in range(len(cursors)):
        first, count = signals.extents[signal, 0], signals.extents[signal, 1]
        if count == 1 and cursors[signal] >= 0:
            continue
        knot = max(cursors[signal], 0)
        while knot < count - 1 and times[first + knot + 1] <= time:
            knot += 1
        cursors[signal] = knot
        columns = signals.extents[signal, 3]
        early = late = signals.extents[signal, 2] + knot * columns
        share = 0.0
        if knot < count - 1 and time > times[first + knot]:
            share = (time - times[first + knot]) / (times[first + knot + 1] - times[first + knot])
            late += columns
        # Unsigned indices spare the test for a negative one.
        place, stride = np.uint64(signals.extents[signal, 4]), np.uint64(signals.extents[signal, 5])
        for column in range(columns):
            earlier = values[np.uint64(early + column)]
            now[place] = earlier + share * (values[np.uint64(late + column)] - earlier)
            place += stride


@inner_helper
def clear(array: Floats) -> None:
    for index in range(array.size):
        array.flat[index] = 0


@inner_helper
def start(work: Workspace, signals: Signals, parameters: Floats, first: int, time: float, cursors: Integers) -> None:
    """Loads the sets from `first` on into the lanes, and mixes the boundary waters of `time`."""
    clear(work.shared)
    clear(work.records)
    for signal in range(len(cursors)):
        cursors[signal] = -1
    for lane in range(work.shared.shape[1]):
        for column in range(parameters.shape[1]):
            work.shared[FIRST_PARAMETER + column, lane] = parameters[min(first + lane, len(parameters) - 1), column]
    set_signals(work, signals, time, cursors)
    call(work, work.kernels.prepare, 0.0, ZERO)
    for _ in range(_MIXING_STEPS):
        advance(work, work.kernels.mix, _MIXING_DAYS, ZERO)


@inner_helper
def keep_signals(work: Workspace, signals: Signals) -> None:
    for signal in range(signals.observed):
        for column in range(signals.extents[signal, 3]):
            place = signals.extents[signal, 4] + column * signals.extents[signal, 5]
            work.before[place] = work.now[place]


@inner_helper
def sample(
    work: Workspace, signals: Signals, probes: Probes, probe: int, age: float, first: int, out: OutputBuffers
) -> None:
    """Takes one probe, `age` steps (0 to 1) before the present."""
    lanes, sets = work.shared.shape[1], len(out.status)
    moved = probe == 0 or probes.times[probe] != probes.times[probe - 1]
    together = lanes if len(probes.positions) == 1 else 1  # lanes that sample at one position
    for lane in range(0, lanes, together):
        row = min(first + lane, len(probes.positions) - 1)
        if moved or probes.positions[row, probe] != probes.positions[row, probe - 1]:
            _interpolate(work, signals, lane, lane + together, probes.positions[row, probe], age)
    call(work, work.kernels.observe, 0.0, probes.observables[probe])
    for lane in range(min(lanes, sets - first)):
        out.values[first + lane, probes.outputs[probe]] += probes.weights[probe] * work.shared[OBSERVED, lane]


@inner_helper
def _interpolate(work: Workspace, signals: Signals, first: int, end: int, position: float, age: float) -> None:
    """Puts the states and signals at one position into the probed slots of the lanes from `first` to before `end`."""
    lanes = range(np.uint64(first), np.uint64(end))
    nodes, sizes, latest, previous = work.nodes, work.sizes, work.states[work.turn[0]], work.states[1 - work.turn[0]]
    left, right = 0, len(nodes) - 1
    while right - left > 1:
        middle = (left + right) // 2
        if nodes[middle] <= position:
            left = middle
        else:
            right = middle
    share = (position - nodes[left]) / (nodes[right] - nodes[left])
    # Beyond either end lies the boundary water. Written so that a position of NaN gives NaN.
    share = 0.0 if share < 0.0 else 1.0 if share > 1.0 else share
    for state in range(sizes.states):
        low, high = (max(left, 1), min(right, len(nodes) - 2)) if work.fixed[state] else (left, right)
        for lane in lanes:
            present = (1 - share) * latest[low, state, lane] + share * latest[high, state, lane]
            past = (1 - share) * previous[low, state, lane] + share * previous[high, state, lane]
            work.shared[sizes.probed_states + state, lane] = (1 - age) * present + age * past
    for signal in range(signals.observed):
        place, stride = signals.extents[signal, 4], signals.extents[signal, 5]
        low, high = place + left * stride, place + right * stride
        present = (1 - share) * work.now[low] + share * work.now[high]
        past = (1 - share) * work.before[low] + share * work.before[high]
        for lane in lanes:
            work.shared[sizes.probed_signals + signal, lane] = (1 - age) * present + age * past


@inner_helper
def read_ledger(work: Workspace, window: int, sign: float, first: int, out: OutputBuffers) -> None:
    """Adds the running totals to a window's budget: with sign -1 at its start, and +1 at its end."""
    call(work, work.kernels.stock, 0.0, ZERO)
    for lane in range(min(work.shared.shape[1], len(out.status) - first)):
        for node in range(out.budgets.shape[2]):
            for term in range(work.sizes.ledger_terms):
                slot = work.sizes.ledger + term
                total = work.records[node, slot, lane] if work.sizes.ledger_by_node else work.shared[slot, lane]
                out.budgets[first + lane, window, node, term] += sign * total


@inner_helper
def finish(work: Workspace, first: int, out: OutputBuffers) -> None:
    """Records why a lane failed. A NaN or an infinity, once in a state, stays there until now."""
    for lane in range(min(work.shared.shape[1], len(out.status) - first)):
        out.limited[first + lane] += work.shared[LIMITED, lane]
        for node in range(len(work.nodes)):
            for state in range(work.sizes.states):
                if not np.isfinite(work.states[work.turn[0], node, state, lane]):
                    out.status[first + lane] = NOT_FINITE
        if work.shared[LOWEST_INPUT, lane] < 0:
            out.status[first + lane] = NEGATIVE_INPUT
