"""What `validate` returns."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from calibrate.tabled_result import TabledResult


@dataclass(frozen=True, repr=False, eq=False)
class ValidateResult(TabledResult):
    """How well a calibration predicts what it has not seen. Residuals and biases are prediction minus sample.

    Attributes
    ----------
    scores : DataFrame
        `rmse`, `crps` and the share `covered` by the 90% interval, for each source, variable and `predictor`.
    stability : DataFrame
        Each parameter's `value` and `stderr` from each `block` alone, and from all the others.
    agreement : DataFrame
        Whether the blocks agree on each parameter (`agrees`), and how many of their `pairs` are `agreeing`.
    biases : DataFrame
        The bias and the coverage by reach, season, flow and block. `biased` and `poorly_covered` are beyond chance.
    predictions : DataFrame
        Each held-out sample, with the model's prediction and its interval.
    findings, warnings : list of str
        The results in plain words, and what a reader must know before using the model.
    converged : bool
        False if the chains or the smoother of some fold did not converge.

    Examples
    --------
    >>> from calibrate import Parameter, Problem, validate
    >>> problem = Problem.from_function(lambda a: [a] * 8, [Parameter("a", 0, -9, 9)], [1, 2, 3, 2] * 2, sigma=1)
    >>> validate(problem, jobs=1).agreement[["name", "agrees"]].values.tolist()
    [['a', True]]
    """

    analysis: ClassVar[str] = "validate"
    heading: ClassVar[str] = "Cross-validation"
    table_names: ClassVar[tuple[str, ...]] = ("scores", "stability", "agreement", "biases", "predictions")
    scores: pd.DataFrame
    stability: pd.DataFrame
    agreement: pd.DataFrame
    biases: pd.DataFrame
    predictions: pd.DataFrame
    findings: list[str]
    warnings: list[str]
    converged: bool
