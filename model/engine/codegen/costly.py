"""The terms of a step that are computed ahead of its sweeps: slow ones, and exponentials, logarithms, powers and roots.

A term of the forcing alone is the same in all lanes, unless they differ in one of its parameters. Each such term is
therefore written twice, and the second version does the work once for all lanes. Both give the same bits.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from model.engine.codegen.scope import Scope
from model.language.algebra.expression import Expression, Varies
from model.language.algebra.graph import symbols, walk
from model.language.symbols import Parameter, State

_CHANGING = Varies.IN_SPACE | Varies.IN_TIME
_COSTLY = ("exp", "log", "raise", "root")


def compute_costly_boundaries(uniform: Scope, boundaries: Sequence[Expression]) -> None:
    """Such as an alkalinity that follows from a pH. Where only one lane is read, LLVM drops the others' registers."""
    changing = [each for each in boundaries if each.varies == Varies.IN_TIME]
    costly = [each for each in changing if any(term.operation in _COSTLY and term.varies for term in walk([each]))]
    cells = {each: uniform.kernel.variable(0.0) for each in costly}
    with _branches(uniform, costly) as branches:
        for branch, lanes_agree in zip(branches, (False, True), strict=True):
            with branch:
                scope = uniform.inner()
                for formula, cell in cells.items():
                    cell.set(scope(formula).from_lane(0) if lanes_agree else scope(formula))
    uniform.known.update({formula: cell.get() for formula, cell in cells.items()})


def store_costly_terms(uniform: Scope, kinetics: Sequence[Expression], in_box: Callable[[Any], Scope]) -> None:
    """Gives each costly term a loop of its own, which leaves it in the boxes' records.

    The processor overlaps the rounds of a short loop. In one long loop it would wait for each result in turn.
    """
    kernel, stored = uniform.kernel, uniform.stored
    held = [term for term in walk(kinetics) if term.operation == "slow" and _CHANGING in term.varies]
    with kernel.builder.if_then(kernel.chosen(1)):
        for term in _costly_terms(held, stored):
            _store(uniform, [term], in_box)
        _store(uniform, held, in_box)
    # What the slow terms were made from is out of date in the steps between.
    for term in stored.keys() - held:
        del stored[term]
    for term in _costly_terms(kinetics, stored):
        _store(uniform, [term], in_box)


def _costly_terms(formulas: Sequence[Expression], stored: Collection[Expression]) -> list[Expression]:
    return [term for term in walk(formulas, stored) if term.operation in _COSTLY and term.varies == _CHANGING]


def _store(uniform: Scope, terms: Sequence[Expression], in_box: Callable[[Any], Scope]) -> None:
    kernel = uniform.kernel
    slots = {term: kernel.layout.record(term) for term in terms}

    def compute(loop: Any, scope_of: Callable[[Any], Scope]) -> None:
        with loop as box:
            scope = scope_of(box)
            for term, slot in slots.items():
                kernel.record(box, slot).set(scope(term))

    if symbols(terms, State):
        compute(kernel.each_box(), in_box)
    else:
        with _branches(uniform, terms) as (lanes_differ, lanes_agree):
            with lanes_differ:
                compute(kernel.each_box(), uniform.inner)
            with lanes_agree:
                compute(kernel.boxes_across_lanes(), uniform.inner)
    uniform.stored.update(slots)


def _branches(uniform: Scope, terms: Sequence[Expression]) -> Any:
    """One for lanes that differ in a parameter of these terms, and one for lanes that agree in all of them."""
    differing = uniform.kernel.constant(0.0).nonzero()
    for parameter in symbols(terms, Parameter):
        differing |= uniform.inner()(parameter).differs_between_lanes()
    return uniform.kernel.builder.if_else(differing.anywhere())
