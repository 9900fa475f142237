"""Numbers that vary: along the estuary, through the seasons, from year to year, or as a power of discharge.

Each way of varying adds an effect, strength x (a sum of terms x shapes), whose terms have standard normal priors. The
shapes have a mean square of one in all, so the strength is the effect's typical size. Writing the strength as a factor,
not as the terms' standard deviation, is the non-centred form (Papaspiliopoulos, Roberts and Skold 2007).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calibrate.errors import InputError
from calibrate.parameters import Array, Prior
from calibrate.study.data.calendar import Calendar, to_days
from calibrate.study.data.inputs import WARNING, Inputs
from calibrate.study.schema.setup import Variation
from calibrate.study.setup.formulas import total
from calibrate.study.setup.numbers import Numbers, Origin, Term
from calibrate.study.setup.reach import Reach
from calibrate.study.setup.resolved import Resolved
from model import Model, Parameter, log, maximum
from model.domain.estuary import Estuary
from model.domain.grid import Grid
from model.domain.inspection import input_values
from model.domain.signal import Signal
from model.language.algebra.expression import Expression, as_expression
from model.language.algebra.graph import symbols

Sets = Mapping[str, ArrayLike]

_STRENGTH, _STRENGTH_BOUNDS = Prior("lognormal", median=0.2, log_sd=1.0), (0.002, 3.0)
_EXPONENT = Prior("normal", mean=0.0, sd=0.5)
_FACE_BY_FACE, _WAVES = 16, 8  # up to so many places have a term each; more share so many waves
_KNEE = 3.0  # the wave beyond which the prior fades, as in a Matern 3/2 spectrum
_HARMONICS = np.array([1.0, 0.5, 0.25])  # the prior size of the yearly wave and of its overtones
_YEAR, _SEASON_STEP = 365.2425, 4.0  # days
_LOWEST_FLOW = 0.02  # of the usual discharge; a power of zero or of a reversed flow has no meaning
_SHOWN_POINTS = 74
_WORDS = {"position": "along the estuary", "season": "through the seasons", "year": "from year to year"}
AXIS_UNITS = {"position": "km", "season": "day of the year", "year": "year", "discharge": "m3 s-1"}


@dataclass(frozen=True, eq=False)
class Effect:
    """One way of varying. `shapes` are formulas for a run; `shown` holds their values (point, term) at `points`."""

    varies: Variation
    strength: Term | None
    terms: Sequence[Term]
    shapes: Sequence[Expression]
    points: Array
    shown: Array

    @property
    def formula(self) -> Expression:
        strength = 1.0 if self.strength is None else self.strength
        return strength * total([term * shape for term, shape in zip(self.terms, self.shapes, strict=True)])

    def size(self, sets: Sets, shapes: Array) -> Array:
        """The effect (set, point), from the shapes (point, term)."""
        size = sum(_column(sets, term) * shape for term, shape in zip(self.terms, shapes.T, strict=True))
        return np.asarray(size * (1.0 if self.strength is None else _column(sets, self.strength)))


@dataclass(frozen=True, eq=False)
class VaryingNumber:
    """A positive number is multiplied by exp(effect), as are the odds of a share; a signed one gets scale x effect."""

    number: Parameter
    effects: Sequence[Effect]
    share: bool
    scale: float | None

    @property
    def formula(self) -> Expression:
        return as_expression(self._changed(self.number, [effect.formula for effect in self.effects]))

    @property
    def terms(self) -> list[Term]:
        return [term for effect in self.effects for term in (effect.strength, *effect.terms) if term is not None]

    def curves(self, sets: Sets) -> list[Array]:
        """For each effect, the number (set, point) under that effect alone."""
        value = _column(sets, self.number)
        return [self._changed(value, [effect.size(sets, effect.shown)]) for effect in self.effects]

    def at(self, sets: Sets, shapes: Sequence[Array]) -> Array:
        """The number (set, point), given each effect's shapes (point, term)."""
        sizes = [effect.size(sets, own) for effect, own in zip(self.effects, shapes, strict=True)]
        return np.asarray(self._changed(_column(sets, self.number), sizes))

    def shapes_at(self, days: Array, positions: Array, grid: Grid, values: Mapping[str, float]) -> list[Array]:
        """For a number that acts on samples, outside the engine."""

        def at_samples(shape: Expression) -> Array:
            if isinstance(shape, Signal) and shape.values.shape[1] > 1:
                return np.asarray(np.interp(positions, grid.nodes, shape.values[0]))
            return input_values(shape, days, values, 1)[:, 0]

        return [np.column_stack([at_samples(shape) for shape in effect.shapes]) for effect in self.effects]

    def _changed(self, value: Any, effects: Sequence[Any]) -> Any:
        if self.scale is not None:
            return value + self.scale * sum(effects)
        changed = value
        for effect in effects:  # one exponential each, so that the engine computes it no more often than it changes
            changed = changed * np.exp(effect)
        return changed / (1 - value + changed) if self.share else changed


