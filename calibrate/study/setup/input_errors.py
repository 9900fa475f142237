"""The errors of a study's inputs, as terms with standard normal priors.

An input has up to two errors: one of its level, the same at all times and places, and one for each block of the samples
through which it is drawn. Each is put on the input's factor or on its offset.
"""

import math
from collections.abc import Collection, Mapping
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from calibrate.parameters import Array
from calibrate.study.data import series
from calibrate.study.data.calendar import Calendar, day_text
from calibrate.study.data.inputs import ASSUMPTION, WARNING, Inputs
from calibrate.study.setup.formulas import total
from calibrate.study.setup.numbers import Numbers, Origin, Term
from calibrate.study.setup.reach import Reach
from calibrate.study.setup.resolved import Deviation, Resolved, Role
from model import exp, maximum, where
from model.domain.signal import Signal
from model.language.algebra.expression import Expression

Indices = NDArray[np.intp]
Z95 = NormalDist().inv_cdf(0.95)

# The defaults are themselves assumptions. docs/study.md lists them.
_GUESSED = Deviation(0.25, relative=True)
_GUESSED_SALT = Deviation(0.06, relative=True)
_GUESSED_SEA_CARBONATE = Deviation(0.06, relative=True)
_GUESSED_PH = Deviation(0.15, relative=False)
_GUESSED_TEMPERATURE = Deviation(1.2, relative=False)
_GAUGED = Deviation(0.08, relative=True)

_WATERS = ("upstream.", "downstream.", "tributaries.", "loads.")
_FEWEST_SAMPLES = 5  # from which their scatter is estimated
_SHORTEST_BLOCK, _USUAL_BLOCK = 20.0, 91.0  # days
_UNSEEN_PER_SEEN = 4  # terms beyond the calibration's reach cost the sampler nothing, but every run a little
_FORGOTTEN_DAYS = 90.0  # this far from any sample, a series may be anywhere in its range
_LEAST_WEIGHT = 0.2  # of a sample in the interpolation, below which it does not count as reaching a time
_ALL_BUT = 1 - 1e-9  # the most that an error may take away, so that round-off leaves nothing negative
_NEGLIGIBLE = 0.01  # of the default error of a guess


