"""The flows between boxes."""

from dataclasses import dataclass

import numpy as np

from model.domain.estuary import Estuary
from model.domain.grid import METRES_PER_KM
from model.domain.placement import Placement
from model.domain.signal import Signal
from model.errors import ModelError
from model.language.algebra.expression import Expression, as_expression
from model.language.algebra.functions import maximum, where
from model.language.declaration import Model

SECONDS_PER_DAY = 86400.0


@dataclass(frozen=True, eq=False)
class Carrier:
    """How one class of states moves, in m3 d-1. A face's flux is forward x upstream value - backward x downstream."""

    forward: Expression
    backward: Expression
    joining: Expression  # water that enters a box with the box's own concentration


class Transport:
    """Advection and dispersion between boxes (Thomann and Mueller 1987), for any share of particulate behaviour."""

    def __init__(self, model: Model, estuary: Estuary, place: Placement) -> None:
        grid = self._grid = estuary.grid
        if estuary.dispersion is not None:
            dispersion = as_expression(estuary.dispersion)
        elif model.dispersion is not None:
            dispersion = place.on_faces(model.dispersion)
        else:
            raise ModelError(f"Model {model.name!r} has no dispersion of its own. Give one, in m2 s-1.")
        distance = np.diff(grid.nodes) * METRES_PER_KM
        conductance = estuary.area_factor * Signal.on_faces(SECONDS_PER_DAY * grid.face_area / distance)
        self.exchange = estuary.dispersion_factor * dispersion * conductance

        river = SECONDS_PER_DAY * as_expression(estuary.discharge)
        travelled = (grid.faces - grid.faces[0]) / grid.length
        self._joining = river * estuary.flow_gain * estuary.gain_concentration * Signal.in_boxes(np.diff(travelled))
        self._flow = river + river * estuary.flow_gain * Signal.on_faces(travelled)
        for inflow in estuary.inflows:
            passed = Signal.on_faces(np.concatenate([[0], np.cumsum(inflow.shares)]))
            self._flow += SECONDS_PER_DAY * as_expression(inflow.discharge) * passed
        self._particle_flow, self._centred = estuary.particle_flow, estuary.centred
        self._carriers: dict[Expression, Carrier] = {}

    def carrier(self, dissolved_share: Expression) -> Carrier:
        share = as_expression(1) if self._particle_flow is None else dissolved_share
        if share not in self._carriers:
            particles = 0.0 if self._particle_flow is None else SECONDS_PER_DAY * self._particle_flow
            flow = share * self._flow + (1 - share) * particles
            exchange = maximum(self.exchange - self._upwind_excess(flow), 0) if self._centred else self.exchange
            seaward = maximum(flow, 0)
            self._carriers[share] = Carrier(exchange + seaward, exchange + (seaward - flow), share * self._joining)
        return self._carriers[share]

    def _upwind_excess(self, flow: Expression) -> Expression:
        nodes = self._grid.nodes
        fraction = Signal.on_faces((self._grid.faces - nodes[:-1]) / np.diff(nodes))
        return flow * where(flow > 0, fraction, fraction - 1)
