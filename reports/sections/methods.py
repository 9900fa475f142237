"""A paragraph for a paper's methods: the model, the data, the fit and the posterior, and what other sections add."""

from __future__ import annotations

from collections.abc import Iterator

from reports import references, wording
from reports.blocks import Block, Text
from reports.folder.run import Run
from reports.plot.estimates import of_kind
from reports.sections import Method, Section, all_sections

_MODELS = {
    "hofmann": ("Hofmann et al. (2008)", references.HOFMANN),
    "moses": ("Soetaert and Herman (1995)", references.SOETAERT),
    "moses-ecosystem": ("Soetaert, Herman and Scholten (report EM-3)", references.MOSES),
    "somville": ("Somville, Billen and Smitz", references.SOMVILLE),
}
_DISTRIBUTIONS = {
    "automatic": "of a form chosen from the calibration data",
    "student_t": "Student-t",
    "log_student_t": "log-Student-t",
    "huber": "Huber-distributed",
}


def paragraph(run: Run) -> Iterator[Block]:
    methods = [method for section in all_sections() if section.methods for method in section.methods(run)]
    methods.sort(key=lambda method: method.order)
    if methods:
        version = run.manifest.get("versions", {}).get("estuary-calibrate", "")
        software = f"All analyses were made with {f'estuary-calibrate {version}'.strip()}."
        stale = [name for name, step in run.steps.items() if step.outdated]
        yield Text("", " ".join([*(method.text for method in methods), software]))
        yield Text("", f"The paragraph leaves out what is outdated: {wording.listed(stale)}." * bool(stale))
        yield Text("References", "", items=sorted({each for method in methods for each in method.references}))


def methods(run: Run) -> Iterator[Method]:
    for describe in (_model, _data, _errors, _fit, _posterior):
        yield from describe(run)


def _model(run: Run) -> Iterator[Method]:
    name, time, grid = (run.setting("data", key) for key in ("model", "time", "grid"))
    if not isinstance(name, str):
        return
    if not (time and grid):
        yield Method(10, "The model was an external program." if name == "program" else f"The model was “{name}”.")
        return
    author, *sources = _MODELS.get(name, ("",))
    text = "The estuary was simulated with the one-dimensional, tidally averaged model "
    text += f"of {author}" if author else f"“{name}”"
    text += f" in {grid['boxes']} boxes" if isinstance(grid.get("boxes"), int) else ""
    text += f", from {time['start']} to {time['end']}, "
    text += "at steady state." if time.get("steady") else f"with a time step of {time['step']:g} d."
    yield Method(10, text, sources)


def _data(run: Run) -> Iterator[Method]:
    if (samples := run.table("data/observations.csv")).empty:
        return
    variables = [wording.in_sentence(run.display.label(name)) for name in run.display.in_order(samples["variable"])]
    parts = [
        f"{len(part):,}{f' from {years}' if (years := wording.years(part['time'])) else ''} for {period}"
        for period, part in samples.groupby("period")
    ]
    kind = "synthetic values" if run.synthetic else "measurements"
    text = f"The data were {kind} of {wording.listed(variables)}: {wording.listed(parts)}."
    if censored := int((samples["limit"] != "").sum()):
        text += f" Values beyond a detection limit ({censored:,}) were treated as censored."
    yield Method(20, text)


def _errors(run: Run) -> Iterator[Method]:
    if not (run.current("fit") or run.current("sample")) or (errors := run.table("data/errors.csv")).empty:
        return
    kinds: dict[str, list[str]] = {}
    for source, variable, kind, correlated in errors[["source", "variable", "distribution", "correlated"]].to_numpy():
        kind = _DISTRIBUTIONS.get(kind, kind) + " and correlated" * correlated
        name = wording.in_sentence(run.display.label(variable))
        kinds.setdefault(kind, []).append(name + f" ({source})" * (errors["source"].nunique() > 1))
    parts = [kind + f" for {wording.listed(names)}" * (len(kinds) > 1) for kind, names in kinds.items()]
    yield Method(35, f"Errors were taken to be {'; '.join(parts)}.")


def _fit(run: Run) -> Iterator[Method]:
    if not run.current("fit") or (table := run.table("fit/parameters.csv")).empty:
        return
    starts, settings = run.table("fit/starts.csv"), run.setting("fit", "fit") or {}
    searches = {stage.get("method") or settings["method"] for stage in settings.get("stages") or [{}] if settings}
    names = [
        "trust-region least squares (Branch et al., 1999)" if each == "least_squares" else f"“{wording.words(each)}”"
        for each in sorted(searches)
    ]
    count = len(of_kind(table))
    text = f"{wording.counted(count, 'parameter')} {'was' if count == 1 else 'were'} fitted"
    text += f" by {wording.listed(names)}" * bool(names)
    if not starts.empty:
        stages = starts.groupby("stage").size()
        text += f", in {len(stages)} stages" * (len(stages) > 1)
        text += f", from {'up to ' * (stages.nunique() > 1)}{wording.counted(stages.max(), 'starting point')}"
    text += "."
    if settings.get("estimate", "central" if (run.setting("fit", "format") or 1) >= 2 else "mode") == "central":
        text += " Flat priors between two bounds entered by their normal scores, which keeps estimates off the bounds."
    if terms := len(of_kind(table, "input")):
        text += f" The uncertainty of the inputs was carried by {wording.counted(terms, 'term')} with normal priors."
    yield Method(40, f"Next, {text}", [references.BRANCH] * ("least_squares" in searches))


def _posterior(run: Run) -> Iterator[Method]:
    if not run.current("sample") or (summary := run.table("sample/summary.csv")).empty:
        return
    effort = run.sampler
    runs = f", in {effort['runs']:,} model runs" if "runs" in effort else ""
    method = effort.get("method", "mcmc")
    if method == "laplace":
        text = f"approximated by a Gaussian at its mode and checked by importance weights (Vehtari et al., 2024){runs}."
        sources = [references.PARETO]
    elif method == "smoother":
        text = f"approximated with an iterative ensemble smoother (Chen and Oliver, 2013){runs}."
        sources = [references.CHEN]
    else:
        ensembles = f" in {effort['ensembles']} independent ensembles" if "ensembles" in effort else ""
        text = (
            f"sampled by Markov chain Monte Carlo{ensembles} with emcee (Foreman-Mackey et al., 2013){runs}. The "
            f"rank-normalised R-hat (Vehtari et al., 2021) was at most {summary['rhat'].max():.3f}, and the effective "
            f"sample size at least {summary[['ess', 'ess_tail']].min().min():,.0f}."
        )
        sources = [references.EMCEE, references.VEHTARI]
    text += " This fell short of the targets that were set." * (not run.steps["sample"].converged)
    yield Method(50, f"The posterior was {text} Intervals are central and hold 90%.", sources)


SECTION = Section(
    "Methods", 48, [paragraph], folded=True, about="a paragraph with references, for a paper", methods=methods
)
