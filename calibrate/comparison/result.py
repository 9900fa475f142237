"""What `compare` returns."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from calibrate.tabled_result import TabledResult


@dataclass(frozen=True, repr=False, eq=False)
class CompareResult(TabledResult):
    """Variants ranked by their predictions of held-out samples.

    Attributes
    ----------
    ranking : DataFrame
        A row for each `variant`, the best first. `score` is the summed log predictive density, `difference` that minus
        the best's, `difference_se` its standard error, and `weight` the variant's share in the best mixture.
    scores : DataFrame
        Each variant's `score`, `rmse`, `crps` and share `covered`, by source and variable.
    figures : DataFrame
        The median and the 90% interval of each figure in each variant, and in their mixture, named "stacked".
    findings, warnings : list of str
        The results in plain words, and what a reader must know before using them.
    converged : bool
        False if the chains or the smoother of some fold did not converge.

    Examples
    --------
    >>> from calibrate import Parameter, Problem, compare
    >>> level = Problem.from_function(lambda a: [a] * 8, [Parameter("a", 0, -9, 9)], [1, 2, 3, 2] * 2, sigma=1)
    >>> compare({"free": level, "zero": level.fix({"a": 0})}, jobs=1).ranking["weight"].round(1).tolist()
    [1.0, 0.0]
    """

    analysis: ClassVar[str] = "compare"
    heading: ClassVar[str] = "Variants"
    table_names: ClassVar[tuple[str, ...]] = ("ranking", "scores", "figures")
    ranking: pd.DataFrame
    scores: pd.DataFrame
    figures: pd.DataFrame
    findings: list[str]
    warnings: list[str]
    converged: bool
