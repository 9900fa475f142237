"""What `allow` returns."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from calibrate.tabled_result import TabledResult


@dataclass(frozen=True, repr=False, eq=False)
class AllowResult(TabledResult):
    """The allowable values.

    Attributes
    ----------
    limits : DataFrame
        A row for each question. `value` is the limit, and `side` says whether the number may be "at most" or
        "at least" that; with "any" the whole range will do, and with "none" no value does. `best_estimate` is the
        limit that half of the draws keep, and `margin_of_safety` the share of it that the reliability costs.
    curves : DataFrame
        The `reliability` at each `value` of the number.
    findings, warnings : list of str
        The answers in plain words, and what a reader must know before using them.
    converged : bool
        Whether the posterior behind them had converged.

    Examples
    --------
    >>> import calibrate, pandas as pd
    >>> question = {"number": "rate", "range": [0.01, 1], "threshold": "high"}
    >>> study = calibrate.load_study(small_study, {"allow.nitrifiers": question})
    >>> draws = pd.DataFrame({"transport.dispersion": range(100, 200)})  # synthetic
    >>> list(calibrate.allow(study, draws, jobs=1).curves)
    ['name', 'value', 'reliability']
    """

    analysis: ClassVar[str] = "allow"
    heading: ClassVar[str] = "Allowable values"
    table_names: ClassVar[tuple[str, ...]] = ("limits", "curves")
    limits: pd.DataFrame
    curves: pd.DataFrame
    findings: list[str]
    warnings: list[str]
    converged: bool
