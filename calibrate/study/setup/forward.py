"""A declared model in the estuary that a study describes, run by the engine."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.parameters import Array
from calibrate.study.data.calendar import Calendar, Window, within
from calibrate.study.data.inputs import Inputs
from calibrate.study.data.scored import choose_samples
from calibrate.study.forward import NO_FIELDS, FieldModel, Fields, Period, Quantity, Remarks, Rows, Summary, rows_of
from calibrate.study.schema.document import at
from calibrate.study.schema.estuary import EstuarySettings
from calibrate.study.schema.study import ParameterSettings, StudySettings
from calibrate.study.setup import accuracy, cross_checks, plausibility, ranges, tide
from calibrate.study.setup.estuary import EstuaryBuilder, observable_for
from calibrate.study.setup.geometry import ANY_GRID, build_grid
from calibrate.study.setup.numbers import Numbers
from calibrate.study.setup.outputs import StudyOutputs
from calibrate.study.setup.overview import input_tables
from calibrate.study.setup.reach import untested_indicators
from calibrate.study.setup.simulator import EstuarySimulator, Setup, Targets
from calibrate.study.setup.states import choose_states
from calibrate.study.setup.uncertainty import add_terms
from calibrate.study.setup.variation import VaryingNumber, varying_table
from model import Model, ModelError
from model.domain.inspection import input_values
from model.domain.residence import residence_time
from model.language.algebra.expression import as_expression
from model.library import published_model
from model.user_file import load_model_file
from observations import locate

_PROFILE_POINTS, _PROFILE_DAYS, _CHECKED_DAYS = 10, 26, 48


class EstuaryModel(FieldModel):
    Settings = EstuarySettings
    settings: EstuarySettings
    _varying: Sequence[VaryingNumber]

    @classmethod
    def claims(cls, document: Mapping[str, Any]) -> bool:
        return True

    def __init__(self, settings: EstuarySettings, folder: Path) -> None:
        super().__init__(settings, folder)
        with at("model"):
            self.model, self._model_hash = _load_model(settings, folder)
        self.origin = settings.grid.origin
        self._declare(self.model)
        self.calendar = Calendar(settings)

    def _declare(self, model: Model) -> None:
        self.model, self.name, self.numbers = model, model.name, Numbers(model.parameters)
        self.variables = {name: Quantity(each.meaning or name, each.unit) for name, each in model.observables.items()}
        self.indicators = {each.name: Quantity(each.label, each.unit) for each in model.indicators}

    @property
    def units(self) -> dict[str, str]:
        return {name: each.unit for name, each in self.model.forcing.items()} | super().units

    @property
    def states(self) -> list[str]:
        return list(self.model.states)

    def prepare(self, inputs: Inputs, set_values: Mapping[str, float]) -> None:
        super().prepare(inputs, set_values)
        settings, self._set_values = self.settings, set_values
        inputs.hashes |= self._model_hash
        self.grid = ANY_GRID
        with self.faults.at("grid"):
            self.grid = build_grid(settings.grid, inputs)
        cross_checks.check_times(settings, self.calendar, self.grid, self.faults)
        model, supplies = choose_states(settings, self.model, inputs, self.faults)
        self._declare(model)
        builder = EstuaryBuilder(settings, self.model, self.grid, inputs, self.numbers, self.calendar, self.faults)
        starts = {name: each.value for name, each in settings.parameters.items()}
        self._named = {**starts, **settings.values, **set_values}
        self.estuary = builder.build(supplies, self._named)
        self.quantities = builder.quantities.resolved
        if settings.tide is not None:
            with self.faults.at("tide"):
                tide.declare_numbers(settings.tide, self.numbers)

    def choose_samples(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return choose_samples(self.inputs, self.settings.periods, self.name, self.units_of_variables, self._unreachable)

    def add_terms(self, free: Mapping[str, ParameterSettings], samples: pd.DataFrame) -> None:
        self._targets, self._varying = self._build_targets(samples), []
        calibration = self._targets.select(rows_of(samples, "calibration"))
        self.untested = untested_indicators(self.model, set(calibration.observables.tolist()))
        if not self.faults.texts:
            values = {name: number.value for name, number in self.numbers.all.items()}
            values |= {name: value for name, value in self._named.items() if value is not None}
            self.estuary, self._varying = add_terms(self, free, calibration, values)
            self._targets = self._targets.with_varying_tide(self._varying, self.grid, values)

    def bind(self, settings: StudySettings, samples: pd.DataFrame, values: dict[str, float]) -> None:
        super().bind(settings, samples, values)
        cross_checks.warn_of_idle_tide(self.settings, self._set_values, self.inputs)
        for key, quantity in self.quantities.items():
            with self.faults.at(key):
                plausibility.check_quantity(quantity, values, self.calendar, self.inputs)
        if (river := self.quantities.get("transport.discharge")) is not None:
            plausibility.check_river(river, values, self.calendar, self.grid, self.inputs)
        plausibility.check_sizes(values, self.grid, self.faults)
        plausibility.warn_of_written_units(self.settings, self._set_values, self.quantities, self.inputs)
        cross_checks.check_seasonal_scenarios(self.settings, self.model, self.numbers)

    @cached_property
    def numbers_in_use(self) -> Collection[str]:
        return cross_checks.numbers_in_use(self.model, self.estuary, self._targets.tide)

    def predictor(self, rows: Rows, period: Period) -> EstuarySimulator:
        return EstuarySimulator(self._setup(period), self._targets.select(rows))

    def simulator(
        self,
        period: Period | None = "all",
        fields: Fields = NO_FIELDS,
        windows: Sequence[Window] = (),
        *,
        budgets: Literal["whole", "by box"] = "whole",
        reacting: bool = True,
    ) -> EstuarySimulator:
        targets = self._targets.select(rows_of(self.samples, period))
        return EstuarySimulator(
            self._setup(period or "all"), targets, fields, windows, budgets=budgets, reacting=reacting
        )

    def outputs(self, rows: Rows, period: Period, variables: Sequence[str]) -> StudyOutputs:
        first, last = self.calendar.span(period)
        reaches = self.grid.faces[0] + self.grid.length * (np.arange(_PROFILE_POINTS) + 0.5) / _PROFILE_POINTS
        days = self.calendar.output_days(min(14.0, (last - first) / _PROFILE_DAYS), period)
        profiles, windows = Fields(variables, days, reaches, averaged=True), self.calendar.windows(period)
        return StudyOutputs(EstuarySimulator(self._setup(period), self._targets.select(rows), profiles, windows))

    def volumes(self, values: Mapping[str, float]) -> Array:
        return self.grid.volume * input_values(as_expression(self.estuary.area_factor), 0.0, values, 1)

    def residence_time(self, days: Array) -> Array:
        try:
            return residence_time(self.model, self.estuary, days, self.values)
        except ModelError as error:
            raise InputError(str(error)) from None

    def input_ranges(self, before: Mapping[str, float], after: Mapping[str, float]) -> pd.DataFrame:
        return ranges.input_ranges(self.quantities, self.calendar, before, after)

    def describe(self) -> Remarks:
        grid, time = self.grid, self.settings.time
        stepping = "steady state" if time.steady else f"steps of {time.step:g} d after {time.spin_up:g} d of spin-up"
        outline = (
            f"Model {self.name}: {grid.boxes} boxes over {grid.length:g} km, {grid.volume.sum():.3g} m3; "
            f"{time.start} to {time.end}, {stepping}."
        )
        error = accuracy.numerical_error(self)
        inputs = self.input_tables()["inputs.csv"].drop(columns=["meaning", "assumed"])
        sections: dict[str, str | pd.DataFrame] = {
            outline: "",
            "Inputs over the study's period": inputs,
            **self._describe_terms(),
        }
        return Remarks({**sections, **error.sections}, warnings=[*error.warnings, *self._range_warnings()])

    def _range_warnings(self) -> list[str]:
        calendar = self.calendar
        fields = Fields(
            self.states, calendar.output_days((calendar.end - calendar.start) / _CHECKED_DAYS), self.grid.nodes
        )
        return self.simulator(None, fields).run_once({})[1]

    def _describe_terms(self) -> dict[str, pd.DataFrame]:
        terms = [(*term.origin, term.reaches, not term.reaches) for term in self.numbers.terms.values()]
        table = pd.DataFrame(terms, columns=["name", "kind", "for", "estimated", "drawn from the prior"])
        counts = table.groupby("for", sort=False)[["estimated", "drawn from the prior"]].sum().reset_index()
        return {"Terms that are carried into every interval": counts} if terms else {}

    def input_tables(self) -> dict[str, pd.DataFrame]:
        assumed = self.settings.grid.assumed
        tables = input_tables(
            self.model, self.estuary, self.quantities, self.values, self.calendar, assumed_grid=assumed
        )
        return {"inputs.csv": tables.ranges, "input_courses.csv": tables.courses, "input_profiles.csv": tables.profiles}

    def varying(self, sets: pd.DataFrame, summarise: Summary) -> pd.DataFrame | None:
        if not self._varying:
            return None
        columns = {name: np.broadcast_to(sets.get(name, value), len(sets)) for name, value in self.values.items()}
        return varying_table(self._varying, columns, summarise)

    def annotate(self, predictions: pd.DataFrame, values: Mapping[str, float]) -> tuple[pd.DataFrame, Remarks]:
        discharge = input_values(as_expression(self.estuary.discharge), self._targets.days, values, 1)[:, 0]
        predictions = predictions.assign(discharge=discharge)
        settings, moved = self.settings.tide, self._targets.tide
        if settings is None or moved is None:
            return predictions, Remarks()
        shift = moved.displacement(values)[0]
        predictions = predictions.assign(mid_tide_position=predictions["position"] + shift)
        if not shift.any():
            return predictions, Remarks()
        text = "Samples were moved to their mid-tide position."
        if settings.method == "harmonic":
            reference = tide.reference_position(settings, self.grid)
            text = tide.describe_harmonic(values, reference, self.calendar.span("calibration")[0])
        if beyond := int((~predictions["mid_tide_position"].between(*self.grid.faces[[0, -1]])).sum()):
            text += f" {beyond} then lie beyond an end of the model, and are compared with the boundary's water."
        return predictions, Remarks(findings=[text])

    def _setup(self, period: Period) -> Setup:
        return Setup(self.model, self.estuary, self.calendar.clock(period), self.values)

    def _unreachable(self, table: pd.DataFrame) -> dict[str, Any]:
        days, position, calendar, faces = table["days"].to_numpy(), table["position"], self.calendar, self.grid.faces
        return {
            "outside the simulated time": ~within(days, [(calendar.start, calendar.end)]),
            "the station has no position": position.isna(),
            "outside the estuary": ~position.between(faces[0] - 1e-6, faces[-1] + 1e-6),
            "in no season": (table["period"] != "")
            & ~within(days, calendar.seasons.values())
            & bool(calendar.steady and calendar.seasons),
        }

    def _build_targets(self, samples: pd.DataFrame) -> Targets:
        moved = None
        if self.settings.tide is not None:
            with self.faults.at("tide"):
                moved = tide.build_tide(self.settings.tide, samples, self.grid, self.inputs)
        days = self.calendar.model_days(samples["days"].to_numpy(dtype=float))
        pH = samples["scale"].map({s: observable_for(self.model, "pH", s) for s in samples["scale"].unique()})
        observables = samples["variable"].where(samples["variable"] != "pH", pH)
        return Targets(days, samples["position"].to_numpy(dtype=float), observables.to_numpy(dtype=str), moved)


def _load_model(settings: EstuarySettings, folder: Path) -> tuple[Model, dict[str, str]]:
    if not settings.model.lower().endswith(".py"):
        return published_model(settings.model, settings.model_options), {}
    file = locate(settings.model, folder)
    digest = hashlib.sha256(file.read_bytes()).hexdigest()
    return load_model_file(file, settings.model_options), {settings.model: digest}
