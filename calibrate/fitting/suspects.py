"""Suspect samples as a user meets them: a table, warnings, and the line of a study file that excludes them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from calibrate.fitting.differences import Array
from calibrate.likelihood import Likelihood

SHOWN = 5
_SAMPLE = ["source", "station", "position", "time", "variable", "value", "unit", "limit"]
_BLANK: dict[str, Any] = {
    "moves": "",
    "shift": 0.0,
    "estimate": np.nan,
    "without": np.nan,
    "also_moves": "",
    "refitted": False,
}
COLUMNS = ["row", *_SAMPLE, "predicted", "score", "implausible", "influential", *_BLANK, "exclude"]


def suspects_table(
    observations: pd.DataFrame, predictions: Array, records: Sequence[Mapping[str, Any]]
) -> pd.DataFrame:
    """A row for each sample, the implausible ones first, and then by their influence."""
    rows: dict[int, dict[str, Any]] = {}
    for record in sorted((_BLANK | dict(each) for each in records), key=lambda each: -abs(each["shift"])):
        # A sample that several stages use keeps its largest shift and its largest score.
        own = rows.setdefault(record["row"], record)
        own["implausible"] |= record["implausible"]
        own["score"] = max(own["score"], record["score"], key=abs)
    for row, own in rows.items():
        own |= {key: observations[key][row] for key in _SAMPLE}
        own |= {"predicted": predictions[row], "influential": abs(own["shift"]) > 1}
        own["exclude"] = _exclusion(observations, row)
    table = pd.DataFrame(sorted(rows.values(), key=lambda own: not own["implausible"]), columns=COLUMNS)
    return table.astype(dict.fromkeys(["implausible", "influential", "refitted"], bool))


def suspect_warnings(table: pd.DataFrame, likelihood: Likelihood) -> list[str]:
    """One text for the implausible samples, and one for those that are influential only."""
    texts = []
    if len(own := table[table["implausible"]]):
        subject = "One sample is" if len(own) == 1 else f"{len(own)} samples are"
        correlated = any(group.model.correlated and own["row"].isin(group.rows).any() for group in likelihood.groups)
        why = "Errors correlate, so a sample near the fit is named too if it is far out of line with its neighbours. "
        texts.append(
            f"{subject} implausible under the rest: {_described(own)}. {why * correlated}Nothing was left out. "
            f"Check the record, and if it is in error, {_how_to_exclude(own[:SHOWN])}"
        )
    if len(own := table[~table["implausible"]]):
        subject = "one sample that is" if len(own) == 1 else f"each of {len(own)} samples that are"
        texts.append(
            f"A result moves by more than its standard error without {subject} plausible: {_described(own)}. "
            f"That is no reason to drop a sample. To see the fit without, {_how_to_exclude(own[:1])}"
        )
    return texts


def _described(table: pd.DataFrame) -> str:
    texts = [_sample(own) for own in table[:SHOWN].to_dict("records")]
    return "; ".join(texts) + f"; and {len(table) - SHOWN} more in the table of suspects" * (len(table) > SHOWN)


def _sample(own: Mapping[Any, Any]) -> str:
    place = own["station"] or ("" if pd.isna(own["position"]) else f"km {own['position']:g}")
    date = f"{own['time']:%Y-%m-%d}" if isinstance(own["time"], pd.Timestamp) else ""
    label = ", ".join(str(part) for part in (own["source"], place, date) if part)
    value = f"{own['limit']}{own['value']:.4g}" + f" {own['unit']}" * (own["unit"] not in ("", "1"))
    label = label or f"observation {own['row']}, counting from 0"
    text = f"{own['variable'] or 'value'} {value} ({label})"
    text += f", where the fit gives {own['predicted']:.4g}"
    if own["influential"]:
        text += (
            f", and without which {own['moves']} goes from {own['estimate']:.4g} to "
            f"{'about ' * (not own['refitted'])}{own['without']:.4g} ({abs(own['shift']):.1f} standard errors)"
        )
    return text


def _how_to_exclude(table: pd.DataFrame) -> str:
    if table["exclude"].all():
        return f"put this line at the top of the study file: exclude = [{', '.join(table['exclude'])}]"
    return f"use problem.select(rows=~problem.observations.index.isin({table['row'].tolist()}))."


def _exclusion(observations: pd.DataFrame, row: int) -> str:
    """The entry of a study's `exclude` for a sample; empty if it cannot be named so."""
    own, keys = observations.loc[row], {}
    same = (observations["source"] == own["source"]) & (observations["variable"] == own["variable"])
    if own["station"]:
        keys["station"] = _quoted(own["station"])
        same &= observations["station"] == own["station"]
    if isinstance(own["time"], pd.Timestamp):
        same &= observations["time"].dt.floor("D") == own["time"].floor("D")
    # No more than it takes to leave the others in.
    if pd.notna(own["position"]) and (not own["station"] or observations["position"][same].nunique() > 1):
        keys["position"] = f"{own['position']:.7g}"
        same &= observations["position"] == own["position"]
    if isinstance(own["time"], pd.Timestamp):
        keys["date"] = f"{own['time']:%Y-%m-%dT%H:%M:%S}" if same.sum() > 1 else f"{own['time']:%Y-%m-%d}"
    if not (keys and own["source"]):
        return ""
    keys = {"source": _quoted(own["source"]), **keys, "variable": _quoted(own["variable"])}
    return "{ " + ", ".join(f"{key} = {value}" for key, value in keys.items()) + " }"


def _quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)  # a JSON string is a TOML string too
