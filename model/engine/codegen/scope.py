"""Turns formulas into instructions, computing each term once and no more often than it changes."""

from __future__ import annotations

import math
import operator
from collections import ChainMap, Counter
from collections.abc import Callable, Collection, Iterable
from typing import Any

from model.domain.signal import Signal
from model.engine.codegen.kernel import Kernel
from model.engine.codegen.lanes import Lanes
from model.language.algebra.expression import UNKNOWN, Constant, Expression, Varies
from model.language.algebra.graph import walk
from model.language.symbols import Parameter

_INSTRUCTIONS: dict[str, Callable[..., Lanes]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "reciprocal": lambda x: 1.0 / x,
    "negative": operator.neg,
    "exp": Lanes.exp,
    "log": Lanes.log,
    "sqrt": Lanes.sqrt,
    "sin": Lanes.sin,
    "cos": Lanes.cos,
    "minimum": Lanes.minimum,
    "maximum": Lanes.maximum,
    "less": lambda a, b: (a < b).choose(1.0, 0.0),
    "where": lambda condition, a, b: condition.nonzero().choose(a, b),
    "slow": lambda x: x,
}

# Newton's method stops after a relative change this small; the error left is about its square.
_WARM_TOLERANCE, _COLD_TOLERANCE = 2e-2, 1e-7
_LARGEST_JUMP = 8.0
_MOST_ITERATIONS = 200


def plain_quotients(formulas: Iterable[Expression]) -> set[Expression]:
    """The products with a reciprocal that is neither shared nor computed less often than they are."""
    terms = walk(formulas)
    uses = Counter(operand for term in terms for operand in term.operands)
    products = ((term, term.operands[-1]) for term in terms if term.operation == "multiply")
    return {t for t, last in products if last.operation == "reciprocal" and uses[last] == 1 and last.varies == t.varies}


