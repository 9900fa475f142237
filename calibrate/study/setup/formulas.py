"""Formulas in place of an estuary's numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from model import Model, Parameter
from model.domain.estuary import Estuary
from model.language.algebra.expression import Expression, Formula, as_expression
from model.language.algebra.graph import Substitution


def total(parts: Sequence[Expression]) -> Expression:
    """Summed in halves: a chain of hundreds would be too deep to compile or to pickle."""
    if len(parts) < 2:
        return parts[0] if parts else as_expression(0)
    return total(parts[: len(parts) // 2]) + total(parts[len(parts) // 2 :])


def with_formulas(estuary: Estuary, model: Model, formulas: Mapping[str, Formula]) -> Estuary:
    """The estuary with a formula in place of each named number, be it the set-up's or the model's."""
    if not formulas:
        return estuary
    put = Substitution(lambda symbol: formulas.get(symbol.name) if isinstance(symbol, Parameter) else None)

    def each_of(table: Mapping[str, Formula]) -> dict[str, Formula]:
        return {name: put(formula) for name, formula in table.items()}

    own = {name: each for name, each in model.parameters.items() if name in formulas}
    return replace(
        estuary,
        discharge=put(estuary.discharge),
        upstream=each_of(estuary.upstream),
        downstream=each_of(estuary.downstream),
        forcing=each_of(estuary.forcing),
        dispersion=None if estuary.dispersion is None else put(estuary.dispersion),
        dispersion_factor=put(estuary.dispersion_factor),
        flow_gain=put(estuary.flow_gain),
        gain_concentration=put(estuary.gain_concentration),
        area_factor=put(estuary.area_factor),
        depth_factor=put(estuary.depth_factor),
        particle_flow=None if estuary.particle_flow is None else put(estuary.particle_flow),
        inflows=[
            replace(each, discharge=put(each.discharge), water=each_of(each.water), load=each_of(each.load))
            for each in estuary.inflows
        ],
        replacements=each_of({**own, **estuary.replacements}),
    )
