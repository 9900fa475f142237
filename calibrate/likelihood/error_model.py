"""The description of the errors of one variable from one source."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from numbers import Real

from calibrate.errors import InputError
from calibrate.likelihood.distributions import DISTRIBUTIONS, Distribution, Logarithm
from calibrate.likelihood.terms import OFFSET, TERMS, require_valid
from calibrate.parameters import Prior

__all__ = ["AUTOMATIC", "OFFSET", "TERMS", "ErrorModel", "Estimate", "naming_errors_of", "require_valid"]

AUTOMATIC = "automatic"


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A number of an error model that is to be estimated. What is left out follows from the observations.

    Parameters
    ----------
    value : float, optional
        Where the search starts.
    lower, upper : float, optional
        Its bounds. The defaults are wide, so that the observations decide.
    prior : Prior, optional
        By default flat between the bounds: in the logarithm, for a number that must be above zero.

    Examples
    --------
    >>> from calibrate import ErrorModel, Estimate, Prior
    >>> model = ErrorModel(offset=Estimate(prior=Prior("normal", mean=0, sd=0.15)))
    >>> list(model.terms)
    ['scale', 'offset']
    """

    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    prior: Prior | None = None


@dataclass(frozen=True)
class ErrorModel:
    """The errors of one variable from one source. Each number is stated, an `Estimate`, or None for not used.

    An observation is `prediction + offset + error`, on the scale of the distribution's transformation. A number that
    the model needs, but that is not given, is estimated. docs/errors.md has the formulas.

    Parameters
    ----------
    distribution : str
        "normal", "student_t" or "huber"; "lognormal" or "log_student_t" for errors of the logarithm; "log_sinh" or
        "log_sinh_student_t" for a concentration, whose errors grow with its value and which is never below zero.
        "automatic" leaves whatever is not given here to `automatic_errors`.
    scale : float or Estimate
        The size of the errors: their standard deviation, if they are normal.
    relative_scale : float or Estimate, optional
        Makes the size the hypotenuse of `scale` and `relative_scale * prediction`.
    offset : float or Estimate, optional
        What the source reads above the model.
    log_offset : float
        Added to values and predictions before a logarithm is taken.
    degrees_of_freedom : float or Estimate, optional
        Of Student-t errors.
    correlation_length, correlation_time : float or Estimate, optional
        In km and days. With a length alone cruises are independent, and with a time alone stations are.
    independent_share : float or Estimate, optional
        The part of the variance that no two samples have in common.
    smooth : bool
        Whether correlation falls with distance by Matérn's function of order 3/2, rather than exponentially.
    growth_offset, growth_limit : float or Estimate, optional
        Log-sinh errors at a value y have the size `scale * tanh((y + growth_offset) / growth_limit)`.
    persistent_share, persistence_time : float or Estimate, optional
        This part of the common variance fades over `persistence_time` days, rather than over `correlation_time`.
    match_spread : bool, optional
        Whether to penalise a scale that suits the steps between samples, but is too small for the errors themselves.
    position_step : float, optional
        Positions are rounded to so many km for the correlation, which makes it cheaper.
    thinning : float, optional
        Only one sample of each place counts in every so many days.

    Examples
    --------
    >>> from calibrate import ErrorModel, Estimate
    >>> model = ErrorModel("student_t", scale=0.5, correlation_length=Estimate(upper=50))
    >>> list(model.terms)
    ['scale', 'degrees_of_freedom', 'correlation_length', 'independent_share']
    """

    distribution: str = "normal"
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
    growth_offset: float | Estimate | None = None
    growth_limit: float | Estimate | None = None
    persistent_share: float | Estimate | None = None
    persistence_time: float | Estimate | None = None
    match_spread: bool | None = None
    position_step: float | None = None
    thinning: float | None = None

    def __post_init__(self) -> None:
        known = [AUTOMATIC, *DISTRIBUTIONS]
        if self.distribution not in known:
            raise InputError(f"There is no distribution {self.distribution!r}. Use one of: {', '.join(known)}.")
        if not (math.isfinite(self.log_offset) and self.log_offset >= 0):
            raise InputError(f"log_offset must be 0 or more, not {self.log_offset}.")
        for name in ("position_step", "thinning"):
            step = getattr(self, name)
            if step is not None and not (isinstance(step, Real) and 0 < float(step) < math.inf):
                raise InputError(f"{name} must be a stated number above 0, not {step!r}.")
        if not self.automatic:  # the model that is chosen in its place is checked in turn
            self._refuse_unsupported()
        for name, term in self.terms.items():
            stated = [term.value, term.lower, term.upper] if isinstance(term, Estimate) else [term]
            for number in stated:
                if number is not None:
                    require_valid(name, number)

    def _refuse_unsupported(self) -> None:
        name = f"distribution {self.distribution!r}"
        given = {key for key in TERMS if getattr(self, key) is not None} | (
            {"log_offset"} if self.log_offset else set()
        )
        for key in sorted(given - set(self.family.takes)):
            if takers := [repr(other) for other, record in DISTRIBUTIONS.items() if key in record.takes]:
                raise InputError(f"Not supported: {key} with {name}. Remove it, or use {' or '.join(takers)}.")
        refusals = [
            (
                self.correlated and not self.family.shape.correlates,
                f"correlation_length or correlation_time with {name}",
                "Use 'student_t' for errors that are heavy-tailed and correlated.",
            ),
            (
                self.independent_share is not None and not self.correlated,
                "independent_share without correlation_length or correlation_time",
                "Add one of them, or remove it.",
            ),
            (
                self.persistent and self.correlation_time is None,
                "persistent_share or persistence_time without correlation_time",
                "Add the time over which the rest of the errors fades, or remove it.",
            ),
            (
                bool(self.match_spread) and self.correlation_time is None,
                "match_spread without correlation_time",
                "Add the time over which the errors fade, or remove it.",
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
    def automatic(self) -> bool:
        """Whether the model is still to be chosen from the observations."""
        return self.distribution == AUTOMATIC

    @property
    def family(self) -> Distribution:
        """The record of the distribution: its shape and its transformation."""
        if self.automatic:
            raise InputError("An automatic error model has no distribution until it is given observations.")
        return DISTRIBUTIONS[self.distribution]

    @property
    def shape(self) -> str:
        """The name of the distribution of the errors, after the transformation if there is one."""
        return self.family.shape.name

    @property
    def logarithmic(self) -> bool:
        """Whether the errors add to the logarithm, so that `scale` is relative."""
        return not self.automatic and isinstance(self.family.transformation, Logarithm)

    @property
    def correlated(self) -> bool:
        """Whether a correlation length or time is given."""
        return self.correlation_length is not None or self.correlation_time is not None

    @property
    def persistent(self) -> bool:
        """Whether a part of the errors fades more slowly than the rest."""
        return self.persistent_share is not None or self.persistence_time is not None

    @property
    def terms(self) -> dict[str, float | Estimate]:
        """The numbers in use. One that the model needs, but that was not given, is estimated."""
        needed = {"scale"}
        if not self.automatic:
            needed |= set(self.family.needs)
            needed |= {"independent_share"} if self.correlated else set()
            needed |= {"persistent_share", "persistence_time"} if self.persistent else set()
        given = {name: getattr(self, name) for name in TERMS}
        return {
            name: Estimate() if term is None else term
            for name, term in given.items()
            if term is not None or name in needed
        }


@contextmanager
def naming_errors_of(source: str, variable: str) -> Iterator[None]:
    """Say whose error model a refusal is about."""
    try:
        yield
    except InputError as error:
        label = " from ".join(part for part in (variable, source) if part) or "the observations"
        raise InputError(f"Error model of {label}: {error}") from None
