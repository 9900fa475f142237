"""The penalty of `match_spread`, on errors that are larger than their scale allows.

Correlated errors take their scale from the steps between neighbours. Where the correlation is not quite right, that
scale is too small for the errors themselves, and a lasting bias costs a fit next to nothing.
"""

import numpy as np
from scipy import special

from calibrate.likelihood import marginals
from calibrate.likelihood.groups import Group, Indices
from calibrate.parameters import Array

_WEIGHT = 0.25  # at four times this, intervals hold a little better, but a fit takes twice the runs
_LARGEST_SQUARE = 9.0  # a gross error counts for no more than this


def mean_square(scores: Array, sides: Indices) -> Array:
    """Of each set's normal scores. A censored one counts by the mean square of what lies beyond its limit."""
    squares, censored = scores**2, sides != 0
    if censored.any():
        limits = -sides[censored] * scores[:, censored]
        squares[:, censored] = 1 - limits * np.sqrt(2 / np.pi) / special.erfcx(-limits / np.sqrt(2))
    return np.asarray(np.minimum(squares, _LARGEST_SQUARE).mean(axis=1))


def mean_square_of(group: Group, predicted: Array, terms: Array) -> Array:
    """The same from predictions, (sets, samples) in the group's order, and `terms`, (sets, terms)."""
    with np.errstate(all="ignore"):
        errors = marginals.standardise(group.model, predicted, group.observed, terms[:, None], group.weights)
        return mean_square(group.model.family.shape.normal_scores(errors, terms[:, None]), group.sides)


def penalty(mean_squares: Array) -> tuple[Array, Array]:
    """What each measured sample adds to the deviance, and the derivative of that."""
    over = np.maximum(mean_squares - 1, 0)
    return _WEIGHT * over**2, 2 * _WEIGHT * over
