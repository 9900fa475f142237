"""An estuary with the errors of its inputs, and with its numbers that vary."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from calibrate.study.schema.study import ParameterSettings
from calibrate.study.setup.formulas import with_formulas
from calibrate.study.setup.input_errors import InputErrors
from calibrate.study.setup.reach import Reach, numbers_behind
from calibrate.study.setup.simulator import Targets
from calibrate.study.setup.variation import Variations, VaryingNumber
from model.domain.estuary import Estuary

if TYPE_CHECKING:
    from calibrate.study.setup.forward import EstuaryModel


def add_terms(
    forward: "EstuaryModel", free: Mapping[str, ParameterSettings], calibration: Targets, values: Mapping[str, float]
) -> tuple[Estuary, list[VaryingNumber]]:
    """Declares the terms among the model's numbers, and gives the estuary in which they act."""
    settings, model, estuary, numbers = forward.settings, forward.model, forward.estuary, forward.numbers
    quantities, calendar, inputs = forward.quantities, forward.calendar, forward.inputs
    by_default = settings.format >= 2 if settings.inputs.uncertain is None else settings.inputs.uncertain
    stated = any(each.range or each.sd or each.sample_sd for each in (q.stated for q in quantities.values()))
    if not (by_default or stated or any(each.varies for each in free.values())):
        return estuary, []

    observables = sorted(set(calibration.observables.tolist()))
    reach = Reach(model, estuary, calendar, values, calibration.days, observables)
    errors = InputErrors(numbers, calendar, reach, inputs, by_default=by_default)
    errors.add_levels(quantities, free)
    errors.add_geometry(free)
    errors.add_samples(quantities, settings.inputs.terms)
    estuary = replace(with_formulas(estuary, model, errors.formulas), errors=frozenset(numbers.terms))

    variations, varying = Variations(model, estuary, quantities, numbers, calendar, reach, inputs), []
    for name, each in free.items():
        if each.varies and name in numbers.all:
            with forward.faults.at(f"parameters.{name}"):
                parameter = numbers.free(name, values[name], each)
                varying.append(variations.make(name, each.varies, (parameter.lower, parameter.upper), values))
    estuary = with_formulas(estuary, model, {each.number.name: each.formula for each in varying})

    behind = numbers_behind(model, estuary, observables)
    for term in numbers.terms.values():
        term.reaches &= term.name in behind or term.origin.name.startswith("tide.")
    return estuary, varying
