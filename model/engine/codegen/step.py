"""One time step: explicit reactions and implicit transport, unsplit.

    c[n+1] - c[n] = h (c[n] - c[n-1]) + (1 - h) dt (transport(c[n+1]) + reactions(c[n] + 3 h (c[n] - c[n-1])))

With h = 1/3 this is SBDF2. The transport matrix has a non-negative inverse, so a non-negative right-hand side gives a
non-negative result: h is lowered, and the limiter slows reactions, where that needs it.

c[n+1] is written over c[n-1], and the driver then swaps the two tables.
"""

from collections.abc import Sequence
from typing import Any

from model.domain.equations import Equations, Reaction
from model.domain.transport import Carrier
from model.engine.codegen.costly import compute_costly_boundaries, store_costly_terms
from model.engine.codegen.history import LOWEST_EXTRAPOLATION, FallWatch, needs_guards
from model.engine.codegen.kernel import GiveUp, Kernel
from model.engine.codegen.lanes import Lanes
from model.engine.codegen.ledger import Ledger, Term
from model.engine.codegen.limiter import react, react_freely
from model.engine.codegen.scope import Scope, plain_quotients
from model.engine.memory import FULL_HISTORY, HISTORY, LOWEST_INPUT
from model.language.algebra.expression import Expression, Varies


def coefficients_per_state_unit(equations: Equations, reactions: Sequence[Reaction]) -> list[dict[str, Expression]]:
    per_water = {balance.state.name: balance.per_water for balance in equations.balances}
    return [{name: c / per_water[name] for name, c in each.stoichiometry.items()} for each in reactions]