class Scope:
    """The values known at one place in a kernel.

    With `prepared`, whatever does not change in time is read from where the `prepare` kernel put it. With
    `warm`, each root starts from its last solution.
    """

    def __init__(self, kernel: Kernel, *, prepared: bool = False, warm: bool = False) -> None:
        self.kernel, self._prepared, self._warm = kernel, prepared, warm
        self.known: ChainMap[Expression, Lanes] = ChainMap()
        self.stored: dict[Expression, int] = {}  # terms that an earlier loop left in each node's record
        self.quotients: Collection[Expression] = ()  # products to compute as one division
        self._node: Any = None

    def inner(self, node: Any = None) -> Scope:
        """A scope for a branch or a loop body, or for another node."""
        scope = Scope(self.kernel, prepared=self._prepared, warm=self._warm)
        scope.known, scope._node = self.known.new_child(), self._node if node is None else node
        scope.stored, scope.quotients = self.stored, self.quotients
        return scope

    def compute_uniform_terms(self, formulas: Iterable[Expression]) -> None:
        """Computes, ahead of a loop over the boxes, every term that is the same in all of them."""
        self._compute_operands(formulas, Varies.IN_SPACE | Varies.WITH_UNKNOWN)

    def __call__(self, formula: Expression) -> Lanes:
        if formula not in self.known:
            # Operands first, in a loop: a long sum would nest deeper than Python's calls may.
            for term in (*walk([formula], self), formula):
                if term not in self.known:
                    self.known[term] = self._compute(term)
        return self.known[formula]

    def __contains__(self, formula: object) -> bool:
        """Whether a term is had without first computing its operands here."""
        assert isinstance(formula, Expression)
        return (
            formula in self.known or formula in self.stored or self._is_prepared(formula) or formula.operation == "root"
        )

    def _is_prepared(self, formula: Expression) -> bool:
        # A constant in memory is an operand; one in the code takes two instructions and a register to fetch.
        worth_keeping = abs(formula.value) not in (0, 1) if isinstance(formula, Constant) else bool(formula.operands)
        return self._prepared and worth_keeping and formula.varies in (Varies.NEVER, Varies.IN_SPACE)

    def _compute_operands(self, formulas: Iterable[Expression], unless: Varies) -> None:
        """Computes the largest parts of the formulas that do not vary in the given ways."""
        pending, seen = list(formulas)[::-1], set()
        while pending:
            term = pending.pop()
            if not term.varies & unless:
                self(term)
            elif term not in seen and not self._is_prepared(term):
                seen.add(term)
                pending += term.operands[::-1]

    def _compute(self, formula: Expression) -> Lanes:
        kernel, layout = self.kernel, self.kernel.layout
        if isinstance(formula, Constant) and not self._is_prepared(formula):
            return kernel.constant(formula.value)
        if isinstance(formula, Parameter):
            return kernel.shared(layout.parameter_slots[formula.name]).get()
        if isinstance(formula, Signal):
            return kernel.signal(self._node, *layout.signal_places[formula])
        if formula in self.stored:
            return kernel.record(self._node, self.stored[formula]).get()
        if self._is_prepared(formula) and formula.varies:
            return kernel.record(self._node, layout.fixed_in_time.setdefault(formula, layout.record(formula))).get()
        if self._is_prepared(formula):
            return kernel.shared(layout.fixed_in_run.setdefault(formula, layout.shared(formula))).get()
        if formula.operation == "root":
            return self._solve(formula)
        first, last = formula.operands[0], formula.operands[-1]
        if formula in self.quotients:
            return self(first) / self(last.operands[0])
        if formula.operation == "raise":
            return self._raise(self(first), self(last))
        if formula.operation in ("minimum", "maximum") and isinstance(last, Constant):
            return (Lanes.at_most if formula.operation == "minimum" else Lanes.at_least)(self(first), last.value)
        return _INSTRUCTIONS[formula.operation](*map(self, formula.operands))

    def _raise(self, base: Lanes, exponent: Lanes) -> Lanes:
        """By multiplication in the lanes whose exponent is 2, 3 or 4. Only the others pay for a logarithm."""
        square = (base * base).rounded()
        product = square * (exponent > 2.5).choose((exponent > 3.5).choose(square, base), 1.0)
        other = (exponent - 2.0).nonzero() & (exponent - 3.0).nonzero() & (exponent - 4.0).nonzero()
        result = self.kernel.variable(product)
        with self.kernel.builder.if_then(other.anywhere()):
            result.set(other.choose((exponent * base.log()).exp(), product))
        return result.get()

    def _solve(self, root: Expression) -> Lanes:
        """Newton's method, kept positive and inside the bracket that its own steps have found."""
        kernel = self.kernel
        residual, slope, guess = root.operands
        self._compute_operands([residual, slope], Varies.WITH_UNKNOWN)
        start = self(guess)
        if self._warm:
            in_space = root.varies & Varies.IN_SPACE
            layout = kernel.layout
            memory = kernel.record(self._node, layout.record(root)) if in_space else kernel.shared(layout.shared(root))
            last = memory.get()
            start = (last > 0.0).choose(last, start)
        solution, low, high = kernel.variable(start), kernel.variable(0.0), kernel.variable(math.inf)
        allowance = kernel.variable(_MOST_ITERATIONS)  # drops below zero in a lane that has converged
        with kernel.repeat() as again_if:
            trial = self.inner()
            x = trial.known[UNKNOWN] = solution.get()
            change = -trial(residual) / trial(slope)
            low.set((change > 0.0).choose(x, low.get()))
            high.set((change < 0.0).choose(x, high.get()))
            moved = (x + change).at_least(x * (1 / _LARGEST_JUMP)).at_most(x * _LARGEST_JUMP)
            moved = ((moved < low.get()) | (moved > high.get())).choose(0.5 * (low.get() + high.get()), moved)
            searching = allowance.get() > 0.0
            solution.set(searching.choose(moved, x))
            unsettled = abs(change) > x * (_WARM_TOLERANCE if self._warm else _COLD_TOLERANCE)
            allowance.set(searching.choose(unsettled.choose(allowance.get() - 1.0, -1.0), allowance.get()))
            again_if.append((allowance.get() > 0.0).anywhere())
        found = (allowance.get() < 0.0).choose(solution.get(), math.nan)
        if self._warm:
            memory.set(found)
        return found
