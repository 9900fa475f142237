"""One estuary: its grid, flows, boundaries, forcing and inflows, each a formula of parameters and signals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from model.domain.grid import Array, Grid
from model.language.algebra.expression import Formula


@dataclass(frozen=True, eq=False)
class Inflow:
    """A tributary (a discharge and its `water`), a load without water (`load`, in mmol d-1), or both."""

    name: str
    shares: Array
    discharge: Formula = 0.0
    water: Mapping[str, Formula] = field(default_factory=dict)
    load: Mapping[str, Formula] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Estuary:
    """Everything that a model needs to run. Boundary values are keyed by observable, in the observable's unit."""

    grid: Grid
    discharge: Formula  # m3 s-1
    upstream: Mapping[str, Formula]
    downstream: Mapping[str, Formula]
    forcing: Mapping[str, Formula] = field(default_factory=dict)
    dispersion: Formula | None = None  # m2 s-1, on faces; None takes the model's
    dispersion_factor: Formula = 1.0
    flow_gain: Formula = 0.0  # share of the discharge that joins evenly along the way
    particle_flow: Formula | None = None  # m3 s-1, on faces; None lets particles follow the water
    inflows: Sequence[Inflow] = ()
    centred: bool = False  # cancels the numerical dispersion of upwind advection, as far as positivity allows
    replacements: Mapping[str, Formula] = field(default_factory=dict)  # formulas that stand in for model parameters
    gain_concentration: Formula = 1.0  # of the water of `flow_gain`, as a share of the local one: 0 is pure water
    errors: frozenset[str] = frozenset()  # parameters that stand for errors of inputs, and are 0 where there is none
    area_factor: Formula = 1.0  # on all of the grid's cross-sections and volumes
    depth_factor: Formula = 1.0