class Variations:
    """Makes varying numbers, and adds their terms to `numbers`."""

    def __init__(
        self,
        model: Model,
        estuary: Estuary,
        quantities: Mapping[str, Resolved],
        numbers: Numbers,
        calendar: Calendar,
        reach: Reach,
        inputs: Inputs,
    ) -> None:
        self._model, self._estuary, self._quantities, self._numbers = model, estuary, quantities, numbers
        self._calendar, self._reach, self._inputs = calendar, reach, inputs

    def make(
        self, name: str, varies: Sequence[Variation], bounds: tuple[float, float], values: Mapping[str, float]
    ) -> VaryingNumber:
        number = self._numbers.require(name)
        states = self._model.states.values()
        fixed = [each for state in states for each in (*state.contains.values(), state.per_water)]
        if name in {"grid.area.factor", *(each.name for each in symbols(fixed, Parameter))}:
            raise InputError(f"{name} cannot vary, or mass would not be kept. Remove `varies`.")
        makers: dict[Variation, Callable[[str], Effect]] = {
            "position": self._position,
            "season": self._season,
            "year": self._year,
            "discharge": lambda name: self._discharge(name, values),
        }
        effects = [makers[each](name) for each in varies]
        lower, upper = bounds
        last = name.rpartition(".")[2]
        signed = lower < 0 or number.unit == "degC" or last.partition("_")[0] in ("offset", "pH")
        share = name in self._model.parameters and number.unit == "1" and number.plausible[1] <= 1 and upper <= 1
        varying = VaryingNumber(number, effects, share, (upper - lower) / 2 if signed else None)
        for term in varying.terms:
            self._numbers.add(term, principal=False)
        return varying

    def _position(self, name: str) -> Effect:
        grid = self._estuary.grid
        on_faces = self._places(name) == "faces"
        places = grid.faces if on_faces else grid.centres
        if len(places) < 2:
            raise InputError('An estuary of one box has no positions. Remove "position" from `varies`.')
        waves = np.arange(1, len(places) if len(places) <= _FACE_BY_FACE else _WAVES + 1)
        shown = np.cos(np.pi * np.outer((places - grid.faces[0]) / grid.length, waves)) / (1 + (waves / _KNEE) ** 2)
        shown -= shown.mean(axis=0)
        shown /= np.sqrt(np.mean(shown**2, axis=0).sum())
        shapes = [Signal.on_faces(each) if on_faces else Signal.in_boxes(each) for each in shown.T]
        return _effect(name, "position", [str(wave) for wave in waves], shapes, places, shown)

    def _places(self, name: str) -> str:
        key = name.removesuffix(".factor").removesuffix(".offset")
        if key == "transport.dispersion":
            return "faces"
        if key in self._quantities and self._quantities[key].role.varies != "nowhere":
            return self._quantities[key].role.varies
        if name.partition(".")[0] in (*self._model.parameters, "tide"):
            return "boxes"
        raise InputError(f'{name} holds at one place, or for the whole estuary. Remove "position" from `varies`.')

    def _season(self, name: str) -> Effect:
        def waves(days: Array) -> Array:
            angles = 2 * np.pi / _YEAR * np.outer(days, 1 + np.arange(len(_HARMONICS)))
            sizes = _HARMONICS / np.linalg.norm(_HARMONICS)
            return np.stack([sizes * np.cos(angles), sizes * np.sin(angles)], axis=2).reshape(len(days), -1)

        days = np.arange(self._calendar.begin - _YEAR, self._calendar.end + _YEAR, _SEASON_STEP)
        shapes, points = [Signal(days, each) for each in waves(days).T], np.linspace(0, 365, _SHOWN_POINTS)
        return _effect(name, "season", [str(k + 1) for k in range(len(shapes))], shapes, points, waves(points))

    def _year(self, name: str) -> Effect:
        """The spin-up counts as part of the first year."""
        calendar = self._calendar
        first, last = (
            np.datetime64(int(day), "D").astype("datetime64[Y]") for day in (calendar.start, calendar.end - 1)
        )
        years = np.arange(first, last + 2)
        edges, own = to_days(years), np.eye(len(years) - 1)
        seen = self._reach.overlaps(np.append(-np.inf, edges[1:-1]), edges[1:])
        days = np.arange(calendar.start, calendar.end) + 0.5
        if len(np.unique(np.searchsorted(edges, days[calendar.calibrating(days)]))) < 2:
            text = "With one year of calibration, how much this varies between years is assumed and not estimated."
            self._inputs.note(name, WARNING, text)
        shapes = [Signal.steps(edges, each) for each in own]
        return _effect(
            name, "year", years[:-1].astype(str).tolist(), shapes, 1970.0 + years[:-1].astype(int), own, seen
        )

    def _discharge(self, name: str, values: Mapping[str, float]) -> Effect:
        """The exponent is one number, which cannot show a strength of its own: its prior is the shrinkage."""
        calendar, discharge = self._calendar, as_expression(self._estuary.discharge)
        days = np.arange(calendar.start, calendar.end) + 0.5
        flows = input_values(discharge, calendar.model_days(days), values, 1)[:, 0]
        lowest = _LOWEST_FLOW * float(np.abs(flows).mean())
        if np.ptp(np.maximum(flows, lowest)) <= 1e-9 * lowest:
            raise InputError('Nothing can vary with a constant discharge. Remove "discharge" from `varies`.')
        if (flows < lowest).any():
            text = f"On {(flows < lowest).sum()} days the flow is below {lowest:.3g} m3 s-1, and counts as that here."
            self._inputs.note(name, WARNING, text)
        logs = np.log(np.maximum(flows, lowest))
        usual = float(logs[calendar.calibrating(days)].mean())
        origin = Origin(name, "varies", f"how {name} varies with discharge")
        meaning = f"Power of discharge in {name}, whose own value holds at {np.exp(usual):.4g} m3 s-1"
        exponent = Term(f"{name}.discharge.exponent", origin, meaning, prior=_EXPONENT)
        points = np.linspace(logs.min(), logs.max(), _SHOWN_POINTS)
        # Signals, because a constant would be compiled in, and each data set would need its own machine code.
        shape = log(maximum(discharge, Signal([0.0], [lowest]))) - Signal([0.0], [usual])
        return Effect("discharge", None, [exponent], [shape], np.exp(points), points[:, None] - usual)


