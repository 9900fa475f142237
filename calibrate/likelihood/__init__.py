"""How far observations may lie from predictions: error models, and the likelihood that they give."""

from calibrate.likelihood.error_model import ErrorModel, Estimate
from calibrate.likelihood.likelihood import Likelihood

__all__ = ["ErrorModel", "Estimate", "Likelihood"]
