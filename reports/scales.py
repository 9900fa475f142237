"""An axis's limits and ticks, worked out once, so that matplotlib has no layout to search for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC

import numpy as np
from matplotlib import dates, ticker

from reports import wording
from reports.panels import Axis, Floats


@dataclass(frozen=True)
class Scale:
    limits: tuple[float, float]
    ticks: list[float]
    labels: list[str]


def placed(axis: Axis, values: Floats) -> Floats:
    """Where values lie on the axis. Those with no place on it become NaN."""
    if axis.scale == "log":
        values = np.log10(np.where(values > 0, values, np.nan))
    return np.where(np.isfinite(values), values, np.nan)


def scale(axis: Axis, values: Sequence[Floats], room: float, *, margin: float = 0.04) -> Scale:
    """`values` are already placed; `room` is how many labels of five characters fit."""
    if axis.limits is None:
        low, high = _limits(np.concatenate([np.empty(0), *values]), margin, zero_is_floor=axis.scale == "linear")
    else:
        low, high = placed(axis, np.array(axis.limits, dtype=float))
    if axis.ticks is not None:
        ticks = list(axis.ticks)
    elif axis.scale == "time":
        ticks = _time_ticks(low, high, room)
    elif axis.scale == "log":
        ticks = _log_ticks(low, high, room)
    else:
        ticks = _linear_ticks(low, high, room)
    slack = 1e-9 * abs(high - low)
    ticks = [tick for tick in ticks if min(low, high) - slack <= tick[0] <= max(low, high) + slack]
    return Scale((low, high), [position for position, _ in ticks], [label for _, label in ticks])


def _limits(values: Floats, margin: float, *, zero_is_floor: bool) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    if high - low <= 1e-7 * abs(high):  # constant, but for round-off
        pad = 0.05 * abs(high) or 1.0
        return low - pad, high + pad
    if zero_is_floor and margin and 0 < low < 0.1 * high:
        low = 0.0
    return low - margin * (high - low), high + margin * (high - low)


def _linear_ticks(low: float, high: float, room: float) -> list[tuple[float, str]]:
    for count in range(max(3, int(room) + 1), 1, -1):
        values = np.asarray(
            ticker.MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=min(3, count - 1)).tick_values(low, high)
        )
        step = values[1] - values[0]
        values = values[(values >= low - 1e-9 * step) & (values <= high + 1e-9 * step)]
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        if decimals > 5 or max(abs(low), abs(high)) >= 1e6:
            labels = [wording.compact(round(value / step) * step) for value in values]
        else:
            labels = [f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−") for value in values]
        if len(labels) * (max(map(len, labels), default=0) + 1.5) <= 7.5 * room:
            break
    return list(zip(values, labels, strict=True))


def _log_ticks(low: float, high: float, room: float) -> list[tuple[float, str]]:
    if high - low < 0.9:
        return [(math.log10(value), label) for value, label in _linear_ticks(10**low, 10**high, room) if value > 0]
    factors = (1, 2, 5) if 3 * (high - low) <= room else (1,)
    powers = range(math.floor(low), math.ceil(high) + 1, max(1, math.ceil((high - low) / room)))
    return [(power + math.log10(k), wording.compact(k * 10.0**power)) for power in powers for k in factors]


def _time_ticks(low: float, high: float, room: float) -> list[tuple[float, str]]:
    locator = dates.AutoDateLocator(UTC, minticks=2, maxticks=max(4, int(room) + 1))
    values = np.asarray(locator.tick_values(dates.num2date(low, UTC), dates.num2date(high, UTC)))
    values = values[(values >= low) & (values <= high)]
    times = dates.num2date(values, UTC)
    if all(time.day == 1 and time.hour == 0 for time in times):
        labels = [f"{time:%Y}" if time.month == 1 else f"{time:%b}" for time in times]
        if times and all(time.month != 1 for time in times):
            labels[0] += f" {times[0].year}"
    else:
        labels = [f"{time:%H:%M}" if time.hour or time.minute else f"{time.day} {time:%b}" for time in times]
    return list(zip(values, labels, strict=True))