def _column(sets: Sets, number: Parameter) -> Array:
    return np.asarray(sets[number.name], dtype=float).reshape(-1, 1)


def _effect(
    name: str,
    varies: Variation,
    labels: Sequence[str],
    shapes: Sequence[Expression],
    points: Array,
    shown: Array,
    reaches: Any = True,
) -> Effect:
    origin = Origin(name, "varies", f"how {name} varies {_WORDS[varies]}")
    meaning = f"Typical size of the change in {name} {_WORDS[varies]}"
    strength = Term(f"{name}.{varies}.strength", origin, meaning, prior=_STRENGTH, bounds=_STRENGTH_BOUNDS)
    terms = [
        Term(
            f"{name}.{varies}.{label}",
            origin,
            f"Term {label} of {origin.label}",
            reaches=bool(seen),
            passing=varies == "year",
        )
        for label, seen in zip(labels, np.broadcast_to(reaches, len(labels)), strict=True)
    ]
    return Effect(varies, strength, terms, shapes, points, shown)


def varying_table(
    varying: Sequence[VaryingNumber], sets: Sets, summarise: Callable[[Array], Mapping[str, Array]]
) -> pd.DataFrame:
    """Each number against each thing with which it varies. `summarise` turns (set, point) into named columns."""
    tables = [
        pd.DataFrame(
            {"name": each.number.name, "varies": effect.varies, "at": effect.points}
            | {"at_unit": AXIS_UNITS[effect.varies], **summarise(curve), "unit": each.number.unit}
        )
        for each in varying
        for effect, curve in zip(each.effects, each.curves(sets), strict=True)
    ]
    return pd.concat(tables, ignore_index=True)
