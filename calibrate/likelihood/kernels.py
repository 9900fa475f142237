"""The likelihood of the simpler error models in one compiled call. `density` has the definition that serves all.

Kalman filters turn correlated errors into independent ones, exactly and in linear time.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from calibrate.likelihood.distributions import HUBER_AREA, HUBER_THRESHOLD, Logarithm, Transformation
from calibrate.likelihood.groups import Group
from calibrate.likelihood.ordering import ALONG_CRUISE, BOTH, INDEPENDENT, Indices
from calibrate.likelihood.terms import (
    DEGREES_OF_FREEDOM,
    INDEPENDENT_SHARE,
    LENGTH,
    OFFSET,
    RELATIVE_SCALE,
    SCALE,
    TIME,
)
from calibrate.parameters import Array

NORMAL, STUDENT_T, HUBER = range(3)
_SHAPE_CODES = {"normal": NORMAL, "student_t": STUDENT_T, "huber": HUBER}

MATERN_RATE = math.sqrt(3)  # per correlation length

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # neither the package's folder nor the user's cache folder can be written
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


class PackedGroups(NamedTuple):
    """All groups end to end. Group g holds the entries from `starts[g]`, and the sites from `site_starts[g]`."""

    starts: Indices
    shapes: Indices
    structures: Indices
    smooth: Indices
    log_offsets: Array  # NaN for a group without the logarithm
    constants: Array
    site_starts: Indices
    site_positions: Array
    rows: Indices
    observed: Array  # after the logarithm, if any
    weights: Array
    censored: Indices
    gaps: Array
    sites: Indices


def serves(group: Group) -> bool:
    """Whether the code here can score this group."""
    model = group.model
    if model.shape not in _SHAPE_CODES or type(model.family.transformation) not in (Transformation, Logarithm):
        return False
    if model.match_spread or (model.correlated and group.sides.any()):
        return False
    return not model.persistent and (model.correlation_time is None or model.shape == "normal")


def pack(groups: Sequence[Group]) -> PackedGroups:
    """The arrays that `evaluate` takes, for groups that it serves."""

    def joined(parts: Sequence[Any], dtype: type) -> Any:
        return np.concatenate([np.zeros(0), *parts]).astype(dtype)

    observed, constants = [], []
    for group in groups:
        measured = group.sides == 0
        observed.append(np.log(group.observed + group.model.log_offset) if group.model.logarithmic else group.observed)
        constants.append(-np.log(group.weights[measured]).sum())
        if group.model.logarithmic:
            constants[-1] -= observed[-1][measured].sum()  # the density is of the value, not of its logarithm
    return PackedGroups(
        starts=np.cumsum([0, *(len(group.rows) for group in groups)]),
        shapes=np.array([_SHAPE_CODES[group.model.shape] for group in groups], dtype=np.int64),
        structures=np.array([group.ordering.structure for group in groups], dtype=np.int64),
        smooth=np.array([group.model.smooth for group in groups], dtype=np.int64),
        log_offsets=np.array([g.model.log_offset if g.model.logarithmic else np.nan for g in groups], dtype=float),
        constants=np.array(constants, dtype=float),
        site_starts=np.cumsum([0, *(len(group.ordering.site_positions) for group in groups)]),
        site_positions=joined([group.ordering.site_positions for group in groups], float),
        rows=joined([group.rows for group in groups], np.int64),
        observed=joined(observed, float),
        weights=joined([group.weights for group in groups], float),
        censored=joined([group.sides for group in groups], np.int64),
        gaps=joined([group.ordering.gaps for group in groups], float),
        sites=joined([group.ordering.sites for group in groups], np.int64),
    )


@compiled
def _filter_runs(errors: Array, gaps: Array, reach: float, independent: float) -> float:
    """Whiten errors that correlate along one axis, in place. Returns the log determinant."""
    mean, variance, log_determinant, product = 0.0, 0.0, 0.0, 1.0
    for i in range(len(errors)):
        memory = math.exp(-gaps[i] / reach)
        mean *= memory
        variance = memory * memory * variance + (1 - memory * memory) * (1 - independent)
        total = variance + independent
        surprise = errors[i] - mean
        errors[i] = surprise / math.sqrt(total)
        mean += variance / total * surprise
        variance *= independent / total
        product *= total
        if product < 1e-100:  # one logarithm serves many observations
            log_determinant, product = log_determinant + math.log(product), 1.0
    return log_determinant + math.log(product)


@compiled
def _filter_smooth_runs(errors: Array, gaps: Array, reach: float, independent: float) -> float:
    """As `_filter_runs`, for Matérn's correlation. The state is the error and its slope, scaled to equal variance."""
    level, slope, log_determinant = 0.0, 0.0, 0.0
    # What the samples so far have taken off the state's covariance: of the level, across, and of the slope.
    known_level, known_across, known_slope = 0.0, 0.0, 0.0
    for i in range(len(errors)):
        a, b, d = 0.0, 0.0, 0.0  # the state's transition is [[a, b], [-b, d]]
        if math.isfinite(gaps[i]):
            u = MATERN_RATE * gaps[i] / reach
            memory = math.exp(-u)
            a, b, d = memory * (1 + u), memory * u, memory * (1 - u)
        level, slope = a * level + b * slope, d * slope - b * level
        known_level, known_across, known_slope = (
            a * a * known_level + 2 * a * b * known_across + b * b * known_slope,
            (a * d - b * b) * known_across + b * (d * known_slope - a * known_level),
            b * b * known_level - 2 * b * d * known_across + d * d * known_slope,
        )
        total, variance, covariance = 1 - known_level, 1 - independent - known_level, -known_across
        surprise = errors[i] - level
        errors[i] = surprise / math.sqrt(total)
        log_determinant += math.log(total)
        level += variance / total * surprise
        slope += covariance / total * surprise
        known_level += variance * variance / total
        known_across += variance * covariance / total
        known_slope += covariance * covariance / total
    return log_determinant


