"""The study's `[fit]` table."""

from pydantic import Field

from calibrate.fitting.stage import Method, Point, Stage
from calibrate.study.schema.section import Section


class FitSettings(Section):
    """How to fit. `method`, `starts` and `max_runs` hold for every stage that does not give its own."""

    method: Method = "least_squares"
    starts: int = Field(default=4, ge=1)
    max_runs: int = Field(default=100_000, ge=1)
    stages: tuple[Stage, ...] = ()
    estimate: Point | None = Field(default=None, exclude_if=lambda given: given is None)  # by the study's format
