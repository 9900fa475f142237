"""The seam between a study and whatever predicts its samples. Steps know a model through these classes alone."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from calibrate.parameters import Array, Columns, Parameter
from calibrate.problem import Outputs, Predictor
from calibrate.study.data.calendar import Calendar, Window
from calibrate.study.data.inputs import Inputs
from calibrate.study.data.scored import choose_samples
from calibrate.study.schema.document import Faults
from calibrate.study.schema.study import ParameterSettings, StudySettings
from calibrate.study.setup.numbers import Numbers
from model.domain.grid import Grid

Period = Literal["calibration", "validation", "all"]
SIGNED = ("forcing.", "transport.")  # numbers under these tables may be negative, whatever their usual range
Rows = NDArray[np.intp]
Line = tuple[str, str]  # of a budget: variable, term
Summary = Callable[[Array], Mapping[str, Array]]  # from values (set, point) to named columns


class Quantity(NamedTuple):
    """How a variable or an indicator is shown."""

    label: str
    unit: str


@dataclass(frozen=True, eq=False)
class Fields:
    """Variables on a grid of days and positions. With `averaged`, only their means over the days are kept."""

    variables: Sequence[str]
    days: Array
    positions: Array
    averaged: bool = False

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.variables), 1 if self.averaged else len(self.days), len(self.positions)


NO_FIELDS = Fields((), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Simulated:
    predictions: Array  # set, sample
    fields: dict[str, Array]  # set, day, position
    budgets: Array  # set, window, node, line: Gmol y-1. One node, unless by box
    indicators: Array  # set, window, indicator


@dataclass
class Remarks:
    """Text for the user. `check` prints `sections` under their titles; a step keeps `findings`."""

    sections: dict[str, str | pd.DataFrame] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Simulator(ABC):
    """Calling it with columns of values gives one flat row for each set, for `Runner.map`; `split` takes that apart."""

    fields: Fields
    windows: Sequence[Window]
    lines: Sequence[Line]

    @abstractmethod
    def __call__(self, columns: Columns) -> Array: ...

    @abstractmethod
    def split(self, rows: Array) -> Simulated: ...

    @abstractmethod
    def run_once(self, values: Mapping[str, float]) -> tuple[Simulated, list[str]]:
        """One run and its warnings. A failure raises an `InputError` that says why."""


class ForwardModel(ABC):
    """Predicts a study's samples from its named numbers. Add a kind by listing its class in `study.kinds`.

    The constructor sets `name`, `variables` and `numbers`; `predictor` is the only other thing that a kind must have.
    The study then calls `prepare`, `choose_samples`, `add_terms` and `bind`, in that order. A mistake that is noted
    in `faults` is reported together with all the others.
    """

    Settings: ClassVar[type[StudySettings]] = StudySettings
    name: str
    variables: Mapping[str, Quantity]
    numbers: Numbers

    def __init__(self, settings: StudySettings, folder: Path) -> None:
        self.settings, self.folder = settings, folder
        self.faults = Faults()

    @classmethod
    @abstractmethod
    def claims(cls, document: Mapping[str, Any]) -> bool:
        """Whether a study file, as it is written, names this kind of model."""

    @abstractmethod
    def predictor(self, rows: Rows, period: Period) -> Predictor:
        """Predicts these rows of `samples`, which are those of `period`. Numbers left out keep their `values`."""

    @property
    def units(self) -> dict[str, str]:
        """The unit of everything that the study's files may hold for this model."""
        return {name: variable.unit for name, variable in self.variables.items()}

    @property
    def states(self) -> list[str]:
        """The variables to show when there are no data."""
        return list(self.variables)

    def prepare(self, inputs: Inputs, set_values: Mapping[str, float]) -> None:
        """Reads what the model needs besides the samples, and declares the numbers that come with it."""
        self.inputs = inputs

    def choose_samples(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The samples to score, and the counts of those left out."""
        return choose_samples(self.inputs, self.settings.periods, self.name, self.units_of_variables)

    def add_terms(self, free: Mapping[str, ParameterSettings], samples: pd.DataFrame) -> None:
        """Declares the terms of uncertain inputs and of numbers that vary."""
        for name in (name for name, each in free.items() if each.varies):
            self.faults.add(f"parameters.{name}.varies: model {self.name!r} takes constants only. Remove this key.")

    def bind(self, settings: StudySettings, samples: pd.DataFrame, values: dict[str, float]) -> None:
        """Takes the study as it finally stands, and refuses what does not suit the model."""
        self.settings, self.samples, self.values = settings, samples, values

    @property
    def units_of_variables(self) -> dict[str, str]:
        return {name: variable.unit for name, variable in self.variables.items()}

    @property
    def numbers_in_use(self) -> Collection[str]:
        """The numbers on which some result depends."""
        return self.numbers.all.keys()

    def parameters(self, names: Iterable[str]) -> tuple[Parameter, ...]:
        """These numbers, as free parameters."""
        free, faults = [], Faults()
        for name in names:
            with faults.at(f"parameters.{name}"):
                self.numbers.require(name)
                settings = self.settings.parameters.get(name, ParameterSettings())
                free.append(self.numbers.free(name, self.values[name], settings))
        if faults.texts:
            raise faults.error()
        return tuple(free)

    def outputs(self, rows: Rows, period: Period, variables: Sequence[str]) -> Outputs | None:
        """Further quantities whose sensitivity is analysed."""
        return None

    def describe(self) -> Remarks:
        """What `calibrate check` says of the model. It may make a few runs."""
        return Remarks({f"Model {self.name}.": ""})

    def input_tables(self) -> dict[str, pd.DataFrame]:
        """Tables for the run folder's `data`, by file name."""
        return {}

    def varying(self, sets: pd.DataFrame, summarise: Summary) -> pd.DataFrame | None:
        """The course of each number that varies, over these sets of values. None if no number does."""
        return None

    def annotate(self, predictions: pd.DataFrame, values: Mapping[str, float]) -> tuple[pd.DataFrame, Remarks]:
        """The predictions of one run at all samples, with whatever the model can add to them."""
        return predictions, Remarks()


class FieldModel(ForwardModel):
    """A forward model that also gives fields along an estuary, and budgets. Bands and scenarios need one."""

    calendar: Calendar
    grid: Grid
    origin: str  # where km 0 lies
    indicators: Mapping[str, Quantity]
    untested: Collection[str] = ()  # the indicators that no calibration sample tests

    @abstractmethod
    def simulator(
        self,
        period: Period | None = "all",
        fields: Fields = NO_FIELDS,
        windows: Sequence[Window] = (),
        *,
        budgets: Literal["whole", "by box"] = "whole",
        reacting: bool = True,
    ) -> Simulator:
        """Runs that predict the samples of a period (None: no samples), with the fields and budgets asked for."""

    def volumes(self, values: Mapping[str, float]) -> Array:
        """The boxes' volumes at these values of the named numbers, in m3."""
        return self.grid.volume

    @abstractmethod
    def residence_time(self, days: Array) -> Array:
        """(day, box): how long water stays in the estuary. An `InputError` says why there is no such time."""

    @abstractmethod
    def input_ranges(self, before: Mapping[str, float], after: Mapping[str, float]) -> pd.DataFrame:
        """For each input that differs between two sets of values: its new range, beside that of the calibration."""


def rows_of(samples: pd.DataFrame, period: Period | None) -> Rows:
    return np.flatnonzero((samples["period"] == period) | (period == "all"))
