"""The distribution of a single observation around its prediction. `terms` broadcast against the predictions."""

import math

import numpy as np
from scipy import special

from calibrate.likelihood.error_model import (
    DEGREES_OF_FREEDOM,
    HUBER_THRESHOLD,
    OFFSET,
    RELATIVE_SCALE,
    SCALE,
    ErrorModel,
    Shape,
)
from calibrate.likelihood.kernels import HUBER_AREA
from calibrate.parameters import Array

_HUBER_TAIL = math.exp(-(HUBER_THRESHOLD**2) / 2) / HUBER_THRESHOLD / HUBER_AREA
_HUBER_CORE = math.sqrt(2 * math.pi) / HUBER_AREA


def log_cdf(shape: Shape, errors: Array, terms: Array) -> Array:
    """The log probability of a standardised error below `errors`."""
    if shape == "normal":
        return np.asarray(special.log_ndtr(errors))
    distance = np.abs(errors)
    with np.errstate(divide="ignore", invalid="ignore"):
        if shape == "student_t":
            tail = np.log(special.stdtr(terms[..., DEGREES_OF_FREEDOM], -distance))
        else:
            core = _HUBER_TAIL + _HUBER_CORE * (special.ndtr(-distance) - special.ndtr(-HUBER_THRESHOLD))
            far = math.log(_HUBER_TAIL) - HUBER_THRESHOLD * (distance - HUBER_THRESHOLD)
            tail = np.where(distance > HUBER_THRESHOLD, far, np.log(core))
        return np.asarray(np.where(errors < 0, tail, np.log1p(-np.exp(tail))))


def quantile(shape: Shape, shares: Array, terms: Array) -> Array:
    """The standardised errors below which these shares of all errors lie."""
    if shape == "normal":
        return np.asarray(special.ndtri(shares))
    if shape == "student_t":
        return np.asarray(special.stdtrit(terms[..., DEGREES_OF_FREEDOM], shares))
    tail = np.minimum(shares, 1 - shares)
    core = -special.ndtri((np.maximum(tail, _HUBER_TAIL) - _HUBER_TAIL) / _HUBER_CORE + special.ndtr(-HUBER_THRESHOLD))
    distance = np.where(tail < _HUBER_TAIL, HUBER_THRESHOLD - np.log(tail / _HUBER_TAIL) / HUBER_THRESHOLD, core)
    return np.copysign(distance, shares - 0.5)


def _scale(predicted: Array, terms: Array, weights: Array | float) -> Array:
    return np.asarray(np.hypot(terms[..., SCALE] * weights, terms[..., RELATIVE_SCALE] * predicted))


def observe(model: ErrorModel, predicted: Array, errors: Array, terms: Array, weights: Array | float = 1.0) -> Array:
    """The observations that these standardised errors stand for."""
    centre, scale = predicted + terms[..., OFFSET], _scale(predicted, terms, weights)
    if not model.logarithmic:
        return centre + scale * errors
    with np.errstate(over="ignore"):
        return np.asarray(np.maximum(centre + model.log_offset, 0) * np.exp(scale * errors) - model.log_offset)


def standardise(model: ErrorModel, predicted: Array, observed: Array, terms: Array, weights: Array | float) -> Array:
    """The inverse of `observe`."""
    centre, scale = predicted + terms[..., OFFSET], _scale(predicted, terms, weights)
    if not model.logarithmic:
        return (observed - centre) / scale
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(
            np.log(np.maximum(observed + model.log_offset, 0) / np.maximum(centre + model.log_offset, 1e-300)) / scale
        )
