"""The account of a reading: what was converted, what was left out and what looks wrong."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from observations.options import PHScale


@dataclass(frozen=True)
class Reading:
    """One file as understood: a tidy table in standard units, and the account of how it came about."""

    table: pd.DataFrame
    left_out: pd.DataFrame
    conversions: list[str]
    warnings: list[str]
    pH_scale: PHScale | None
    sha256: str


@dataclass
class Account:
    """Collects the account while a file is read. A sentence said twice is kept once."""

    left_out: Counter[tuple[str, str]] = field(default_factory=Counter)
    conversions: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    used_settings: set[tuple[str, str]] = field(default_factory=set)

    def leave_out(self, reason: str, variable: str, count: int) -> None:
        if count:
            self.left_out[reason, variable] += int(count)

    def note(self, text: str) -> None:
        self.conversions[text] = None

    def warn(self, text: str) -> None:
        self.warnings[text] = None

    def left_out_table(self) -> pd.DataFrame:
        rows = [(reason, variable, count) for (reason, variable), count in self.left_out.items()]
        return pd.DataFrame(rows, columns=["reason", "variable", "count"]).astype({"count": int})
