"""How long water stays in the estuary."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_banded

from model.domain.equations import assemble
from model.domain.estuary import Estuary
from model.domain.grid import Array
from model.domain.inspection import input_values
from model.errors import ModelError
from model.language.algebra.expression import as_expression
from model.language.declaration import Model
from model.language.symbols import State

_MARKED_WATER = State("_marked_water", "1")


def residence_time(
    model: Model, estuary: Estuary, time: ArrayLike, columns: Mapping[str, ArrayLike] | None = None
) -> Array:
    """The mean number of days until water that starts in each box has gone to sea, never to return.

    Flow and dispersion are held as they are at `time` (days since 1970). The last axis of the result is the box; any
    axes before it are those of `time` and of the parameters in `columns`, broadcast together.
    """
    marked = model.extended(model.name, states=[_MARKED_WATER], boundaries={_MARKED_WATER: [0.0]})
    [carrier] = assemble(marked, estuary, [_MARKED_WATER.name], reacting=False).carriers
    faces = estuary.grid.boxes + 1
    forward, backward = np.broadcast_arrays(
        *(input_values(flow, time, columns or {}, faces) for flow in (carrier.forward, carrier.backward))
    )
    if not (np.all(forward >= 0) and np.all(backward >= 0)):
        raise ModelError("Residence time needs a dispersion of zero or more, and a finite discharge, on every face.")

    # The adjoint of transport: a box's time is its own turnover time, plus the time of wherever its water goes next.
    seaward, landward = forward[..., 1:], backward[..., :-1].copy()
    # What disperses over the upstream end comes back with the river, unless the river runs inland.
    landward[..., 0] *= forward[..., 0] < backward[..., 0]
    reaches_sea = np.logical_and.accumulate(seaward[..., ::-1] > 0, axis=-1)[..., ::-1]
    reaches_river = np.logical_and.accumulate(landward > 0, axis=-1)
    if not np.all(reaches_sea | reaches_river):
        raise ModelError("Some water never leaves the estuary: a face has neither discharge nor dispersion.")
    bands = np.stack([-np.roll(seaward, 1, axis=-1), seaward + landward, -np.roll(landward, -1, axis=-1)], axis=-2)
    days = [solve_banded((1, 1), each, estuary.grid.volume) for each in bands.reshape(-1, 3, faces - 1)]
    return np.reshape(days, seaward.shape) * input_values(as_expression(estuary.area_factor), time, columns or {}, 1)
