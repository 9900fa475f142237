"""One stage of a calibration, as a study or a script describes it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Method = Literal["least_squares", "controlled_random_search", "differential_evolution"]


class Stage(BaseModel):
    """Fits some parameters to some variables. The others keep the values that earlier stages left."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = ""
    parameters: tuple[str, ...] | None = Field(default=None, min_length=1)
    variables: tuple[str, ...] | None = Field(default=None, min_length=1)
    sources: tuple[str, ...] | None = Field(default=None, min_length=1)
    errors: Literal["study", "independent"] = "study"
    ranges: Literal["nominal", "reduced"] = "nominal"
    method: Method | None = None
    starts: int | None = Field(default=None, ge=1)
    max_runs: int | None = Field(default=None, ge=1)
