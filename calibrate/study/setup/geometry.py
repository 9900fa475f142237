"""The study's `[grid]` as a grid of boxes."""

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.study.data.inputs import ASSUMPTION, WARNING, Inputs
from calibrate.study.schema.limits import MOST_BOXES
from calibrate.study.schema.setup import GridSettings, TableFile
from model.domain.grid import METRES_PER_KM, Grid

_DEFAULT_BOXES = 100
_AGREEMENT = 0.05
_SECTION_UNITS = {"area": "m2", "depth": "m", "width": "m"}
# Stands in for a grid that has a mistake, so that the rest of the study can still be checked.
ANY_GRID = Grid(np.array([-1e9, 1e9]), np.ones(2), np.ones(1), np.ones(1))


def build_grid(settings: GridSettings, inputs: Inputs) -> Grid:
    if settings.assumed:
        inputs.note("grid", ASSUMPTION, "Assumed, not measured: the geometry.")
    if settings.table is not None:
        return _from_boxes(settings.table, settings.start or 0.0, inputs)
    if settings.sections is None:
        position = (settings.start or 0.0) + np.array([0.0, settings.length])
        sections = pd.DataFrame({"position": position, "area": settings.area, "depth": settings.depth})
    else:
        sections = _read_sections(settings.sections, inputs)
    first, last = sections["position"].iloc[[0, -1]]
    start = first if settings.start is None else settings.start
    end = last if settings.length is None else start + settings.length
    if not first - 1e-6 <= start < end <= last + 1e-6:
        raise InputError(
            f"The sections cover km {first:g} to {last:g}, but the grid runs from km {start:g} to {end:g}. "
            "Add sections, or change `start` and `length`."
        )
    faces = np.linspace(start, end, (settings.boxes or _DEFAULT_BOXES) + 1)
    return Grid.from_sections(faces, sections["position"], sections["area"], sections["depth"])


def _read_sections(file: TableFile, inputs: Inputs) -> pd.DataFrame:
    table = inputs.read_table("grid", file.file, file, {"position": "km", **_SECTION_UNITS})
    if "position" not in table or len(table) < 2:
        raise InputError(f"{file.file} needs a column `position` (km from the river end) and two rows or more.")
    repeated = table["position"].duplicated()
    if repeated.any():
        raise InputError(f"{file.file} has two sections at km {table['position'][repeated].iloc[0]:g}. Keep one.")
    return _with_area_and_depth(table, file, inputs).sort_values("position")


def _from_boxes(file: TableFile, start: float, inputs: Inputs) -> Grid:
    table = inputs.read_table("grid", file.file, file, {"length": "km", "volume": "m3", **_SECTION_UNITS})
    if "length" not in table or not 0 < len(table) <= MOST_BOXES or (table["length"] <= 0).any():
        raise InputError(f"{file.file} needs a `length` above zero for each of 1 to {MOST_BOXES:,} boxes.")
    metres = table["length"] * METRES_PER_KM
    if "volume" in table and "area" not in table:
        table["area"] = table["volume"] / metres
    table = _with_area_and_depth(table, file, inputs)
    faces = start + np.concatenate([[0], np.cumsum(table["length"])])
    volume = table["volume"] if "volume" in table else table["area"] * metres
    face_area = np.interp(faces, (faces[1:] + faces[:-1]) / 2, table["area"])
    return Grid(faces, face_area, volume.to_numpy(), table["depth"].to_numpy())


def _with_area_and_depth(table: pd.DataFrame, file: TableFile, inputs: Inputs) -> pd.DataFrame:
    present = [name for name in _SECTION_UNITS if name in table]
    if len(present) < 2:
        raise InputError(f"{file.file} needs two of area, depth and width; it has {' '.join(present) or 'none'}.")
    for name in present:
        if (table[name] <= 0).any():
            row = int(np.argmax(table[name] <= 0)) + 1
            raise InputError(f"{file.file}: the {name} in data row {row} is not above zero. Mend it.")
    if len(present) == 3 and not np.allclose(table["width"] * table["depth"], table["area"], rtol=_AGREEMENT):
        inputs.note("grid", WARNING, f"In {file.file}, width x depth differs from the area. The width is not used.")
    if "area" not in table:
        return table.assign(area=table["width"] * table["depth"])
    return table if "depth" in table else table.assign(depth=table["area"] / table["width"])
