"""NIST's certified nonlinear regressions, from both of their starts."""

import re

import numpy as np
import pytest

from calibrate.fitting.fit import fit
from calibrate.parameters import Parameter
from calibrate.problem import Problem

MODELS = {
    "BoxBOD": lambda x, b1, b2: b1 * (1 - np.exp(-b2 * x)),
    "Misra1a": lambda x, b1, b2: b1 * (1 - np.exp(-b2 * x)),
    "Eckerle4": lambda x, b1, b2, b3: b1 / b2 * np.exp(-0.5 * ((x - b3) / b2) ** 2),
    "MGH09": lambda x, b1, b2, b3, b4: b1 * (x**2 + x * b2) / (x**2 + x * b3 + b4),
    "MGH10": lambda x, b1, b2, b3: b1 * np.exp(b2 / (x + b3)),
    "Rat43": lambda x, b1, b2, b3, b4: b1 / (1 + np.exp(b2 - b3 * x)) ** (1 / b4),
    "Hahn1": lambda x, b1, b2, b3, b4, b5, b6, b7: (
        (b1 + b2 * x + b3 * x**2 + b4 * x**3) / (1 + b5 * x + b6 * x**2 + b7 * x**3)
    ),
}


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", MODELS)
def test_certified_values_and_standard_errors(data_dir, name, start):
    text = (data_dir / "nist" / f"{name}.dat").read_text()
    rows = {key: np.array(numbers.split(), float) for key, numbers in re.findall(r"^ +(b\d) = (.*)$", text, re.M)}
    y, x = np.loadtxt(text.splitlines()[60:]).T
    parameters = [Parameter(key, row[start]) for key, row in rows.items()]

    result = fit(Problem.from_function(lambda **b: MODELS[name](x, **b), parameters, y))

    certified = np.array(list(rows.values()))
    assert result.converged
    assert not result.parameters["note"].any()
    np.testing.assert_allclose(result.parameters["value"], certified[:, 2], rtol=5e-5)
    np.testing.assert_allclose(result.parameters["stderr"], certified[:, 3], rtol=5e-4)
