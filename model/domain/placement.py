"""A model's formulas with one estuary's forcing, geometry and boundary waters in place of its symbols."""

from collections.abc import Iterable, Mapping

import numpy as np

from model.domain.estuary import Estuary
from model.domain.grid import METRES_PER_KM
from model.domain.recipes import derive_states, remainders
from model.domain.signal import Signal
from model.errors import ModelError
from model.language.algebra.expression import Expression, Formula, ValidRange, Varies
from model.language.algebra.functions import maximum, minimum
from model.language.algebra.graph import Substitution, symbols
from model.language.checks import unknown_name
from model.language.declaration import Model
from model.language.symbols import (
    AREA,
    AT_SEA,
    DAY_OF_YEAR,
    DEPTH,
    DISCHARGE,
    LENGTH,
    POSITION,
    Forcing,
    Parameter,
)


class Placement:
    """Puts the estuary's own forcing and geometry in place of a model's symbols."""

    def __init__(self, model: Model, estuary: Estuary) -> None:
        grid = estuary.grid
        self._model, self._estuary = model, estuary
        for name in estuary.forcing:
            if name not in model.forcing:
                raise ModelError(unknown_name(f"Model {model.name!r} is given the forcing", name, model.forcing))
        self._forcing: dict[str, Formula] = {
            DEPTH.name: estuary.depth_factor * Signal.in_boxes(grid.depth),
            AREA.name: estuary.area_factor * Signal.in_boxes(grid.volume / np.diff(grid.faces) / METRES_PER_KM),
            POSITION.name: Signal.at_nodes(grid.nodes - grid.faces[0]),
            LENGTH.name: Signal([0.0], [grid.length]),
            DISCHARGE.name: estuary.discharge,
            DAY_OF_YEAR.name: _day_of_year(),
            AT_SEA.name: 0.0,
            **estuary.forcing,
        }
        self.in_boxes = Substitution(self._replacement)

    def _replacement(self, symbol: Expression) -> Formula | None:
        if isinstance(symbol, Parameter):
            return self._estuary.replacements.get(symbol.name)
        if isinstance(symbol, ValidRange):
            return 0.0  # which takes the mark off its formula
        if not isinstance(symbol, Forcing):
            return None
        if symbol.name in self._forcing:
            return self._forcing[symbol.name]
        if symbol.default is None:
            raise ModelError(f"Model {self._model.name!r} needs the forcing {symbol.name!r} ({symbol.unit}). Add it.")
        return self.in_boxes(symbol.default)

    def on_faces(self, formula: Formula) -> Expression:
        grid = self._estuary.grid

        def interpolated(signal: Signal) -> Signal:
            on_faces = np.array([np.interp(grid.faces, grid.nodes, row) for row in signal.values])
            return Signal(signal.times, np.pad(on_faces, ((0, 0), (0, 1)), mode="edge"))

        placed = self.in_boxes(formula)
        return Substitution({each: interpolated(each) for each in _profiles([placed])}.get)(placed)  # type: ignore[arg-type]

    def water(self, supplied: Mapping[str, Formula], name: str, node: int, load: bool = False) -> dict[str, Expression]:
        at_sea = Substitution(lambda symbol: float(node == -1) if _is_at_sea(symbol) else None)
        derived = derive_states(self._model, supplied, name, load=load)
        if errors := self._estuary.errors:
            # An error may use a remainder up, but no more. Inputs that leave less than none as given are still refused.
            as_given = Substitution(lambda each: 0.0 if isinstance(each, Parameter) and each.name in errors else None)
            for state in remainders(self._model, supplied, name, load=load):
                derived[state] = maximum(derived[state], minimum(as_given(derived[state]), 0))
        placed = {state: self.in_boxes(at_sea(formula)) for state, formula in derived.items()}
        pinned: dict[Expression, Formula] = {
            each: Signal(each.times, each.values[:, node]) for each in _profiles(placed.values())
        }
        at_node = Substitution(pinned.get)
        return {state: at_node(formula) for state, formula in placed.items()}


def _is_at_sea(symbol: Expression) -> bool:
    return isinstance(symbol, Forcing) and symbol.name == AT_SEA.name


def _profiles(formulas: Iterable[Expression]) -> list[Signal]:
    return [signal for signal in symbols(formulas, Signal) if Varies.IN_SPACE in signal.varies]


def _day_of_year() -> Signal:
    new_year = np.arange("1700", "2301", dtype="datetime64[Y]").astype("datetime64[D]").astype(float)
    times = np.column_stack([new_year[:-1], new_year[1:] - 1e-6])
    return Signal(times.ravel(), (times - new_year[:-1, None]).ravel())
