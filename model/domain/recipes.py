"""States at a boundary or in a load, derived from the observables that a study supplies."""

from collections.abc import Collection, Mapping, Sequence

from model.errors import ModelError
from model.language.algebra.expression import Expression, Formula, as_expression
from model.language.algebra.graph import Substitution, symbols, walk
from model.language.checks import unknown_name
from model.language.declaration import Model, observed_scale
from model.language.symbols import State, Supplied


class _Derivation:
    """Works out each state from what was supplied, and remembers which of that was used."""

    def __init__(self, recipes: Mapping[State, Sequence[Expression]], supplied: Mapping[str, Formula]) -> None:
        self._recipes, self._supplied = recipes, supplied
        self.used: set[str] = set()

    def derive(self, state: State, deriving: frozenset[State] = frozenset()) -> tuple[Expression, set[str]] | None:
        if state.name in self._supplied:
            return as_expression(self._supplied[state.name]) / observed_scale(state)[0], {state.name}
        if state in deriving:
            return None
        for recipe in self._recipes.get(state, ()):
            names = {each.name for each in symbols([recipe], Supplied)}
            if not names <= self._supplied.keys():
                continue
            found: dict[Expression, Formula] = {each: self._supplied[each.name] for each in symbols([recipe], Supplied)}
            for other in symbols([recipe], State):
                derived = self.derive(other, deriving | {state})
                if derived is None:
                    break
                found[other] = derived[0]
                names |= derived[1]
            else:
                return Substitution(found.get)(recipe), names
        return None


def derive_states(model: Model, supplied: Mapping[str, Formula], place: str, *, load: bool) -> dict[str, Expression]:
    """A formula for each moving state. Water must give them all; a load leaves out those that it does not carry."""
    recipes = model.loads if load else model.boundaries
    for name in supplied:
        if name not in model.observables:
            raise ModelError(unknown_name(f"{place} gives the variable", name, model.observables))
    derivation = _Derivation(recipes, supplied)
    states, missing = {}, []
    for state in model.states.values():
        derived = None if state.fixed else derivation.derive(state)
        if derived is not None:
            states[state.name] = derived[0]
            derivation.used |= derived[1]
        elif not (state.fixed or load):
            missing.append(_ways_to_supply(state, recipes.get(state, ())))
    if missing:
        raise ModelError(f"{place} lacks what model {model.name!r} needs. Add {'; and '.join(missing)}.")
    if unused := [name for name in supplied if name not in derivation.used]:
        ways = [_ways_to_supply(state, recipes.get(state, ())) for state in model.states.values() if not state.fixed]
        raise ModelError(
            f"{place} gives {', '.join(unused)}, which would not be used. Remove it, or what takes its place. "
            f"Model {model.name!r} takes {'; '.join(ways)}."
        )
    return states


def derivable(model: Model, supplied: Collection[str]) -> dict[str, set[str]]:
    """The moving states that follow from these observables at a boundary, each with those that it uses."""
    derivation = _Derivation(model.boundaries, {name: Supplied(name) for name in supplied})
    found = {name: derivation.derive(state) for name, state in model.states.items() if not state.fixed}
    return {name: derived[1] for name, derived in found.items() if derived is not None}


def remainders(model: Model, supplied: Collection[str], place: str, *, load: bool) -> list[str]:
    """The states that are what is left of one observable after others, as particles are of TOC after DOC."""

    def is_remainder(formula: Expression) -> bool:
        terms = [term for term in walk([formula]) if term.operands and symbols([term], Supplied)]
        linear = all(term.operation in ("add", "subtract", "multiply") for term in terms)
        differences = (term.operands for term in terms if term.operation == "subtract")
        return linear and any(all(symbols([side], Supplied) for side in sides) for sides in differences)

    states = derive_states(model, {name: Supplied(name) for name in supplied}, place, load=load)
    return [name for name, formula in states.items() if is_remainder(formula)]


def needed_from(model: Model, other: Mapping[str, Formula], supplied: Mapping[str, Formula]) -> dict[str, Formula]:
    """The part of another water that completes `supplied`, without displacing anything in it."""
    borrowed = {name: value for name, value in other.items() if name not in supplied}
    moving = [state for state in model.states.values() if not state.fixed]
    for name in list(borrowed):
        rest = {each: value for each, value in borrowed.items() if each != name}
        if all(_Derivation(model.boundaries, {**supplied, **rest}).derive(state) for state in moving):
            borrowed = rest
    return borrowed


def _ways_to_supply(state: State, recipes: Sequence[Expression]) -> str:
    ways = dict.fromkeys(" with ".join(each.name for each in symbols([recipe], Supplied)) for recipe in recipes)
    others = [way for way in ways if way]
    return f"{state.name} (or {', or '.join(others)})" if others else state.name
