"""Builds the estuary that a study describes."""

from collections.abc import Mapping

import numpy as np

from calibrate.errors import InputError
from calibrate.parameters import Array
from calibrate.study.data.calendar import Calendar
from calibrate.study.data.inputs import Inputs
from calibrate.study.schema.document import Faults
from calibrate.study.schema.estuary import EstuarySettings
from calibrate.study.schema.setup import Quantity
from calibrate.study.setup.numbers import Numbers, SetupNumber
from calibrate.study.setup.quantities import LOAD_UNIT, Quantities
from calibrate.study.setup.resolved import Role
from calibrate.study.setup.states import Supplies
from model import Model, Parameter
from model.domain.estuary import Estuary, Inflow
from model.domain.grid import METRES_PER_KM, Grid
from model.domain.recipes import derive_states, needed_from
from model.domain.signal import Signal
from model.language.algebra.expression import Expression, Formula
from model.language.algebra.graph import symbols
from model.language.checks import unknown_name
from model.language.symbols import TEMPERATURE


def observable_for(model: Model, variable: str, pH_scale: str) -> str:
    """A pH of known scale is compared with the model's pH on that scale."""
    scaled = f"{variable}_{pH_scale}"
    return scaled if variable == "pH" and scaled in model.observables else variable


class EstuaryBuilder:
    """It notes each mistake in `faults` and goes on, so an estuary that is built with faults must not be run."""

    def __init__(
        self,
        settings: EstuarySettings,
        model: Model,
        grid: Grid,
        inputs: Inputs,
        numbers: Numbers,
        calendar: Calendar,
        faults: Faults,
    ) -> None:
        self._settings, self._model, self._grid = settings, model, grid
        self._numbers, self._calendar, self._faults = numbers, calendar, faults
        self.quantities = Quantities(inputs, numbers, calendar, grid)

    def build(self, supplies: Supplies, named: Mapping[str, float | None]) -> Estuary:
        """`named` holds the numbers that the study sets or frees, with any value. Only those can be seasonal."""
        transport = self._settings.transport
        river = Role("transport.discharge", "discharge", "m3 s-1", "the river's discharge")
        discharge = self._formula(transport.discharge, river)
        upstream = self._water("upstream", supplies["upstream"], "at the upstream end")
        downstream = self._water("downstream", supplies["downstream"], "at the downstream end")
        gain = "Share of the discharge that joins along the estuary"
        area_factor, depth_factor = self._geometry_factor("area"), self._geometry_factor("depth")
        dispersion, dispersion_factor = self._dispersion(area_factor)
        estuary = Estuary(
            self._grid,
            discharge,
            upstream,
            downstream,
            forcing=self._forcing(supplies["forcing"]),
            dispersion=dispersion,
            dispersion_factor=dispersion_factor,
            flow_gain=self._numbers.constant("transport.flow_gain", transport.flow_gain, "1", gain, "study"),
            gain_concentration=self._gain_concentration(),
            particle_flow=self._on_faces("particle_flow", "m3 s-1", "the apparent flow of particles"),
            inflows=[*self._tributaries(supplies, upstream), *self._loads(supplies)],
            centred=transport.advection == "centred",
            replacements=self._seasonal_parameters(named),
            area_factor=area_factor,
            depth_factor=depth_factor,
        )
        self.quantities.note_gaps()
        return estuary

    def _formula(self, quantity: Quantity, role: Role) -> Expression:
        unread = {f"sources.{quantity.source}", "grid" if quantity.boxes or quantity.faces else role.key}
        if not unread & self._faults.unread:
            with self._faults.at(role.key):
                return self.quantities.resolve(quantity, role).formula
        return self.quantities.stand_in(quantity, role)

    def _supplied(self, key: str, given: Mapping[str, Quantity], where: str, load: bool = False) -> dict[str, Formula]:
        supplied: dict[str, Formula] = {}
        for name, quantity in given.items():
            if name not in self._model.observables:
                self._faults.add(unknown_name(f"{key}.{name}: This names the variable", name, self._model.observables))
                self._faults.unread.add(key)
                continue
            unit = LOAD_UNIT if load else self._model.observables[name].unit
            formula = self._formula(quantity, Role(f"{key}.{name}", name, unit, f"the {name} {where}"))
            resolved = self.quantities.resolved.get(f"{key}.{name}")
            scale = "" if resolved is None else resolved.pH_scale
            if name.startswith("pH_") and scale not in ("", name.removeprefix("pH_")):
                self._faults.add(f"{key}.{name}: the data are on the {scale} scale. Write {key}.pH instead.")
            supplied[observable_for(self._model, name, scale)] = formula
        return supplied

    def _water(
        self, key: str, given: Mapping[str, Quantity], where: str, like: Mapping[str, Formula] | None = None
    ) -> dict[str, Formula]:
        supplied = self._supplied(key, given, where)
        supplied |= needed_from(self._model, like or {}, supplied)
        if key not in self._faults.unread and not (like and "upstream" in self._faults.unread):
            with self._faults.at(key):
                derive_states(self._model, supplied, "This water", load=False)
        return supplied

    def _forcing(self, given: Mapping[str, Quantity]) -> dict[str, Formula]:
        declared, forcing = self._model.forcing, {}
        for name, each in declared.items():
            if name not in given and each.default is None:
                self._faults.add(f"forcing.{name}: the model needs this ({each.unit}). Add it under [forcing].")
        for name, quantity in given.items():
            if name not in declared:
                known = [*declared, *self._model.states]
                hint = " The model does not depend on it: remove it." if name == TEMPERATURE.name else ""
                self._faults.add(unknown_name(f"forcing.{name}: this names the forcing", name, known) + hint)
                continue
            meaning, held = f"the {name.replace('_', ' ')}", name in self._model.observables
            role = Role(f"forcing.{name}", name, declared[name].unit, meaning, "boxes", signed=not held)
            forcing[name] = self._formula(quantity, role)
        return dict(forcing)

    def _on_faces(self, name: str, unit: str, meaning: str) -> Expression | None:
        quantity = getattr(self._settings.transport, name)
        role = Role(f"transport.{name}", name, unit, meaning, "faces")
        return None if quantity is None else self._formula(quantity, role)

    def _geometry_factor(self, name: str) -> Formula:
        if not self._settings.grid.assumed:
            return 1.0
        return self._numbers.factor(f"grid.{name}", f"the assumed {name} of the estuary", principal=True)

    def _dispersion(self, area_factor: Formula) -> tuple[Expression | None, Formula]:
        exchange = self._on_faces("exchange", "m3 s-1", "the dispersive flows")
        if exchange is not None:
            per_area = Signal.on_faces(np.diff(self._grid.nodes) * METRES_PER_KM / self._grid.face_area) / area_factor
            return exchange * per_area, 1.0
        dispersion = self._on_faces("dispersion", "m2 s-1", "the tidal dispersion")
        if dispersion is not None:
            return dispersion, 1.0
        if self._model.dispersion is None:
            self._faults.add("transport.dispersion: the model has no dispersion of its own. Add this key, in m2 s-1.")
        return None, self._numbers.factor("transport.dispersion", "the tidal dispersion", principal=False)

    def _gain_concentration(self) -> Formula:
        if (share := self._settings.transport.gain_concentration) is None:
            return 1.0
        meaning = "Concentration of the water that joins, as a share of the local one"
        number = SetupNumber("transport.gain_concentration", share, "1", meaning, 1, "study")
        number.plausible = 0.0, 1.0
        return self._numbers.add(number, principal=True)

    def _tributaries(self, supplies: Supplies, upstream: Mapping[str, Formula]) -> list[Inflow]:
        inflows = []
        for name, tributary in self._settings.tributaries.items():
            key = f"tributaries.{name}"
            shares = self._shares(f"{key}.position", tributary.position, tributary.position)
            role = Role(f"{key}.discharge", "discharge", "m3 s-1", f"the discharge of {name}")
            water = self._water(key, supplies[key], f"of {name}", upstream if tributary.like else None)
            inflows.append(Inflow(name, shares, self._formula(tributary.discharge, role), water))
        return inflows

    def _loads(self, supplies: Supplies) -> list[Inflow]:
        inflows = []
        for name, load in self._settings.loads.items():
            key = f"loads.{name}"
            supplied = self._supplied(key, supplies[key], f"load of {name}", load=True)
            with self._faults.at(key):
                if not load.quantities:
                    raise InputError('This load carries nothing. Add, say, NH4 = { value = 500, unit = "kg N/d" }.')
                derive_states(self._model, supplied, "This load", load=True)
            shares = self._shares(key, *sorted((load.position, load.position if load.to is None else load.to)))
            factor = self._numbers.factor(key, f"the whole load of {name}", principal=False)
            inflows.append(Inflow(name, shares, load={each: factor * amount for each, amount in supplied.items()}))
        return inflows

    def _shares(self, key: str, start: float, end: float) -> Array:
        with self._faults.at(key):
            return self._grid.shares(start, end)
        return np.zeros(self._grid.boxes)

    def _seasonal_parameters(self, named: Mapping[str, float | None]) -> dict[str, Formula]:
        """`NAME.SEASON` stands in for a model parameter during that season."""
        replacements: dict[str, Formula] = {}
        states = self._model.states.values()
        in_budgets = symbols([f for state in states for f in (*state.contains.values(), state.per_water)], Parameter)
        for name, parameter in self._model.parameters.items():
            for season, (first, last) in self._calendar.seasons.items():
                if f"{name}.{season}" not in named:
                    continue
                if parameter in in_budgets:
                    self._faults.add(f"{name}.{season}: {name} cannot change by season, or mass would not be kept.")
                value, meaning = named.get(name), f"{parameter.meaning}, {season}"
                own = SetupNumber(
                    f"{name}.{season}", parameter.value if value is None else value, parameter.unit, meaning, 1, ""
                )
                own.plausible, own.log = parameter.plausible, parameter.log
                during = Signal([first, first + 1e-6, last, last + 1e-6], [0, 1, 1, 0])
                self._numbers.add(own, principal=True)
                replacements[name] = during * own + (1 - during) * replacements.get(name, parameter)
        return replacements
