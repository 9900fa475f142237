"""The files that describe one run of the model: predictions, skill, fields and budgets."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.parameters import Array
from calibrate.steps.shared.skill import skill_sentences, skill_table
from calibrate.store.run_folder import Step
from calibrate.study.data.calendar import Window, mean_over, to_times
from calibrate.study.forward import FieldModel, Fields, Line, Simulator
from calibrate.study.schema.document import in_file
from calibrate.study.schema.limits import LARGEST_FIELD
from calibrate.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

_TIMES, _POSITIONS = 400, 120  # about as many as a figure can show


def output_fields(
    study: Study, variables: Sequence[str], *, times: int = _TIMES, positions: int = _POSITIONS
) -> Fields:
    """A grid of about so many times, unless the study sets an interval, and at most so many positions."""
    model = study.field_model("A field")
    calendar, nodes = model.calendar, model.grid.nodes
    interval = study.settings.output.interval or math.ceil((calendar.end - calendar.start) / times)
    places = nodes if len(nodes) <= positions else np.linspace(nodes[0], nodes[-1], positions)
    if (calendar.end - calendar.start) / interval * len(places) * len(variables) > LARGEST_FIELD:
        raise InputError(f"{study.path}: output.interval: this asks for over {LARGEST_FIELD:,} values. Lengthen it.")
    return Fields(variables, calendar.output_days(interval), places)


def field_dataset(
    model: FieldModel,
    fields: Fields,
    values: Mapping[str, Array],
    leading: Mapping[str, Sequence[object]] | None = None,
) -> "xr.Dataset":
    """Variables on (the `leading` coordinates..., time, position), with their units."""
    import xarray as xr

    leading = leading or {}
    distance = {"units": "km", "long_name": f"Distance from {model.origin}"}
    return xr.Dataset(
        {
            name: (
                (*leading, "time", "position"),
                field,
                {"units": model.variables[name].unit, "long_name": model.variables[name].label},
            )
            for name, field in values.items()
        },
        {**leading, "time": to_times(fields.days), "position": ("position", fields.positions, distance)},
        {"steady": int(model.calendar.steady), "synthetic": int(model.settings.synthetic)},
    )


def write_run(step: Step, study: Study, values: Mapping[str, float]) -> None:
    """Runs the whole period with these values in place of the study's. Error parameters among them are ignored."""
    changed = {name: value for name, value in values.items() if name in study.values}
    used = study.values | changed
    warnings: list[str] = []
    with in_file(study.path):
        if isinstance(study.forward, FieldModel):
            predicted, warnings = _write_fields(step, study, study.forward, changed)
        else:
            predicted = _predict(study, changed)
    predictions, remarks = study.forward.annotate(study.observations.assign(predicted=predicted), used)
    skill = skill_table(predictions)
    step.table("predictions.csv", predictions)
    step.table("skill.csv", skill)
    step.table("values.csv", _values_table(study, used))
    if (varying := study.forward.varying(pd.DataFrame([used]), lambda curve: {"value": curve[0]})) is not None:
        step.table("varying.csv", varying)
    findings, poor = skill_sentences(skill)
    for text in (*findings, *remarks.findings):
        step.finding(text)
    for text in (*poor, *warnings, *remarks.warnings):
        step.warning(text)


def _predict(study: Study, values: Mapping[str, float]) -> Array:
    predictor = study.forward.predictor(np.arange(len(study.observations)), "all")
    (predicted,) = predictor({name: np.array([value]) for name, value in (study.values | dict(values)).items()})
    if not np.isfinite(predicted).all():
        raise InputError("the model run failed. Check [values] and [parameters].")
    return np.asarray(predicted)


def _write_fields(step: Step, study: Study, model: FieldModel, values: Mapping[str, float]) -> tuple[Array, list[str]]:
    """One run gives the fields, the budgets and, as the answer, the predictions with the run's warnings."""
    fields = output_fields(study, list(dict.fromkeys([*study.variables, *model.states])))
    simulator = model.simulator("all", fields, model.calendar.windows(), budgets="by box")
    found, warnings = simulator.run_once(values)
    step.dataset("fields.nc", field_dataset(model, fields, {name: field[0] for name, field in found.fields.items()}))
    step.table("budget.csv", budget_table(simulator.windows, simulator.lines, value=found.budgets[0].sum(axis=1)))
    step.table("budget_along.csv", _budget_along(model, simulator, found.budgets[0], model.volumes(values)))
    step.table("indicators.csv", indicator_table(model, value=mean_over(simulator.windows, found.indicators[0])))
    return found.predictions[0], warnings


def budget_table(windows: Sequence[Window], lines: Sequence[Line], **columns: Array) -> pd.DataFrame:
    """Each of `columns` is (window, line). The transport between boxes cancels over the estuary, and is left out."""
    table = pd.DataFrame(
        [(window.year, window.season, *line) for window in windows for line in lines],
        columns=["year", "season", "variable", "term"],
    ).assign(**{name: values.ravel() for name, values in columns.items()}, unit="Gmol y-1")
    table = table[table["term"] != "transport"]
    return table if any(window.season for window in windows) else table.drop(columns="season")


def indicator_table(model: FieldModel, **columns: Array) -> pd.DataFrame:
    table = pd.DataFrame([(name, each.label) for name, each in model.indicators.items()], columns=["name", "label"])
    units = [each.unit for each in model.indicators.values()]
    return table.assign(**columns, unit=units, tested=~table["name"].isin(model.untested))


def _budget_along(model: FieldModel, simulator: Simulator, budgets: Array, volumes: Array) -> pd.DataFrame:
    grid = model.grid
    per_km = mean_over(simulator.windows, budgets)[1:-1].T / np.diff(grid.faces)
    lines = pd.DataFrame(simulator.lines, columns=["variable", "term"])
    table = lines.merge(pd.DataFrame({"position": grid.centres}), how="cross")
    per_volume = 1e12 * per_km * np.diff(grid.faces) / volumes  # from Gmol to mmol m-3
    table = table.assign(value=1000 * per_km.ravel(), unit="Mmol km-1 y-1", per_volume=per_volume.ravel())
    return table[~table["term"].isin(["upstream", "downstream"])]


def _values_table(study: Study, values: Mapping[str, float]) -> pd.DataFrame:
    free = {parameter.name for parameter in (*study.parameters, *study.terms)}
    terms = study.forward.numbers.terms
    rows = []
    for name, number in study.forward.numbers.all.items():
        untouched = values[name] == number.value and (name in terms or name not in free)
        if not (untouched and (name in terms or name.endswith((".factor", ".offset")))):
            source = number.source if values[name] == number.value else "study" if name not in free else "calibrated"
            rows.append((name, values[name], number.unit, number.meaning, source, name in free))
    return pd.DataFrame(rows, columns=["name", "value", "unit", "meaning", "source", "free"])
