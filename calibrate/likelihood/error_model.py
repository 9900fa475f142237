"""The description of the errors of one variable from one source."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

from calibrate.errors import InputError
from calibrate.parameters import Prior

Distribution = Literal["normal", "lognormal", "student_t", "log_student_t", "huber"]
Shape = Literal["normal", "student_t", "huber"]

_SHAPES: dict[str, Shape] = {
    "normal": "normal",
    "lognormal": "normal",
    "student_t": "student_t",
    "log_student_t": "student_t",
    "huber": "huber",
}
HUBER_THRESHOLD = 1.345  # in scales; 95% efficient if the errors are normal after all


class Term(NamedTuple):
    """One number of an error model: what it means, where it is valid, and its value when it is not used."""

    meaning: str
    lowest: float
    highest: float
    unused: float
    positive: bool = False


# The order is that of the last axis of the tables that the compiled code takes.
TERMS = {
    "scale": Term("scale of the errors", 0.0, math.inf, 1.0, positive=True),
    "relative_scale": Term("scale of the errors as a share of the prediction", 0.0, math.inf, 0.0),
    "offset": Term("amount by which the source reads above the model", -math.inf, math.inf, 0.0),
    "degrees_of_freedom": Term("degrees of freedom; fewer give heavier tails", 0.0, math.inf, 4.0, positive=True),
    "correlation_length": Term("distance over which errors stay alike", 0.0, math.inf, 1.0, positive=True),
    "correlation_time": Term("time over which errors stay alike", 0.0, math.inf, 1.0, positive=True),
    "independent_share": Term("share of the error variance that samples do not have in common", 0.0, 1.0, 1.0),
}
SCALE, RELATIVE_SCALE, OFFSET, DEGREES_OF_FREEDOM, LENGTH, TIME, INDEPENDENT_SHARE = range(len(TERMS))


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A number of an error model that is to be estimated. What is left out follows from the observations."""

    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    prior: Prior | None = None


@dataclass(frozen=True)
class ErrorModel:
    """The errors of one variable from one source. Each number is stated, an `Estimate`, or None for not used.

    An observation is `prediction + offset + error`. The two logarithmic distributions add the error to
    `log(prediction + offset + log_offset)` instead. The error's scale is the hypotenuse of `scale` and
    `relative_scale * prediction`. Two errors correlate by
    `(1 - independent_share) * exp(-distance / correlation_length - interval / correlation_time)`; without a
    time only within a cruise, and without a length only at one station. With `smooth`, the factor for distance is
    Matérn's `(1 + u) * exp(-u)`, where `u = sqrt(3) * distance / correlation_length`.
    """

    distribution: Distribution = "normal"
    _: KW_ONLY
    scale: float | Estimate = Estimate()
    relative_scale: float | Estimate | None = None
    offset: float | Estimate | None = None
    log_offset: float = 0.0
    degrees_of_freedom: float | Estimate | None = None
    correlation_length: float | Estimate | None = None
    correlation_time: float | Estimate | None = None
    independent_share: float | Estimate | None = None
    smooth: bool = False

    def __post_init__(self) -> None:
        if self.distribution not in _SHAPES:
            raise InputError(f"There is no distribution {self.distribution!r}. Use one of: {', '.join(_SHAPES)}.")
        if not (math.isfinite(self.log_offset) and self.log_offset >= 0):
            raise InputError(f"log_offset must be 0 or more, not {self.log_offset}.")
        self._refuse_unsupported()
        for name, term in self.terms.items():
            stated = [term.value, term.lower, term.upper] if isinstance(term, Estimate) else [term]
            for number in stated:
                if number is not None:
                    require_valid(name, number)

    def _refuse_unsupported(self) -> None:
        name = f"distribution {self.distribution!r}"
        refusals = [
            (
                self.logarithmic and self.relative_scale is not None,
                f"relative_scale with {name}",
                "Its scale is relative already; use log_offset for an absolute part.",
            ),
            (
                self.log_offset != 0 and not self.logarithmic,
                f"log_offset with {name}",
                "Use 'lognormal' or 'log_student_t', or use offset for a source that reads high or low.",
            ),
            (
                self.degrees_of_freedom is not None and self.shape != "student_t",
                f"degrees_of_freedom with {name}",
                "Use 'student_t' or 'log_student_t'.",
            ),
            (
                self.shape == "student_t" and self.correlation_time is not None,
                f"correlation_time with {name}",
                "Use 'normal' or 'lognormal', or keep only correlation_length.",
            ),
            (
                self.shape == "huber" and self.correlated,
                f"correlation_length or correlation_time with {name}",
                "Use 'student_t' for errors that are heavy-tailed and correlated along a cruise.",
            ),
            (
                self.independent_share is not None and not self.correlated,
                "independent_share without correlation_length or correlation_time",
                "Add one of them, or remove it.",
            ),
            (
                self.smooth and self.correlation_length is None,
                "smooth without correlation_length",
                "It shapes the correlation along a cruise. Add a length, or remove it.",
            ),
        ]
        for applies, combination, mend in refusals:
            if applies:
                raise InputError(f"Not supported: {combination}. {mend}")

    @property
    def shape(self) -> Shape:
        """The distribution of the errors, after the logarithm if there is one."""
        return _SHAPES[self.distribution]

    @property
    def logarithmic(self) -> bool:
        return self.distribution.startswith("log")

    @property
    def correlated(self) -> bool:
        return self.correlation_length is not None or self.correlation_time is not None

    @property
    def terms(self) -> dict[str, float | Estimate]:
        """The numbers in use. One that the model needs, but that was not given, is estimated."""
        needed = {"scale": True, "degrees_of_freedom": self.shape == "student_t", "independent_share": self.correlated}
        given = {name: getattr(self, name) for name in TERMS}
        return {
            name: Estimate() if term is None else term
            for name, term in given.items()
            if term is not None or needed.get(name, False)
        }


def require_valid(name: str, number: float) -> None:
    """Refuse a value that this number of an error model cannot take."""
    term = TERMS[name]
    if not (math.isfinite(number) and term.lowest <= number <= term.highest) or (term.positive and number == 0):
        need = "above 0" if term.positive else f"from {term.lowest:g} to {term.highest:g}"
        raise InputError(f"{name} must be a finite number {need}, not {number:g}.")
