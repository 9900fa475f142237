"""Calibration, uncertainty and sensitivity analysis for estuary water quality."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calibrate.errors import InputError
    from calibrate.fitting.fit import fit
    from calibrate.fitting.stage import Stage
    from calibrate.identifiability.identify import identify
    from calibrate.likelihood import ErrorModel, Estimate
    from calibrate.parameters import Parameter, Prior
    from calibrate.problem import Problem
    from calibrate.sampling.sample import sample
    from calibrate.sensitivity.morris import screen
    from calibrate.sensitivity.sobol import sobol
    from calibrate.study.study import load_study

__all__ = [
    "ErrorModel",
    "Estimate",
    "InputError",
    "Parameter",
    "Prior",
    "Problem",
    "Stage",
    "fit",
    "identify",
    "load_study",
    "sample",
    "screen",
    "sobol",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "ErrorModel": "likelihood",
    "Estimate": "likelihood",
    "InputError": "errors",
    "Parameter": "parameters",
    "Prior": "parameters",
    "Problem": "problem",
    "Stage": "fitting.stage",
    "fit": "fitting.fit",
    "identify": "identifiability.identify",
    "load_study": "study.study",
    "sample": "sampling.sample",
    "screen": "sensitivity.morris",
    "sobol": "sensitivity.sobol",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'calibrate' has no attribute {name!r}")
    return getattr(importlib.import_module(f"calibrate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
