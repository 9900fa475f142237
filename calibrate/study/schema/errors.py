"""The `[errors.SOURCE.VARIABLE]` tables of a study file."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from calibrate.parameters import Prior
from calibrate.study.schema.section import Section

if TYPE_CHECKING:
    from calibrate.likelihood import ErrorModel, Estimate


def _optional() -> Any:
    """A key that stays out of the study's fingerprint unless it is set, so that older results stay current."""
    return Field(default=None, exclude_if=lambda given: given is None)


class PriorSettings(Section):
    """`prior = "loguniform"`, or a table such as `prior = { kind = "normal", mean = 0, sd = 0.1 }`."""

    kind: str
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    log_sd: float | None = None
    shape: float | None = _optional()
    scale: float | None = _optional()
    degrees_of_freedom: float | None = _optional()
    alpha: float | None = _optional()
    beta: float | None = _optional()
    mode: float | None = _optional()
    lower: float | None = _optional()
    upper: float | None = _optional()
    name: str | None = _optional()
    arguments: dict[str, float] | None = _optional()

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"kind": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.to_prior()
        return self

    def to_prior(self) -> Prior:
        return Prior(**self.model_dump())


class TermSettings(Section):
    """One number of an error model: `stated`, or estimated from an optional start, bounds and prior."""

    stated: float | None = None
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    prior: PriorSettings | None = None

    def to_term(self) -> "float | Estimate":
        from calibrate.likelihood import Estimate

        prior = self.prior.to_prior() if self.prior else None
        estimate = Estimate(value=self.value, lower=self.lower, upper=self.upper, prior=prior)
        if self.stated is not None and estimate != Estimate():
            raise ValueError("A stated number takes no start, bounds or prior.")
        return estimate if self.stated is None else self.stated


def _as_table(given: Any) -> Any:
    if given == "estimate":
        return {}
    if isinstance(given, str | bool | list):
        raise ValueError(f'Write a number, "estimate", or a table with value, lower, upper or prior, not {given!r}.')
    return {"stated": given} if isinstance(given, int | float) else given


Term = Annotated[TermSettings, BeforeValidator(_as_table)]


class ErrorSettings(Section):
    """The errors of one variable from one source: a table, or just a distribution's name such as "automatic".

    Numbers are in the variable's standard unit, km and days.
    """

    distribution: str = "normal"
    scale: Term = TermSettings()
    relative_scale: Term | None = None
    offset: Term | None = None
    log_offset: float = 0.0
    degrees_of_freedom: Term | None = None
    correlation_length: Term | None = None
    correlation_time: Term | None = None
    independent_share: Term | None = None
    smooth: bool = Field(default=False, strict=True, exclude_if=lambda smooth: not smooth)
    growth_offset: Term | None = _optional()
    growth_limit: Term | None = _optional()
    persistent_share: Term | None = _optional()
    persistence_time: Term | None = _optional()
    match_spread: StrictBool | None = _optional()
    position_step: float | None = _optional()
    thinning: float | None = _optional()

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"distribution": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.to_model()
        return self

    def to_model(self) -> "ErrorModel":
        from calibrate.likelihood import ErrorModel

        fields: dict[str, Any] = {key: v.to_term() if isinstance(v, TermSettings) else v for key, v in self}
        return ErrorModel(**fields)
