"""The base of results that are a few tables and their findings."""

from typing import Any, ClassVar, Self

from calibrate.results import Result, StepResult


class TabledResult(Result):
    """A subclass is a dataclass with `findings`, `warnings`, `converged`, and a frame for each of `table_names`."""

    heading: ClassVar[str]
    table_names: ClassVar[tuple[str, ...]]
    findings: list[str]

    def tables(self) -> dict[str, Any]:
        return {f"{name}.csv": getattr(self, name) for name in self.table_names}

    @classmethod
    def load(cls, stored: StepResult) -> Self:
        parts = {name: stored.files[f"{name}.csv"] for name in cls.table_names}
        return cls(**parts, **{name: getattr(stored, name) for name in ("findings", "warnings", "converged")})

    def __repr__(self) -> str:
        return "\n".join([self.heading + ", NOT converged" * (not self.converged), *self.findings, *self.warnings])