class TimeStep:
    """Emits the step. Without `reacting` it only mixes, in first order, and keeps no budget."""

    def __init__(self, kernel: Kernel, equations: Equations, *, reacting: bool) -> None:
        self._kernel, self._equations, self._reacting = kernel, equations, reacting
        self._reactions = equations.reactions if reacting else ()
        self._coefficients = coefficients_per_state_unit(equations, self._reactions)
        self._kinetics = [each.rate for each in self._reactions] + [c for e in self._coefficients for c in e.values()]
        self._moving = [(i, each, each.carrier) for i, each in enumerate(equations.balances) if each.carrier]
        # Mixing comes first in every run, and has then seen the inputs that do not change.
        self._inputs = [f for f in equations.never_negative.values() if Varies.IN_TIME in f.varies or not reacting]
        self._history = kernel.shared(HISTORY).get()
        self._reach = (self._history * (1 / FULL_HISTORY)).rounded()
        self._weight = ((1.0 - self._history) * kernel.step_length()).rounded()
        self._ledger = Ledger(kernel, self._history, self._weight) if reacting and kernel.layout.terms else None
        self._uniform = Scope(kernel, prepared=True, warm=True)
        self._uniform.quotients = plain_quotients(self._kinetics)
        if reacting:
            ends = [end for each in equations.balances for end in (each.upstream, each.downstream)]
            compute_costly_boundaries(self._uniform, ends)
        self._uniform.compute_uniform_terms([*equations.stepping_formulas(), *self._kinetics])
        self._falls = FallWatch(kernel)

    def emit(self) -> None:
        kernel = self._kernel
        for index, balance, _ in self._moving:
            kernel.other(kernel.river, index).set(self._uniform(balance.upstream))
            kernel.other(kernel.sea, index).set(self._uniform(balance.downstream))
        store_costly_terms(self._uniform, self._kinetics, self._ahead)
        self._sweep_seaward()
        self._sweep_landward()
        if self._reacting:
            self._falls.choose_history()
        if self._ledger:
            self._post_boundary_fluxes(self._ledger)
            self._ledger.close()

    def _ahead(self, box: Any, *, guarded: bool = True) -> Scope:
        """A box's scope, with the states extrapolated to the end of the step."""
        scope = self._uniform.inner(box)
        for index, balance in enumerate(self._equations.balances):
            present, change = self._present_and_change(box, index)
            if guarded:
                scope.known[balance.state] = (present + self._reach * change).at_least(LOWEST_EXTRAPOLATION * present)
            else:
                scope.known[balance.state] = present + change
        return scope

    def _present_and_change(self, box: Any, state: int) -> tuple[Lanes, Lanes]:
        present = self._kernel.present(box, state).get()
        return present, present - self._kernel.other(box, state).get()

    def _react(self, box: Any, scope: Scope, give_up_if: GiveUp | None) -> dict[str, Lanes]:
        """The right-hand side of a box's transport equations."""
        kernel, equations = self._kernel, self._equations
        rates = [scope(each.rate).rounded() for each in self._reactions]
        coefficients = [{name: scope(c) for name, c in each.items()} for each in self._coefficients]
        available = {}
        for index, balance in enumerate(equations.balances):
            present, change = self._present_and_change(box, index)
            available[balance.state.name] = present + self._history * change
            if balance.source.operation != "constant":
                available[balance.state.name] += self._weight * scope(1 / equations.volume) * scope(balance.source)
        if give_up_if:
            reacted, applied = react_freely(give_up_if, available, rates, coefficients, self._weight)
        else:
            reacted, applied = react(kernel, available, rates, coefficients, self._weight)
        if self._ledger:
            amounts: dict[Term, Lanes | float] = {}
            for reaction, rate in zip(self._reactions, applied, strict=True):
                for name, coefficient in reaction.stoichiometry.items():
                    term = name, reaction.term
                    amounts[term] = scope(coefficient) * rate + amounts.get(term, 0.0)
            for term, amount in amounts.items():
                self._ledger.post(box, term, scope(equations.volume) * amount)
        return reacted

    def _sweep_seaward(self) -> None:
        """Reactions, and the elimination half of the Thomas algorithm. States with one carrier share its pivots."""
        kernel, equations = self._kernel, self._equations
        river = self._uniform.inner(kernel.river)
        lowest = kernel.variable(kernel.shared(LOWEST_INPUT).get())
        for formula in self._inputs:
            lowest.set(lowest.get().at_most(river(formula)))
        last_face = {
            carrier: [
                kernel.variable(each) for each in (river(carrier.forward), river(carrier.backward), kernel.constant(0))
            ]
            for carrier in equations.carriers
        }
        guarded = needs_guards(kernel).anywhere()

        def eliminate(box: Any, give_up_if: GiveUp | None = None) -> None:
            if give_up_if:
                give_up_if(guarded)
            scope = self._ahead(box, guarded=not give_up_if)
            per_volume = (self._weight * scope(1 / equations.volume)).rounded()
            pivots, this_face = {}, {}
            for carrier, (inward, outward, coupling) in last_face.items():
                forward, backward = scope(carrier.forward), scope(carrier.backward)
                below = (per_volume * inward.get()).rounded()
                diagonal = 1.0 + per_volume * (outward.get() + forward - scope(carrier.joining))
                inverse = 1.0 / (diagonal - below * coupling.get())
                pivots[carrier] = below, inverse
                this_face[carrier] = forward, backward, per_volume * backward * inverse
                kernel.record(box, kernel.layout.record(carrier)).set(this_face[carrier][-1])
            # The pivots come first, so that the processor works on the reactions while it waits for their division.
            reacted = self._react(box, scope, give_up_if)
            for carrier, cells in last_face.items():
                for cell, value in zip(cells, this_face[carrier], strict=True):
                    cell.set(value)
            for index, balance in enumerate(equations.balances):
                value = reacted[balance.state.name]
                if balance.carrier is None:
                    self._falls.see(value, kernel.present(box, index).get())
                else:
                    below, inverse = pivots[balance.carrier]
                    value = (value + below * kernel.other(kernel.upstream_of(box), index).get()) * inverse
                kernel.other(box, index).set(value)
            for formula in self._inputs:
                if formula.varies & Varies.IN_SPACE:
                    lowest.set(lowest.get().at_most(scope(formula)))

        # Most steps need no guard, and are quicker without. Both ways give the same bits, so lanes stay independent.
        if self._reactions:
            kernel.each_box_hastily(eliminate, eliminate)
        else:
            with kernel.each_box() as box:
                eliminate(box)
        kernel.shared(LOWEST_INPUT).set(lowest.get())

    def _sweep_landward(self) -> None:
        kernel = self._kernel
        with kernel.each_box(landward=True) as box:
            scope, seaward = self._uniform.inner(box), kernel.downstream_of(box)
            for index, balance, carrier in self._moving:
                coupling = kernel.record(box, kernel.layout.record(carrier)).get()
                value = kernel.other(box, index).get() + coupling * kernel.other(seaward, index).get()
                kernel.other(box, index).set(value)
                self._falls.see(value, kernel.present(box, index).get())
                if self._ledger:
                    lateral = scope(balance.source) + scope(carrier.joining) * value
                    self._ledger.post(box, (balance.state.name, "lateral"), lateral)

    def _post_boundary_fluxes(self, ledger: Ledger) -> None:
        kernel = self._kernel
        for index, balance, carrier in self._moving:
            ledger.post(kernel.river, (balance.state.name, "upstream"), self._flux(kernel.river, index, carrier))
            ledger.post(kernel.sea, (balance.state.name, "downstream"), -self._flux(kernel.boxes, index, carrier))
        if kernel.layout.by_node:
            with kernel.each_box() as box:
                for index, balance, carrier in self._moving:
                    gain = self._flux(kernel.upstream_of(box), index, carrier) - self._flux(box, index, carrier)
                    ledger.post(box, (balance.state.name, "transport"), gain)

    def _flux(self, node: Any, state: int, carrier: Carrier) -> Lanes:
        """Through the face downstream of the node, at the end of the step."""
        kernel, scope = self._kernel, self._uniform.inner(node)
        here, next_down = kernel.other(node, state).get(), kernel.other(kernel.downstream_of(node), state).get()
        return scope(carrier.forward) * here - scope(carrier.backward) * next_down