class InputErrors:
    """Adds the terms to `numbers`. Unless `by_default`, only an error that the study states counts."""

    def __init__(self, numbers: Numbers, calendar: Calendar, reach: Reach, inputs: Inputs, *, by_default: bool) -> None:
        self._numbers, self._calendar, self._reach, self._inputs = numbers, calendar, reach, inputs
        self._by_default = by_default
        self._errors: dict[Resolved, dict[bool, list[Expression]]] = {}  # the relative ones, and the others
        self._geometry: dict[str, Expression] = {}

    @property
    def formulas(self) -> dict[str, Expression]:
        """What stands in for the factors and offsets of the uncertain inputs."""
        formulas = dict(self._geometry)
        for resolved, errors in self._errors.items():
            role = resolved.role
            factor = self._numbers.all[f"{role.key}.factor"] * exp(total(errors[True]))
            offset = self._numbers.all[f"{role.key}.offset"] + total(errors[False])
            if errors[False] and role.never_negative:
                offset = maximum(offset, -_ALL_BUT * resolved.base * factor)
            formulas |= {f"{role.key}.factor": factor, f"{role.key}.offset": offset}
        return formulas

    def add_levels(self, quantities: Mapping[str, Resolved], free: Collection[str]) -> None:
        """An input that is calibrated, by its value, factor or offset, has its prior already."""
        for key, resolved in quantities.items():
            stated, role = resolved.stated, resolved.role
            whole = key.rpartition(".")[0] if key.startswith("loads.") else key
            if any(name in free for name in (key, f"{key}.factor", f"{key}.offset")):
                if stated.range or stated.sd:
                    text = "This is calibrated, so its prior under [parameters] takes the place of `range` or `sd`."
                    self._inputs.note(key, WARNING, text)
            elif stated.range is not None:
                self._add_range(resolved, *stated.range)
            elif stated.sd is not None:
                self._add_level(resolved, stated.sd, _origin(resolved))
            elif not self._by_default or f"{whole}.factor" in free:
                continue
            elif stated.assumed and whole != key:
                # One error for a whole load, so that its parts, such as NH4 within Kjeldahl N, stay consistent.
                origin = Origin(whole, "assumed", f"the assumed load of {whole.removeprefix('loads.')}")
                self._add_level(resolved, _GUESSED, origin)
            elif stated.assumed:
                self._add_level(resolved, _guessed(role), _origin(resolved))
            elif role.variable == "discharge":
                self._add_level(resolved, _GAUGED, Origin(key, "gauged", f"the error of {role.meaning}"))

    def add_geometry(self, free: Collection[str]) -> None:
        """An assumed grid has one error for all its cross-sections, and one for all its depths."""
        for part in ("area", "depth"):
            name = f"grid.{part}.factor"
            if self._by_default and name in self._numbers.all and name not in free:
                term = self._level_term(Origin(f"grid.{part}", "assumed", f"the assumed {part} of the estuary"))
                self._geometry[name] = self._numbers.all[name] * exp(_GUESSED.size * term)
                text = f"Its {part} has the default standard deviation of {_percent(_GUESSED.size)}."
                self._inputs.note("grid", ASSUMPTION, text)

    def add_samples(self, quantities: Mapping[str, Resolved], most_terms: int) -> None:
        """`most_terms` are shared among the series on which calibration samples depend."""
        sampled = {key: each for key, each in quantities.items() if self._has_sample_errors(each)}
        reaching = sum(f"{key}.factor" in self._reach.numbers for key in sampled)
        days = np.arange(self._calendar.begin, self._calendar.end)
        seen_days = int(self._reach.overlaps(days, days + 1).sum())
        blocks = max(1, most_terms // max(1, reaching))
        length = _USUAL_BLOCK if self._calendar.steady or not seen_days else max(seen_days / blocks, _SHORTEST_BLOCK)
        for resolved in sampled.values():
            self._add_blocks(resolved, length, blocks, max(1, _UNSEEN_PER_SEEN * most_terms // len(sampled)))

    def _has_sample_errors(self, resolved: Resolved) -> bool:
        if resolved.samples is None:
            return False
        if resolved.stated.sample_sd is not None:
            return resolved.stated.sample_sd.size > 0
        role = resolved.role
        measured = resolved.quantity.monthly is None and not resolved.stated.assumed
        return self._by_default and measured and role.key.startswith(_WATERS) and role.variable != "discharge"

    def _add_range(self, resolved: Resolved, low: float, high: float) -> None:
        """The value is the median, and the range holds 90%. Each side has its own width."""
        role, value = resolved.role, self._numbers.all[resolved.role.key].value
        relative = low > 0 and _guessed(role).relative
        below, above = (math.log(value / low), math.log(high / value)) if relative else (value - low, high - value)
        term = self._level_term(_origin(resolved))
        self._apply(resolved, term * where(term < 0, below / Z95, above / Z95), relative)
        self._note(role, f"Its 90% range, {low:.4g} to {high:.4g}{_unit(role)}, is carried into the intervals.")

    def _add_level(self, resolved: Resolved, deviation: Deviation, origin: Origin) -> None:
        role, base = resolved.role, resolved.base
        if not deviation.size:
            return
        if deviation.relative and not np.any(base.values if isinstance(base, Signal) else getattr(base, "value", 1)):
            if origin.kind != "gauged":
                text = "A share of zero is zero, so this counts as exact. Give it a `range`, or an `sd` in its unit."
                self._inputs.note(role.key, WARNING, text)
            return
        self._apply(resolved, deviation.size * self._level_term(origin), deviation.relative)
        how = "stated" if resolved.stated.sd else "default"
        self._note(role, f"Its level has the {how} standard deviation of {_in_words(deviation, role)}.")

    def _level_term(self, origin: Origin) -> Expression:
        name = f"{origin.name}.error"
        meaning = f"Error in the level of {origin.name}, in standard deviations"
        if name not in self._numbers.all:
            self._numbers.add(Term(name, origin, meaning), principal=False)
        return self._numbers.all[name]

    def _add_blocks(self, resolved: Resolved, length: float, most_seen: int, most_unseen: int) -> None:
        """A block's term is the time-weighted mean error of its samples, which is what the estuary feels of them."""
        assert resolved.samples is not None
        role, calendar = resolved.role, self._calendar
        days, values = (each[series.knots_in_run(resolved.samples[0], calendar)] for each in resolved.samples)
        scatter = resolved.stated.sample_sd or sample_scatter(days, values, _guessed(role))
        if not scatter.size:
            return
        knots, unsampled = _with_gaps(days, values, scatter, _guessed(role), calendar)
        edges = np.concatenate([[calendar.begin], (knots[1:] + knots[:-1]) / 2, [calendar.end]])
        weights = np.maximum(np.diff(np.clip(edges, calendar.begin, calendar.end)), 1e-9)
        gaps = (1 - _LEAST_WEIGHT) * np.diff(knots)
        seen = self._reach.overlaps(knots - np.append(_FORGOTTEN_DAYS, gaps), knots + np.append(gaps, _FORGOTTEN_DAYS))
        seen &= f"{role.key}.factor" in self._reach.numbers
        typical = 1.0 if scatter.relative or not _guessed(role).relative else float(np.abs(values).mean())
        origin = Origin(role.key, "sampled", f"the sampling of {role.meaning}")
        parts: list[Expression] = []
        for reaches, most in ((True, most_seen), (False, most_unseen)):
            for block in _blocks(np.flatnonzero(seen == reaches), weights, unsampled > 0, length, most):
                own = weights[block] * (unsampled[block] == 0)
                size = np.zeros(len(knots))
                size[block] = unsampled[block] + scatter.size * own / (np.linalg.norm(own) or 1.0)
                if size.max() < _NEGLIGIBLE * typical * _guessed(role).size:
                    continue
                first, last = (day_text(knots[index]) for index in block[[0, -1]])
                meaning = f"Error of {role.key} from {first} to {last}, in standard deviations"
                term = Term(f"{role.key}.error.{len(parts) + 1}", origin, meaning, reaches=reaches, passing=True)
                self._numbers.add(term, principal=False)
                near = slice(max(block[0] - 1, 0), block[-1] + 2)
                parts.append(term * series.signal(knots[near], size[near], resolved.quantity.between))
        if parts:
            self._apply(resolved, total(parts), scatter.relative)
            how = "as stated" if resolved.stated.sample_sd else "judged by their neighbours"
            how = how if resolved.stated.sample_sd or len(days) >= _FEWEST_SAMPLES else "by default, as they are few"
            self._note(role, f"Its samples have a standard deviation of {_in_words(scatter, role)}, {how}.")

    def _apply(self, resolved: Resolved, error: Expression, relative: bool) -> None:
        self._errors.setdefault(resolved, {True: [], False: []})[relative].append(error)

    def _note(self, role: Role, text: str) -> None:
        self._inputs.note(role.key, ASSUMPTION, text)


def sample_scatter(days: Array, values: Array, default: Deviation) -> Deviation:
    """From how far each sample lies off the line between its neighbours (Gasser, Sroka and Jennen-Steinmetz 1986).

    That holds the error of measurement, and whatever the water does between samples.
    """
    if len(days) < _FEWEST_SAMPLES:
        return default
    later = (days[1:-1] - days[:-2]) / (days[2:] - days[:-2])
    between = (1 - later) * values[:-2] + later * values[2:]
    variance = float(np.mean((values[1:-1] - between) ** 2 / (1 + later**2 + (1 - later) ** 2)))
    return Deviation(_on_scale(variance, values, default.relative), default.relative)


def _on_scale(variance: float, values: Array, relative: bool) -> float:
    """A relative error is judged by the large values, which carry the load, and is not blown up by those near zero."""
    if not relative:
        return math.sqrt(variance)
    return math.sqrt(-math.log1p(-min(variance / (float(np.mean(values**2)) or 1.0), 0.8)))


def _with_gaps(
    days: Array, values: Array, scatter: Deviation, default: Deviation, calendar: Calendar
) -> tuple[Array, Array]:
    """Further knots where the run is far from any sample, and the error at each knot that is no sample."""
    spacing = float(np.clip(series.usual_spacing(days), _SHORTEST_BLOCK, _USUAL_BLOCK))
    times = np.arange(calendar.begin, calendar.end, spacing)
    knots = np.union1d(days, times[series.distance_to_nearest(times, days) > spacing])
    spread = _on_scale(float(values.var()), values, scatter.relative)
    if len(days) < _FEWEST_SAMPLES and scatter.relative == default.relative:
        spread = max(spread, default.size)
    return knots, max(spread, scatter.size) * np.minimum(series.distance_to_nearest(knots, days) / _FORGOTTEN_DAYS, 1)


def _blocks(knots: Indices, weights: Array, in_gap: NDArray[np.bool_], length: float, most: int) -> list[Indices]:
    """Consecutive knots that stand for about equally long times. A gap is never cut, because its error persists."""
    if not len(knots):
        return []
    own = weights[knots]
    count = min(most, max(1, round(own.sum() / length)))
    block = ((np.cumsum(own) - own / 2) / own.sum() * count).astype(int).clip(max=count - 1)
    return np.split(knots, np.flatnonzero((np.diff(block) > 0) & ~(in_gap[knots[1:]] & in_gap[knots[:-1]])) + 1)


def _guessed(role: Role) -> Deviation:
    if role.unit == "degC":
        return _GUESSED_TEMPERATURE
    if role.variable.partition("_")[0] == "pH":
        return _GUESSED_PH
    if role.key.startswith("downstream.") and role.variable in ("DIC", "TA", "HCO3"):
        return _GUESSED_SEA_CARBONATE
    return _GUESSED_SALT if role.variable in ("salinity", "chlorinity") else _GUESSED


def _origin(resolved: Resolved) -> Origin:
    role = resolved.role
    if resolved.stated.assumed:
        return Origin(role.key, "assumed", f"the assumed {role.meaning.removeprefix('the ')}")
    return Origin(role.key, "stated", f"the stated error of {role.meaning}")


def _unit(role: Role) -> str:
    return "" if role.unit == "1" else f" {role.unit}"


def _in_words(deviation: Deviation, role: Role) -> str:
    return _percent(deviation.size) if deviation.relative else f"{deviation.size:.3g}{_unit(role)}"


def _percent(log_sd: float) -> str:
    percent = 100 * math.sqrt(math.expm1(log_sd**2))
    return f"{percent:.0f}%" if percent >= 10 else f"{percent:.2g}%"
