"""Where the mass comes from and goes to."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reports import wording
from reports.blocks import Block, Figure, Table, intervals, numbers, texts, units
from reports.panels import (
    GREY,
    INK,
    ORANGE,
    SKY,
    Axis,
    Mark,
    Panel,
    Style,
    bars,
    line,
    points,
    ranked_panel,
    rule,
    segments,
    series_style,
)
from reports.run import Run

_MOST_LINES = 6
_SOURCES = {"sample": "the posterior", "fit": "the best fit", "simulate": "the study’s values"}


def indicators(run: Run) -> Iterator[Block]:
    step = run.best("indicators.csv", "sample", "fit", "simulate")
    if (table := run.table(f"{step}/indicators.csv")).empty:
        return
    if step == "sample":
        values = [numbers("Median", table["q50"]), intervals("90% interval", table["q05"], table["q95"])]
    else:
        values = [numbers("Value", table["value"])]
    labels = texts("Quantity", map(wording.sentence_case, table["label"]))
    yield Table("Key figures", f"From {_SOURCES[step]}.", [step], [labels, *values, units(table)])


def whole_estuary(run: Run) -> Iterator[Block]:
    step = run.best("budget.csv", "sample", "fit", "simulate")
    if (budget := run.table(f"{step}/budget.csv")).empty:
        return
    budget = budget.rename(columns={"q50": "value"}).astype({"year": str})
    panels = []
    for variable, part in budget.groupby("variable", sort=False):
        part = part[part["term"].isin(part["term"][part["value"] != 0])]
        if not part.empty:
            names, marks = _terms(part)
            label = wording.with_unit("Loss (−) or gain (+)", part["unit"].iloc[0])
            panels.append(ranked_panel(run.label(str(variable)), label, names, marks))
    yield Figure(
        "Budgets of the whole estuary",
        f"From {_SOURCES[step]}. Bars are means over the modelled years. “Upstream” and “downstream” are the net "
        "transport across each boundary. Terms that are always zero are left out."
        + (" The intervals cover the free parameters, not errors in forcing or structure." if step == "sample" else ""),
        [step],
        [panels],
    )
    terms = budget.drop_duplicates(["variable", "term"])
    columns = [
        texts("Variable", map(run.label, terms["variable"].astype(str))),
        texts("Term", map(wording.words, terms["term"])),
    ]
    for year, part in budget.groupby("year", sort=False):
        part = terms[["variable", "term"]].merge(part.drop_duplicates(["variable", "term"]), how="left")
        columns.append(numbers(wording.sentence_case(str(year)), part["value"]))
        if "q05" in part:
            columns.append(intervals("90% interval", part["q05"], part["q95"]))
    yield Table("Budgets by year", "Gains are positive.", [step], [*columns, units(terms)], folded=True)


def along_estuary(run: Run) -> Iterator[Block]:
    step = run.best("budget_along.csv", "fit", "simulate")
    budget = run.table(f"{step}/budget_along.csv")
    panels = []
    for variable, part in () if budget.empty else budget.groupby("variable", sort=False):
        terms = part.pivot_table("value", "position", "term", aggfunc="sum", sort=False).sort_index()
        sizes = terms.abs().sum()
        largest = sizes[sizes > 0].nlargest(_MOST_LINES).index
        marks = [rule(y=0)]
        for index, term in enumerate(term for term in terms if term in largest):
            marks.append(line(terms.index, terms[term], series_style(index, wording.words(str(term)))))
        if (sizes > 0).sum() > _MOST_LINES:
            marks.append(line(terms.index, terms.drop(columns=largest).sum(axis=1), Style(GREY, "all others", width=1)))
        if len(largest):
            y = Axis(wording.unit(part["unit"].iloc[0]))
            panels.append(Panel(run.label(str(variable)), Axis(run.position_label), y, marks))
    if panels:
        caption = f"From {_SOURCES[step]}, as means over the years. Gains are positive."
        yield Figure("Budgets along the estuary", caption, [step], [panels], key_each=True)


def residence(run: Run) -> Iterator[Block]:
    if not (times := run.table("simulate/residence.csv")).empty:
        marks = [line(times["position"], times["days"], Style(INK)), rule(y=0)]
        panel = Panel("Residence time", Axis(run.position_label), Axis("Days"), marks)
        caption = "How long water that starts at each place stays in the estuary, at the study’s values."
        yield Figure("Residence time", caption, ["simulate"], [[panel]])


def _terms(budget: pd.DataFrame) -> tuple[list[str], list[Mark]]:
    yearly = budget[budget["year"] != "mean"]
    whole = budget[budget["year"] == "mean"]
    means = (yearly if whole.empty else whole).groupby("term", sort=False)["value"].mean()
    row_of = {term: row for row, term in enumerate(means.index)}
    marks = [
        bars(means.where(means > 0), Style(SKY, "gain")),
        bars(means.where(means < 0), Style(ORANGE, "loss")),
        rule(x=0),
    ]
    years = {year: index for index, year in enumerate(yearly["year"].unique())}
    # Years run from the top of a bar to its bottom.
    row = yearly["term"].map(row_of) + 0.55 * ((yearly["year"].map(years) + 0.5) / max(1, len(years)) - 0.5)
    if len(years) > 1:
        marks.append(points(yearly["value"], row, Style(INK, "single years", size=1.3)))
    if "q05" in budget:
        shown, at = (yearly, row) if whole.empty else (whole, whole["term"].map(row_of))
        marks.append(segments(shown["q05"], shown["q95"], at, at, Style(INK, "90% interval", width=0.9)))
    return [wording.words(term) for term in np.asarray(means.index)], marks