@compiled
def site_covariance(positions: Array, terms: Array, smooth: bool) -> Array:
    """Of the part of the errors that the sites have in common, at one time."""
    count, rate = len(positions), (MATERN_RATE if smooth else 1.0) / terms[LENGTH]
    covariance = np.empty((count, count))
    for j in range(count):
        covariance[j, j] = 1 - terms[INDEPENDENT_SHARE]
        link = math.exp(rate * (positions[max(j - 1, 0)] - positions[j]))
        for k in range(j):
            covariance[j, k] = covariance[k, j] = covariance[j - 1, k] * link
    if smooth:
        for j in range(count):
            for k in range(count):
                covariance[j, k] *= 1 + rate * abs(positions[j] - positions[k])
    return covariance


@compiled
def _filter_field(errors: Array, gaps: Array, sites: Indices, stationary: Array, terms: Array) -> float:
    """As `_filter_runs`, for errors that correlate in space and time. The state is the error at every site."""
    count, independent = len(stationary), terms[INDEPENDENT_SHARE]
    mean, covariance, column = np.zeros(count), np.zeros((count, count)), np.empty(count)
    log_determinant = 0.0
    for i in range(len(errors)):
        if gaps[i] > 0:
            memory = math.exp(-gaps[i] / terms[TIME])
            for j in range(count):
                mean[j] *= memory
                for k in range(count):
                    covariance[j, k] = stationary[j, k] + memory * memory * (covariance[j, k] - stationary[j, k])
        site = sites[i]
        total = covariance[site, site] + independent
        surprise = errors[i] - mean[site]
        errors[i] = surprise / math.sqrt(total)
        log_determinant += math.log(total)
        for j in range(count):
            column[j] = covariance[site, j]
        for j in range(count):
            gain = column[j] / total
            mean[j] += gain * surprise
            for k in range(count):
                covariance[j, k] -= gain * column[k]
    return log_determinant


@compiled
def _filter_group(packed: PackedGroups, group: int, errors: Array, terms: Array) -> float:
    """Whiten one group's standardised errors in place. Returns the log determinant."""
    first, last = packed.starts[group], packed.starts[group + 1]
    structure, gaps = packed.structures[group], packed.gaps[first:last]
    if structure == INDEPENDENT:
        return 0.0
    if structure == BOTH:
        positions = packed.site_positions[packed.site_starts[group] : packed.site_starts[group + 1]]
        stationary = site_covariance(positions, terms, packed.smooth[group] != 0)
        return _filter_field(errors, gaps, packed.sites[first:last], stationary, terms)
    if packed.smooth[group]:
        return _filter_smooth_runs(errors, gaps, terms[LENGTH], terms[INDEPENDENT_SHARE])
    reach = terms[LENGTH] if structure == ALONG_CRUISE else terms[TIME]
    return _filter_runs(errors, gaps, reach, terms[INDEPENDENT_SHARE])


