"""Density, composition and gas solubility."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.language.algebra.expression import Expression, Formula, as_expression
from model.language.algebra.functions import exp, log, sqrt
from model.language.algebra.special import empirical, slow

SALINITY_PER_CHLORINITY = 1.80655
ZERO_CELSIUS = 273.15
GAS_CONSTANT = 83.14462618  # cm3 bar mol-1 K-1
_OXYGEN_IN_AIR = 0.20946  # atm
_BAR_PER_ATMOSPHERE = 1.01325


def kelvin(temperature: Formula) -> Expression:
    return as_expression(temperature) + ZERO_CELSIUS


def fitted(
    formula: Formula,
    source: str,
    temperature: Formula,
    salinity: Formula,
    celsius: tuple[float, float],
    saltiest: float,
) -> Expression:
    """A formula that holds from pure water up to a salinity, over a range of temperatures."""
    return empirical(formula, source, temperature=(temperature, *celsius), salinity=(salinity, 0, saltiest))


def polynomial(x: Formula, *coefficients: Formula) -> Expression:
    """Coefficients in rising order of power."""
    total = as_expression(0)
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _interpolant(function: Callable[[Any], Any], x: Formula, span: tuple[float, float], degree: int) -> Expression:
    """The Chebyshev polynomial of a function that every step needs: far cheaper than logarithms and exponentials."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, span).convert(kind=np.polynomial.Polynomial)
    # Rounded, so that the formula is the same wherever NumPy's last digits differ.
    return polynomial(x, *(float(f"{each:.9e}") for each in series.coef))


def density(temperature: Formula, salinity: Formula) -> Expression:
    """kg m-3, at one atmosphere. Millero and Poisson (1981)."""
    t = temperature
    value = polynomial(
        sqrt(salinity),
        polynomial(t, 999.842594, 6.793952e-2, -9.095290e-3, 1.001685e-4, -1.120083e-6, 6.536332e-9),
        0,
        polynomial(t, 8.24493e-1, -4.0899e-3, 7.6438e-5, -8.2467e-7, 5.3875e-9),
        polynomial(t, -5.72466e-3, 1.0227e-4, -1.6546e-6),
        4.8314e-4,
    )
    return fitted(value, "the density of sea water", temperature, salinity, celsius=(0, 40), saltiest=43)


def per_cubic_metre(temperature: Formula, salinity: Formula) -> Expression:
    """The factor from mol kg-1 to mmol m-3."""
    return slow(1000 * density(temperature, salinity))


def ionic_strength(salinity: Formula) -> Expression:
    """mol per kg of water. DOE (1994)."""
    return 19.924 * as_expression(salinity) / (1000 - 1.005 * salinity)


def total_sulphate(salinity: Formula) -> Expression:
    """mol kg-1. DOE (1994), as are borate and fluoride."""
    return 0.14 / 96.062 / SALINITY_PER_CHLORINITY * as_expression(salinity)


def total_fluoride(salinity: Formula) -> Expression:
    return 0.000067 / 18.9984 / SALINITY_PER_CHLORINITY * as_expression(salinity)


def total_borate(salinity: Formula) -> Expression:
    return 0.000232 / 10.811 / SALINITY_PER_CHLORINITY * as_expression(salinity)


def oxygen_saturation(temperature: Formula, salinity: Formula) -> Expression:
    """mmol m-3, under one atmosphere of air. Weiss (1970), in the form of Hofmann et al. (2008), appendix A."""

    def in_fresh_water(celsius: NDArray[np.float64]) -> NDArray[np.float64]:
        t = celsius + ZERO_CELSIUS
        micromol_per_kg_atm = np.exp(-846.9975 + 25559.07 / t + 146.4813 * np.log(t) - 0.22204 * t)
        return np.asarray(_OXYGEN_IN_AIR * 1e-6 * micromol_per_kg_atm)

    salting_out = salinity * polynomial(kelvin(temperature), -0.037362, 0.00016504, -2.0564e-7)
    by_salt = slow(1000 * density(temperature, salinity) * _interpolant(np.exp, salting_out, (-0.6, 0), 5))
    value = _interpolant(in_fresh_water, temperature, (-3, 48), 8) * by_salt
    return fitted(value, "the solubility of oxygen", temperature, salinity, celsius=(-1, 40), saltiest=40)


def carbon_dioxide_saturation(temperature: Formula, salinity: Formula, fugacity: Formula) -> Expression:
    """mmol m-3, under a fugacity in microatmospheres. Weiss (1974)."""
    t = kelvin(temperature)
    fresh = -167.81077 + 9345.17 / t + 23.3585 * log(t)
    mol_per_kg_atm = exp(fresh + salinity * polynomial(t, 0.023517, -2.3656e-4, 4.7036e-7))
    value = slow(1e-6 * fugacity * per_cubic_metre(temperature, salinity) * mol_per_kg_atm)
    return fitted(value, "the solubility of CO2", temperature, salinity, celsius=(-1, 40), saltiest=40)


def carbon_dioxide_per_pressure(temperature: Formula, salinity: Formula) -> Expression:
    """mmol m-3 per microatmosphere of partial pressure, in air at one atmosphere. Weiss (1974)."""
    t = kelvin(temperature)
    virial = polynomial(t, -1636.75, 12.0408, -3.27957e-2, 3.16528e-5) + 2 * (57.7 - 0.118 * t)  # cm3 mol-1
    return carbon_dioxide_saturation(temperature, salinity, exp(virial * _BAR_PER_ATMOSPHERE / (GAS_CONSTANT * t)))
