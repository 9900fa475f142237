"""The time loop."""

import numpy as np

from model.engine.jit import entry_point, helper
from model.engine.layout import FULL_HISTORY, GREATEST_DRAW, HEADROOM, HISTORY
from model.engine.workspace import (
    NEGATIVE_STATE,
    ZERO,
    Floats,
    Integers,
    Probes,
    Results,
    Signals,
    Workspace,
    call,
    finish,
    keep_signals,
    read_ledger,
    sample,
    set_signals,
    start,
)

STEPS_PER_RENEWAL = 4  # of the terms that a model marks as slow


@entry_point
def integrate(
    work: Workspace,
    signals: Signals,
    probes: Probes,
    parameters: Floats,
    begin: float,
    step: float,
    steps: int,
    windows: Integers,
    out: Results,
) -> None:
    """Runs every parameter set for `steps` steps. A row of `windows` holds a budget's first and last step."""
    cursors = np.empty(len(signals.extents), np.int64)
    for first in range(0, len(parameters), work.shared.shape[1]):
        start(work, signals, parameters, first, begin, cursors)
        probe = ZERO
        for done in range(steps + 1):
            time = begin + done * step
            if done > 0:
                if probe < len(probes.times) and probes.times[probe] <= time:
                    keep_signals(work, signals)
                set_signals(work, signals, time, cursors)
                call(work, work.kernels.step, step, int((done - 1) % STEPS_PER_RENEWAL == 0))
                _choose_history(work, first, out)
                while probe < len(probes.times) and probes.times[probe] <= time:
                    sample(work, signals, probes, probe, (time - probes.times[probe]) / step, first, out)
                    probe += 1
            for window in range(len(windows)):
                if done == windows[window, 0] or done == windows[window, 1]:
                    read_ledger(work, window, -1.0 if done == windows[window, 0] else 1.0, first, out)
        finish(work, first, out)


@helper
def _choose_history(work: Workspace, first: int, out: Results) -> None:
    """Second order where it is safe. One value for the whole estuary and all states keeps the step conservative."""
    states = work.sizes.states
    for lane in range(work.shared.shape[1]):
        history = FULL_HISTORY
        if work.shared[HEADROOM, lane] < 0:
            for node in range(1, len(work.nodes) - 1):
                for state in range(states):
                    present = work.records[node, state, lane]
                    fall = work.records[node, states + state, lane] - present
                    if present < 0:
                        out.status[min(first + lane, len(out.status) - 1)] = NEGATIVE_STATE
                    elif history * fall > GREATEST_DRAW * present:
                        history = GREATEST_DRAW * present / fall
        work.shared[HISTORY, lane] = history