@compiled
def _standardise(packed: PackedGroups, group: int, predicted: Array, terms: Array, errors: Array) -> float:
    """Fill `errors`, in scales. Returns the sum of log (scale used / absolute scale) squared."""
    first, log_offset = packed.starts[group], packed.log_offsets[group]
    widening, product = 0.0, 1.0
    for i in range(len(errors)):
        prediction = predicted[packed.rows[first + i]]
        centre, scale = prediction + terms[OFFSET], terms[SCALE] * packed.weights[first + i]
        if not math.isnan(log_offset):
            centre = math.log(centre + log_offset) if centre + log_offset > 0 else math.nan
        elif terms[RELATIVE_SCALE] > 0:
            factor = 1 + (terms[RELATIVE_SCALE] * prediction / scale) ** 2
            scale *= math.sqrt(factor)
            product *= 1.0 if packed.censored[first + i] else factor
            if product > 1e100:
                widening, product = widening + math.log(product), 1.0
        errors[i] = (packed.observed[first + i] - centre) / scale
    return widening + math.log(product)


@compiled
def _student_t(errors: Array, gaps: Array, censored: Indices, freedom: float) -> float:
    """Each run of whitened errors is one multivariate t. Leaves deviance residuals; returns the log density."""
    density, first, size, constant = 0.0, 0, 0, 0.0
    while first < len(errors):
        last, squares = first + 1, errors[first] ** 2
        while last < len(errors) and math.isfinite(gaps[last]):
            squares += errors[last] ** 2
            last += 1
        if not censored[first]:
            if last - first != size:
                size = last - first
                constant = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2)
                constant -= size / 2 * math.log(freedom * math.pi)
            deviance = (freedom + size) * math.log1p(squares / freedom)
            density += constant - deviance / 2
            shrink = math.sqrt(deviance / squares) if squares > 0 else 1.0
            for i in range(first, last):
                errors[i] *= shrink
        first = last
    return density


@compiled
def _normal_or_huber(errors: Array, censored: Indices, huber: bool) -> float:
    """Leaves deviance residuals; returns the log density."""
    density, constant = 0.0, math.log(HUBER_AREA) if huber else math.log(2 * math.pi) / 2
    for i in range(len(errors)):
        if not censored[i]:
            if huber and abs(errors[i]) > HUBER_THRESHOLD:
                deviance = HUBER_THRESHOLD * (2 * abs(errors[i]) - HUBER_THRESHOLD)
                errors[i] = math.copysign(math.sqrt(deviance), errors[i])
            density -= constant + errors[i] ** 2 / 2
    return density


@compiled
def evaluate(packed: PackedGroups, predictions: Array, terms: Array) -> tuple[Array, Array, Array]:
    """Log likelihood (sets, groups), deviance residuals (sets, observations) and widening (sets, groups).

    A censored value adds nothing here: its residual is its limit's distance from the prediction, in scales.
    """
    sets, groups = len(predictions), len(packed.shapes)
    densities, widenings = np.empty((sets, groups)), np.empty((sets, groups))
    residuals, work = np.zeros(predictions.shape), np.empty(len(packed.rows))
    for s in range(sets):
        for g in range(groups):
            first, last = packed.starts[g], packed.starts[g + 1]
            errors, censored, own = work[first:last], packed.censored[first:last], terms[s, g]
            widenings[s, g] = _standardise(packed, g, predictions[s], own, errors)
            log_determinant = _filter_group(packed, g, errors, own)
            if packed.shapes[g] == STUDENT_T:
                density = _student_t(errors, packed.gaps[first:last], censored, own[DEGREES_OF_FREEDOM])
            else:
                density = _normal_or_huber(errors, censored, packed.shapes[g] == HUBER)
            measured = 0
            for i in range(last - first):
                residuals[s, packed.rows[first + i]] = errors[i]
                measured += censored[i] == 0
            density -= (log_determinant + widenings[s, g]) / 2 + measured * math.log(own[SCALE])
            densities[s, g] = density + packed.constants[g]
    return densities, residuals, widenings
