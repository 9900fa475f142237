"""One stage of a calibration, as a study or a script describes it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

PopulationSearch = Literal["controlled_random_search", "differential_evolution"]
# lmfit's, under its names. Left out are those that need a Hessian, and ampgo, which cannot be seeded.
LocalMinimiser = Literal[
    "leastsq", "nelder", "powell", "cg", "bfgs", "lbfgsb", "tnc", "cobyla", "slsqp", "trust-constr"
]
GlobalMinimiser = Literal["basinhopping", "dual_annealing", "shgo", "brute"]
Method = Literal["least_squares", PopulationSearch, LocalMinimiser, GlobalMinimiser]

Point = Literal["mode", "central"]  # which point of the posterior a fit seeks


class Stage(BaseModel):
    """Fits some parameters to some samples. The others keep the values that earlier stages left.

    Parameters
    ----------
    name : str, optional
        Shown in the results; by default the stage's number.
    parameters : sequence of str, optional
        By default all free ones. The terms of fields and uncertain inputs need not be named: see docs/fitting.md.
    variables, sources : sequence of str, optional
        The samples that it is fitted to; by default all.
    errors : {"study", "independent"}
        The problem's error models, or plain weighted least squares.
    ranges : {"nominal", "reduced"}
        The parameters' own bounds, or the ranges that earlier stages left them.
    method, starts, max_runs : optional
        As for `fit`, whose own hold by default.

    Examples
    --------
    >>> from calibrate import Parameter, Problem, Stage, fit
    >>> parameters = [Parameter("a", 0), Parameter("b", 1)]
    >>> problem = Problem.from_function(lambda a, b: [a, a + b, a + 2 * b], parameters, [1, 3, 5], sigma=1)
    >>> result = fit(problem, stages=[Stage(name="level", parameters=["a"]), Stage(name="both")], jobs=1)
    >>> result.ranges["value"].round(3).tolist()
    [2.0, 1.0, 2.0]
    """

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
