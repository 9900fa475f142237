"""The posterior as users get it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.parameters import Array, Parameter
from calibrate.sampling import diagnostics
from calibrate.sampling.coordinates import Coordinates

if TYPE_CHECKING:
    import xarray as xr

LEVELS = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
# In normal scores the prior has mean 0 and standard deviation 1. A posterior this close to it has learnt little.
_UNINFORMED_SPREAD, _UNINFORMED_SHIFT = 0.8, 0.5


@dataclass(frozen=True, repr=False)
class SampleResult:
    """Draws after burn-in. Each walker is a chain of its own, and `chains` is (chain, draw, parameter).

    `burn_in` and `steps` count each walker's discarded and total steps; one step in `thinning` was kept.
    """

    parameters: tuple[Parameter, ...]
    model_size: int
    chains: Array
    log_density: Array
    ensembles: int
    burn_in: int
    steps: int
    thinning: int
    runs: int
    failed_runs: int
    acceptance: float
    converged: bool
    rhat_target: float
    ess_target: float

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def draws(self) -> pd.DataFrame:
        """A row for each draw and a column for each parameter, as `Problem.predict` takes them."""
        return pd.DataFrame(self.chains.reshape(-1, len(self.parameters)), columns=self.names)

    @cached_property
    def correlation(self) -> pd.DataFrame:
        return self.draws.corr().rename_axis("name")

    @cached_property
    def summary(self) -> pd.DataFrame:
        """By name: moments, quantiles, diagnostics, the prior's quantiles, and whether the data informed it."""
        scores = Coordinates(self.parameters).scores(self.draws.to_numpy())
        informed = (scores.std(axis=0) < _UNINFORMED_SPREAD) | (np.abs(scores.mean(axis=0)) > _UNINFORMED_SHIFT)
        rows = []
        for index, parameter in enumerate(self.parameters):
            chains = self.chains[..., index]
            quantiles = np.quantile(chains, list(LEVELS.values()))
            rows.append(
                {"name": parameter.name, "mean": chains.mean(), "sd": chains.std(ddof=1)}
                | dict(zip(LEVELS, quantiles, strict=True))
                | {"rhat": diagnostics.rhat(chains), "ess": diagnostics.ess_bulk(chains)}
                | {"ess_tail": diagnostics.ess_tail(chains), "unit": parameter.unit}
                | {"kind": "model" if index < self.model_size else "error"}
                | {f"prior_{key}": float(parameter.from_unit(level)) for key, level in LEVELS.items()}
                | {"informed": bool(informed[index])}
                | {"note": _note(parameter, quantiles) if informed[index] else "not informed by the data"}
            )
        return pd.DataFrame(rows).set_index("name")

    @property
    def warnings(self) -> list[str]:
        """What a reader must know before using the draws, in plain words."""
        found = []
        if not self.converged:
            table = self.summary
            ess = table[["ess", "ess_tail"]].min(axis=1)
            found.append(
                f"The sampler has not converged in {self.runs:,} model runs, so do not rely on these intervals. "
                f"The highest R-hat is {table['rhat'].max():.3f} ({table['rhat'].idxmax()}; the target is "
                f"{self.rhat_target:g}) and the lowest effective sample size {ess.min():.0f} ({ess.idxmin()}; the "
                f"target is {self.ess_target:g}). Raise max_runs to carry on, or fix or narrow those parameters."
            )
        if self.failed_runs:
            found.append(
                f"{self.failed_runs:,} of {self.runs:,} model runs failed. The posterior leaves out the parameter "
                "values at which the model fails."
            )
        return found

    @property
    def effort(self) -> dict[str, float]:
        """How the draws were made."""
        counts = ("ensembles", "burn_in", "steps", "thinning", "runs", "failed_runs", "acceptance")
        return {name: getattr(self, name) for name in (*counts, "converged", "rhat_target", "ess_target")}

    def pick(self, count: int) -> pd.DataFrame:
        """At most `count` draws, spread evenly over all chains."""
        return spread_evenly(self.draws, count)

    def to_dataset(self) -> "xr.Dataset":
        """The draws in ArviZ's layout, with the ensemble of each chain."""
        walkers = len(self.chains) // self.ensembles
        dataset = self._dataset(self.chains).assign_coords(ensemble=("chain", np.arange(len(self.chains)) // walkers))
        return dataset.assign_attrs(
            burn_in=self.burn_in, steps=self.steps, thinning=self.thinning, converged=int(self.converged)
        )

    def prior_dataset(self, *, seed: int = 0, draws: int = 4000) -> "xr.Dataset":
        """Draws from the prior, in the same layout."""
        scores = np.random.default_rng(seed).standard_normal((1, draws, len(self.parameters)))
        return self._dataset(Coordinates(self.parameters).values(scores))

    def _dataset(self, values: Array) -> "xr.Dataset":
        import xarray as xr

        for name in {"chain", "draw", "ensemble"} & set(self.names):
            raise InputError(f"A parameter named {name!r} cannot be stored beside the dimension of that name.")
        return xr.Dataset(
            {
                stored_name(p.name): (("chain", "draw"), values[..., i], {"units": p.unit, "long_name": p.name})
                for i, p in enumerate(self.parameters)
            },
            coords={"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])},
        )

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        table = self.summary[["mean", "sd", *LEVELS, "rhat", "ess"]]
        return f"Posterior from {self.runs:,} model runs, {state}\n{table}"


def stored_name(name: str) -> str:
    """A parameter's name in NetCDF, which keeps the slash for groups; a look-alike stands in for it."""
    return name.replace("/", "\N{DIVISION SLASH}")


def spread_evenly(draws: pd.DataFrame, count: int) -> pd.DataFrame:
    rows = np.linspace(0, len(draws), min(count, len(draws)), endpoint=False).astype(int)
    return draws.iloc[rows].reset_index(drop=True)


def _note(parameter: Parameter, quantiles: Array) -> str:
    low, _, high = np.log(quantiles) if parameter.effective_prior.logarithmic else quantiles
    lower, upper = parameter.prior_bounds
    # A density that is still at its highest on the bound leaves a gap of 2-5% of the interval's width.
    if min(low - lower, upper - high) < 0.05 * (high - low):
        return "against its lower bound" if low - lower < upper - high else "against its upper bound"
    return ""
