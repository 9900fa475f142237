"""A model in an estuary, reduced to the formulas that the engine compiles: only states, parameters and signals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from model.domain.estuary import Estuary
from model.domain.grid import Grid
from model.domain.placement import Placement
from model.domain.signal import Signal
from model.domain.transport import SECONDS_PER_DAY, Carrier, Transport
from model.errors import ModelError
from model.language.algebra.expression import Constant, Expression, Varies, as_expression
from model.language.algebra.graph import symbols
from model.language.checks import unknown_name
from model.language.declaration import Model
from model.language.symbols import (
    State,
)


@dataclass(frozen=True, eq=False)
class Balance:
    """One state's terms, other than reactions. A fixed state has no carrier and no boundary values."""

    state: State
    carrier: Carrier | None
    upstream: Expression
    downstream: Expression
    source: Expression  # amount per day, into a box
    initial: Expression
    per_water: Expression


@dataclass(frozen=True, eq=False)
class Reaction:
    term: str
    rate: Expression
    stoichiometry: Mapping[str, Expression]


@dataclass(frozen=True, eq=False)
class Equations:
    grid: Grid
    volume: Expression
    balances: tuple[Balance, ...]
    reactions: tuple[Reaction, ...]
    observables: Mapping[str, Expression]
    never_negative: Mapping[str, Expression]  # by the name that a user would know

    @property
    def carriers(self) -> list[Carrier]:
        return list(dict.fromkeys(balance.carrier for balance in self.balances if balance.carrier is not None))

    def stepping_formulas(self) -> list[Expression]:
        formulas = [self.volume, 1 / self.volume, *self.never_negative.values()]
        for carrier in self.carriers:
            formulas += [carrier.forward, carrier.backward, carrier.joining]
        for each in self.balances:
            formulas += [each.upstream, each.downstream, each.source, each.initial, each.per_water, 1 / each.per_water]
        for reaction in self.reactions:
            formulas += [reaction.rate, *reaction.stoichiometry.values()]
        return formulas


def assemble(
    model: Model, estuary: Estuary, observed: Iterable[str], *, all_states: bool = False, reacting: bool = True
) -> Equations:
    """The equations behind the observed variables. States that cannot affect those are left out."""
    grid = estuary.grid
    place = Placement(model, estuary)
    observables = {}
    for name in observed:
        if name not in model.observables:
            raise ModelError(unknown_name(f"Model {model.name!r} is asked for the variable", name, model.observables))
        observables[name] = place.in_boxes(model.observables[name].formula)
    reactions = [
        Reaction(each.name, place.in_boxes(each.rate), {s: place.in_boxes(c) for s, c in each.stoichiometry.items()})
        for each in (model.processes if reacting else ())
    ]
    kept = set(model.states) if all_states else _states_behind(model, observables.values(), reactions)
    kept = kept or {next(iter(model.states))}

    upstream = place.water(estuary.upstream, "The upstream boundary", node=0)
    downstream = place.water(estuary.downstream, "The downstream boundary", node=-1)
    sources, never_negative = _inflow_sources(model, estuary, place, kept)
    transport = Transport(model, estuary, place)
    zero = as_expression(0)
    balances = tuple(
        Balance(
            state,
            None if state.fixed else transport.carrier(place.in_boxes(state.dissolved_share)),
            upstream.get(name, zero),
            downstream.get(name, zero),
            sources.get(name, zero),
            place.in_boxes(state.initial),
            place.in_boxes(state.per_water),
        )
        for name, state in model.states.items()
        if name in kept
    )
    if any(Varies.IN_TIME in balance.per_water.varies for balance in balances):
        raise ModelError("A state's `bed_area` cannot change in time: its mass would not be conserved.")
    for end, water in (("upstream", upstream), ("downstream", downstream)):
        never_negative |= {f"the {end} {name}": value for name, value in water.items() if name in kept}
    origin = " by the model's own formula (give transport.dispersion instead)" * (estuary.dispersion is None)
    return Equations(
        grid,
        estuary.area_factor * Signal.in_boxes(grid.volume),
        balances,
        tuple(
            Reaction(each.term, each.rate, {name: c for name, c in each.stoichiometry.items() if name in kept})
            for each in reactions
            if kept & each.stoichiometry.keys()
        ),
        observables,
        never_negative | {f"the dispersion{origin}": transport.exchange},
    )


def _states_behind(model: Model, formulas: Iterable[Expression], reactions: list[Reaction]) -> set[str]:
    kept: set[str] = set()
    ample = {name for name, state in model.states.items() if state.ample_above is not None}
    wanted = {state.name for state in symbols(formulas, State)}
    while not wanted <= kept:
        kept |= wanted
        for reaction in reactions:
            if kept & reaction.stoichiometry.keys():
                wanted |= {state.name for state in symbols([reaction.rate, *reaction.stoichiometry.values()], State)}
                # A state that the reaction could exhaust slows it down, even if the rate does not mention it.
                used = {n for n, c in reaction.stoichiometry.items() if not isinstance(c, Constant) or c.value < 0}
                wanted |= used - ample
    return kept


def _inflow_sources(
    model: Model, estuary: Estuary, place: Placement, kept: set[str]
) -> tuple[dict[str, Expression], dict[str, Expression]]:
    sources: dict[str, Expression] = {}
    never_negative = {}
    for inflow in estuary.inflows:
        node = 1 + int(np.argmax(inflow.shares))
        shares = Signal.in_boxes(inflow.shares)
        load = place.water(inflow.load, f"Load {inflow.name!r}", node, load=True) if inflow.load else {}
        amounts = [(name, "as a load", amount) for name, amount in load.items()]
        discharge = as_expression(inflow.discharge)
        if inflow.water or not isinstance(discharge, Constant) or discharge.value:
            never_negative[f"the discharge of {inflow.name!r}"] = discharge
            water = place.water(inflow.water, f"Tributary {inflow.name!r}", node)
            amounts += [(name, "with its water", SECONDS_PER_DAY * discharge * value) for name, value in water.items()]
        for name, how, amount in amounts:
            if name in kept:
                never_negative[f"the {name} that {inflow.name!r} brings {how}"] = amount
                sources[name] = sources.get(name, 0.0) + shares * amount
    return sources, never_negative
