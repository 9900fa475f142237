"""The likelihood of one group under any error model, from the record of its distribution.

Arrays are (sets, samples) in the group's filtering order, and `terms` is (sets, terms).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from calibrate.likelihood import marginals, spread
from calibrate.likelihood.error_model import ErrorModel
from calibrate.likelihood.groups import Group
from calibrate.likelihood.ordering import Indices, Ordering
from calibrate.likelihood.state_space import BATCH, MISSING, run_filter
from calibrate.likelihood.terms import DEGREES_OF_FREEDOM, INDEPENDENT_SHARE, OFFSET, SCALE
from calibrate.parameters import Array

# Where the log precision of a cruise is integrated, in standard deviations. Its lower tail is the long one.
_NODES = np.arange(-12.0, 5.0, 0.6)


class Density(NamedTuple):
    """`logs` sum to the log likelihood. The squared `residuals` and the `excess` (one for each set) sum to -2 times it,
    up to terms that do not depend on the predictions.
    """

    logs: Array
    residuals: Array
    excess: Array


def _shares_scale(model: ErrorModel) -> bool:
    """Whether each cruise is one multivariate t. Other heavy tails that correlate are joined by a Gaussian copula."""
    return model.shape == "student_t" and model.correlated and model.correlation_time is None


def has_excess(group: Group) -> bool:
    """Whether a part of the deviance belongs to no single residual."""
    model = group.model
    copula = model.correlated and model.shape != "normal" and not _shares_scale(model)
    return model.relative_scale is not None or copula or bool(model.match_spread) or _conditions_on_limits(group)


def _conditions_on_limits(group: Group) -> bool:
    """Whether a batch of censored values can precede measured ones, whose variance then depends on the predictions."""
    return group.model.correlated and not _shares_scale(group.model) and int(np.count_nonzero(group.sides)) >= BATCH


def evaluate(group: Group, predicted: Array, terms: Array) -> Density:
    """A failed run gives NaN."""
    model, own, measured = group.model, terms[:, None], group.sides == 0
    with np.errstate(all="ignore"):
        errors = marginals.standardise(model, predicted, group.observed, own, group.weights)
        if model.logarithmic:
            errors[predicted + own[..., OFFSET] + model.log_offset <= 0] = np.nan
        join = _independent if not model.correlated else _multivariate_t if _shares_scale(model) else _copula
        logs, residuals, excess = join(group, errors, terms)
        logs += np.where(measured, marginals.log_slope(model, predicted, group.observed, own, group.weights), 0.0)
        if model.relative_scale is not None:
            widening = marginals.scale_of(model, predicted, own, group.weights) / (own[..., SCALE] * group.weights)
            excess += 2 * np.log(widening[:, measured]).sum(axis=1)
        if not measured.all():
            residuals = np.where(measured, residuals, group.sides * np.sqrt(-2 * logs))
    return Density(logs, residuals, np.maximum(excess, 0.0))


def _filtered(
    model: ErrorModel, ordering: Ordering, sides: Indices, scores: Array, terms: Array, colour: bool = False
) -> tuple[Array, Array]:
    scores, terms = np.array(scores, order="C"), np.array(terms, order="C")
    return scores, run_filter(scores, sides, ordering, terms, bool(model.smooth), model.persistent, colour)


def _independent(group: Group, errors: Array, terms: Array) -> Density:
    shape, own, censored = group.model.family.shape, terms[:, None], group.sides != 0
    deviance = shape.deviance(errors, own)
    logs = shape.log_peak(own) - deviance / 2
    logs[:, censored] = shape.log_cdf(-group.sides[censored] * errors[:, censored], own)
    return Density(logs, np.copysign(np.sqrt(deviance), errors), np.zeros(len(errors)))


def _copula(group: Group, errors: Array, terms: Array) -> Density:
    """Each error has the distribution's shape, and their normal scores are jointly normal."""
    shape, own, measured = group.model.family.shape, terms[:, None], group.sides == 0
    scores = shape.normal_scores(errors, own)
    whitened, logs = _filtered(group.model, group.ordering, group.sides, scores, terms)
    excess = (shape.deviance(errors, own) - scores**2) * measured
    total = excess.sum(axis=1)
    if _conditions_on_limits(group):
        least_variance = np.maximum(own[..., INDEPENDENT_SHARE], 1e-12)
        total -= (2 * logs[:, measured] + np.log(least_variance)).sum(axis=1)
    if group.model.match_spread and measured.any():
        penalty = spread.penalty(spread.mean_square(scores, group.sides))[0]
        excess, total = excess + penalty[:, None] * measured, total + penalty * measured.sum()
    return Density(logs + (shape.log_peak(own) - (whitened**2 + excess) / 2) * measured, whitened, total)


def _multivariate_t(group: Group, errors: Array, terms: Array) -> Density:
    """The errors of a cruise are jointly normal, given a precision of its own from a gamma distribution."""
    starts = np.isinf(group.ordering.gaps)
    firsts, cruise, measured = np.flatnonzero(starts), np.cumsum(starts) - 1, group.sides == 0
    whitened, logs = _filtered(group.model, group.ordering, np.where(measured, 0, MISSING), errors, terms)
    freedom, counts = terms[:, [DEGREES_OF_FREEDOM]], np.add.reduceat(measured.astype(float), firsts)
    squares = np.add.reduceat(whitened**2, firsts, axis=1)
    deviance = (freedom + counts) * np.log1p(squares / freedom)
    peak = special.gammaln((freedom + counts) / 2) - special.gammaln(freedom / 2) - counts / 2 * np.log(freedom * np.pi)
    shared = ((peak - deviance / 2) / np.maximum(counts, 1))[:, cruise] * measured
    if not measured.all():
        # Given the measured values, the precision is gamma again. Average the censored ones' probability over it.
        order, weights, chances = (freedom + counts) / 2, [], []
        for node in _NODES:
            step = node / np.sqrt(order)
            precision = np.exp(step) * (freedom + counts) / (freedom + squares)
            scaled, rest = _filtered(
                group.model, group.ordering, group.sides, errors * np.sqrt(precision)[:, cruise], terms
            )
            chances.append(np.add.reduceat(rest - logs - scaled**2 / 2, firsts, axis=1) + precision * squares / 2)
            weights.append(order * (step - np.exp(step)))
        chance = special.logsumexp(np.add(weights, chances), axis=0) - special.logsumexp(weights, axis=0)
        censored = np.add.reduceat((~measured).astype(float), firsts)
        shared = np.where(measured, shared, (np.minimum(chance, 0) / censored)[:, cruise])
    shrink = np.sqrt(np.where(squares > 0, deviance / squares, 1.0))
    return Density(logs + shared, whitened * shrink[:, cruise], np.zeros(len(errors)))


def draw_errors(model: ErrorModel, ordering: Ordering, terms: Array, rng: np.random.Generator) -> Array:
    """Standardised errors with the model's shape and correlation."""
    shape, own, size = model.family.shape, terms[:, None], (len(terms), len(ordering.order))
    if not model.correlated:
        return shape.quantile(rng.random(size), own)
    scores, _ = _filtered(model, ordering, np.zeros(size[1], dtype=np.int64), rng.standard_normal(size), terms, True)
    if not _shares_scale(model):
        return shape.from_normal_scores(scores, own)
    cruises, freedom = np.cumsum(np.isinf(ordering.gaps)) - 1, own[..., DEGREES_OF_FREEDOM]
    return np.asarray(scores * np.sqrt(freedom / rng.chisquare(freedom, (len(terms), cruises[-1] + 1)))[:, cruises])
