"""The published models that a study can name."""

import importlib
import inspect
from collections.abc import Mapping

from model.checks import unknown_name
from model.declaration import Model
from model.errors import ModelError

# Name in a study -> module. A module has MODEL, and `build(**options)` if the model takes options.
PUBLISHED = {
    "hofmann": "model.hofmann",
}


def published_model(name: str, options: Mapping[str, object] | None = None) -> Model:
    if name not in PUBLISHED:
        hint = "For a model of your own, give the name of its Python file."
        raise ModelError(f"{unknown_name('The study asks for the model', name, PUBLISHED)} {hint}")
    module = importlib.import_module(PUBLISHED[name])
    accepted = inspect.signature(module.build).parameters if hasattr(module, "build") else {}
    for option in options or {}:
        if option not in accepted:
            raise ModelError(unknown_name(f"Model {name!r} is given the option", option, accepted))
    model: Model = module.build(**options) if options else module.MODEL
    return model
