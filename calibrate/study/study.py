"""A study, read and checked, and the problems that it poses."""

from __future__ import annotations

import copy
import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from calibrate.analyses import ANALYSES
from calibrate.errors import InputError
from calibrate.parameters import Parameter
from calibrate.problem import Problem
from calibrate.study import references
from calibrate.study.data.inputs import Inputs
from calibrate.study.data.scored import COLUMNS
from calibrate.study.forward import FieldModel, Period, rows_of
from calibrate.study.kinds import kind_of
from calibrate.study.schema.document import Faults, at, in_file, parse, read_settings
from calibrate.study.schema.study import StudySettings
from calibrate.study.units import units_table

# These change no prediction and no likelihood; nor do the analyses' own tables.
_OUTSIDE_THE_FINGERPRINT = {"title", "assumptions", "truth", "workflow", "scenarios", "output"}


def load_study(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file and its data, and check them.

    Parameters
    ----------
    path : path
        A study file, or the folder that holds `study.toml`.
    overrides : dict, optional
        New values for named numbers or for keys of the file, as `--set` takes them.

    Returns
    -------
    Study

    Examples
    --------
    >>> study = load_study(small_study, {"rate": 0.2, "grid.boxes": 8})
    >>> study.values["rate"]
    0.2
    """
    return Study(path, overrides)


class Study:
    """A study file with its data and its model. `load_study` makes one.

    Parameters
    ----------
    path, overrides
        As for `load_study`.

    Attributes
    ----------
    values : dict
        The value of every named number.
    left_out : DataFrame
        How many samples are not scored, by source, variable and reason.
    parameters : tuple of Parameter
        The free parameters that the study lists.
    terms : tuple of Parameter
        The terms of uncertain inputs and of numbers that vary, which are estimated together with `parameters`.
    prior_terms : tuple of Parameter
        The terms on which no calibration sample depends, such as those of another year. See `with_prior_terms`.

    Examples
    --------
    >>> study = load_study(small_study)
    >>> study.problem().names
    ['rate', 'transport.dispersion']
    >>> sorted(set(study.observations["variable"]))
    ['NH4', 'salinity']
    """

    settings: StudySettings

    def __init__(self, path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> None:
        self.path = Path(path) / "study.toml" if os.path.isdir(path) else Path(path)
        self.overrides = dict(overrides or {})
        with in_file(self.path):
            self._read()

    def _read(self) -> None:
        document = parse(self.path)
        kind = kind_of(document)
        settings, set_values = read_settings(document, self.overrides, kind.Settings)
        self.title = settings.title or self.path.resolve().parent.name
        self.forward = forward = kind(settings, self.path.parent)
        self.parameters: tuple[Parameter, ...] = ()
        faults = forward.faults
        with faults.at():
            self._set_up(settings, set_values, faults)
        if faults.texts:
            raise faults.error()
        references.warn_of_idle_numbers(forward, set_values)
        # A term that the study sets is held, like any other number.
        held = {*settings.values, *set_values, *self.settings.parameters}
        terms = {name: term for name, term in forward.numbers.terms.items() if name not in held}
        self.terms = forward.parameters(name for name, term in terms.items() if term.reaches)
        self.prior_terms = forward.parameters(name for name, term in terms.items() if not term.reaches)
        units_table(self)  # refuses a unit that cannot be shown
        self.fingerprint = self._digest()
        if len(rows_of(self._samples, "calibration")):
            with at("errors"):
                self._problem("calibration", self.parameters).likelihood  # noqa: B018 (refuses what cannot be scored)

    def _set_up(self, settings: StudySettings, set_values: Mapping[str, float], faults: Faults) -> None:
        forward = self.forward
        self.inputs = _read_inputs(settings, self.path.parent, forward.units, faults)
        forward.prepare(self.inputs, set_values)
        self._samples, self.left_out = forward.choose_samples()
        self.settings = references.without_absent_sources(settings, self.inputs, self._samples)
        forward.add_terms(self.settings.parameters, self._samples)
        self.values = references.resolve_values(self.settings, set_values, forward.numbers, faults)
        forward.bind(self.settings, self._samples, self.values)
        references.check_references(forward)
        for name in self.settings.parameters:
            with faults.at():
                self.parameters += forward.parameters([name])

    @property
    def observations(self) -> pd.DataFrame:
        """The scored samples of all periods."""
        return self._samples[[*COLUMNS, *(["sigma"] if "sigma" in self._samples else [])]]

    def problem(self, period: Period = "calibration", *, parameters: Sequence[str] | None = None) -> Problem:
        """The problem that the study poses. Analyses of it take their default options from the study's tables.

        Parameters
        ----------
        period : {"calibration", "validation", "all"}
            Whose samples to score.
        parameters : list of str, optional
            Any named numbers, to be free in place of the study's own parameters. Terms are then held.

        Returns
        -------
        Problem
        """
        with in_file(self.path):
            if period not in ("calibration", "validation", "all"):
                raise InputError(f'There is no period {period!r}. Use "calibration", "validation" or "all".')
            if period == "validation" and not len(rows_of(self._samples, period)):
                raise InputError("periods.validation: no sample lies in a validation period. Name one that has data.")
            if parameters is not None:
                return self._problem(period, self.forward.parameters(parameters))
            unseen = () if period == "calibration" else self.prior_terms
            problem = self._problem(period, (*self.parameters, *self.terms, *unseen))
            fit = dict(self.settings.fit) | {"free": problem.names}
            fit["estimate"] = fit["estimate"] or ("central" if self.settings.format >= 2 else "mode")
            validate = dict(self.settings)["validate"].model_dump(exclude={"start"})
            problem.defaults = {"fit": fit, "sample": dict(self.settings.sample), "validate": validate}
            return problem

    def with_prior_terms(self, draws: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
        """Complete posterior draws with the terms that the calibration could not inform, drawn from their priors.

        Parameters
        ----------
        draws : DataFrame
            A row for each draw. A term that already has a column keeps it.
        seed : int
            The same seed and number of rows give the same draws, so that scenarios can be paired.

        Returns
        -------
        DataFrame
            Sets that `problem("validation").predict` takes.

        Examples
        --------
        >>> study = load_study(small_study, {"inputs.uncertain": True})
        >>> draws = study.with_prior_terms(pd.DataFrame({"rate": [0.1, 0.2]}))
        >>> len(draws.columns) == 1 + len(study.prior_terms)
        True
        """
        drawn = {}
        for term in self.prior_terms:
            if term.name not in draws:
                # Stratified, and with a stream for each name, so that one more term leaves the others as they were.
                rng = np.random.default_rng([seed, *term.name.encode()])
                drawn[term.name] = term.from_unit((rng.permutation(len(draws)) + rng.random(len(draws))) / len(draws))
        return pd.concat([draws, pd.DataFrame(drawn, index=draws.index)], axis=1) if drawn else draws

    @property
    def variables(self) -> list[str]:
        """The variables to show: those that are scored or, without data, the states; then those asked for."""
        present = set(self._samples["variable"].unique())
        scored = [name for name in self.forward.variables if name in present]
        return list(dict.fromkeys([*(scored or self.forward.states), *self.settings.output.variables]))

    @property
    def screenable(self) -> list[str]:
        """The free parameters, then every other number that acts in this study and has a plausible range."""
        numbers, in_use = self.forward.numbers, self.forward.numbers_in_use
        others = [name for name in numbers.principal if name in in_use and self._within_range(name)]
        return list(dict.fromkeys([*(parameter.name for parameter in self.parameters), *others]))

    def fixing(self, names: Iterable[str]) -> Study:
        """The study with these free parameters held at their values, and constant."""
        held, study = set(names), copy.copy(self)
        varying = {(name, "varies") for name in held}
        study.parameters = tuple(parameter for parameter in self.parameters if parameter.name not in held)
        study.terms, study.prior_terms = (
            tuple(each for each in terms if self.forward.numbers.terms[each.name].origin[:2] not in varying)
            for terms in (self.terms, self.prior_terms)
        )
        study.settings = references.without_parameters(self.settings, held)
        return study

    def field_model(self, purpose: str) -> FieldModel:
        """The forward model, for a purpose that needs its fields or its budgets."""
        if not isinstance(self.forward, FieldModel):
            raise InputError(
                f"{self.path}: {purpose} needs concentrations all along the estuary, and the model "
                f"{self.forward.name!r} gives values at the samples only. Leave that step out."
            )
        return self.forward

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {len(self._samples)} samples, {len(self.parameters)} free parameters>"

    def _problem(self, period: Period, parameters: Sequence[Parameter]) -> Problem:
        rows = rows_of(self._samples, period)
        observations = self.observations.iloc[rows]
        present = dict.fromkeys(zip(observations["source"], observations["variable"], strict=True))
        errors = {key: each.to_model() for key in present if (each := self.settings.errors_of(*key)) is not None}
        if period != "calibration" and len(rows_of(self._samples, "calibration")):
            # What is chosen from the data is chosen from the calibration's.
            chosen = {(g.source, g.variable): g.model for g in self._problem("calibration", ()).likelihood.groups}
            errors |= {
                key: chosen[key] for key in errors.keys() & chosen.keys() if errors[key].distribution == "automatic"
            }
        return Problem(
            parameters,
            self.forward.predictor(rows, period),
            observations,
            errors,
            outputs=self.forward.outputs(rows, period, self.variables),
            fingerprint=hashlib.sha256(f"{self.fingerprint}{period}{parameters!r}".encode()).hexdigest(),
        )

    def _within_range(self, name: str) -> bool:
        lower, upper = self.forward.numbers.all[name].plausible
        return lower <= self.values[name] <= upper

    def _digest(self) -> str:
        """Changes with anything that changes a prediction or a likelihood, and with nothing else."""
        ignored = _OUTSIDE_THE_FINGERPRINT | {key for analysis in ANALYSES.values() for key in analysis.settings}
        described = self.settings.model_dump(mode="json", exclude=ignored)
        for files in described["sources"].values():
            for file in files:
                del file["credit"]
        parts = [described, self.values, self.inputs.hashes, metadata.version("estuary-calibrate")]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _read_inputs(settings: StudySettings, folder: Path, units: Mapping[str, str], faults: Faults) -> Inputs:
    """If the sources cannot be read together, each is tried alone, and the checks go on with those that are sound."""
    with faults.at():
        return Inputs(settings, folder, units)
    sound = {}
    for name, files in settings.sources.items():
        with faults.at(f"sources.{name}"):
            Inputs(settings.model_copy(update={"sources": {name: files}, "exclude": ()}), folder, units)
            sound[name] = files
    inputs = Inputs(settings.model_copy(update={"sources": sound, "exclude": ()}), folder, units)
    inputs.absent |= settings.sources.keys() - sound.keys()
    return inputs
