"""Where the walkers start: a Gaussian around the posterior's mode, found from the fit."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares

from calibrate.batches import Runner
from calibrate.errors import InputError
from calibrate.parameters import Array
from calibrate.sampling.target import Target

_DIFFERENCE = 1e-6
_ALTERNATIONS = 3


def approximate_posterior(target: Target, values: Mapping[str, float], runner: Runner) -> tuple[Array, Array]:
    """Mean and covariance in normal scores. The fit is polished, since it may have used simpler error models."""
    point = target.coordinates.scores(np.array([values.get(p.name, p.value) for p in target.parameters]))
    covariance = np.eye(len(point))
    if not len(target.likelihood.observed):
        return np.zeros(len(point)), covariance
    predicted = target.predict(point[None])
    if not np.isfinite(target.densities(point[None], predicted)).all():
        raise InputError(
            "The sampler cannot start: at the starting values the model fails, or predicts what the error model "
            "rules out (such as a negative value under a lognormal one). Start from other values, or set log_offset."
        )
    block = target.model_block
    for _ in range(_ALTERNATIONS if target.error_blocks else 1):
        errors = target.likelihood.best_errors(predicted)
        guess = np.array([errors.get(p.name, p.value) for p in target.parameters])
        point[target.model_size :] = target.coordinates.scores(guess)[target.model_size :]
        if len(block):
            point[block], covariance[np.ix_(block, block)] = _gauss_newton(target, point, runner)
            predicted = target.predict(point[None])
    others = np.setdiff1d(np.arange(len(point)), block)
    covariance[others, others] = 1 / np.maximum(_curvature(target, point, predicted)[others], 1.0)
    return point, covariance


def _gauss_newton(target: Target, point: Array, runner: Runner) -> tuple[Array, Array]:
    block = target.model_block

    def residuals(scores: Array) -> Array:
        points = np.repeat(point[None], len(scores), axis=0)
        points[:, block] = scores
        predictions = runner.map(target.predict, points)
        return np.hstack([target.likelihood.residuals(predictions, target.named(points)), scores])

    def jacobian(scores: Array) -> Array:
        table = residuals(np.vstack([scores, scores + _DIFFERENCE * np.eye(len(scores))]))
        slopes = (table[1:] - table[0]).T / _DIFFERENCE
        return np.where(np.isfinite(slopes), slopes, 0.0)  # next to a failing run only the prior has a slope

    result = least_squares(
        lambda x: residuals(x[None])[0], point[block], jacobian, x_scale="jac", max_nfev=30, ftol=1e-5
    )
    _, sizes, directions = np.linalg.svd(result.jac, full_matrices=False)
    return result.x, (directions.T / sizes**2) @ directions


def _curvature(target: Target, point: Array, predicted: Array, step: float = 1e-2) -> Array:
    """Minus the second derivative of the log density along each axis, with the predictions held still."""
    points = np.vstack([point, point + step * np.eye(len(point)), point - step * np.eye(len(point))])
    density = target.log_density(points, target.densities(points, np.repeat(predicted, len(points), axis=0)))
    curvature = (2 * density[0] - density[1:].reshape(2, -1).sum(axis=0)) / step**2
    return np.where(np.isfinite(curvature), curvature, 1.0)
