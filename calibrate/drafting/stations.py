"""The stations of a draft: where they lie, and which two are its ends."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from calibrate.drafting.places import along_salinity, on_centre_line, wander
from calibrate.study.schema.study import station_key
from model.seawater import SALINITY_PER_CHLORINITY

_COORDINATES = ["latitude", "longitude"]
_FARTHEST_ASIDE, _MOST_WANDER = 5.0, 1.0  # km
_REGULAR = 0.5  # of the months in which the usual station was sampled
_MOST_IN_A_CHAIN = 400


@dataclass
class Stations:
    """`table` runs from the river to the sea, by key: name, position, salinity, regular, and `off`, why it is left out.

    `reverse_from` is the km from which the files' own distances must be taken to count, if they count from the sea.
    """

    table: pd.DataFrame
    assumptions: list[str] = field(default_factory=list)
    reverse_from: float | None = None

    @property
    def ends(self) -> pd.DataFrame:
        """The first and the last regular station, if their order is known."""
        usable = self.table[(self.table["off"] == "") & self.table["regular"]]
        placed = usable["position"].notna()
        ordered = usable[placed] if placed.sum() >= 2 else usable[usable["salinity"].notna()]
        return ordered.iloc[[0, -1] if len(ordered) >= 2 else []]


def place_stations(samples: pd.DataFrame, tables: list[pd.DataFrame], line: pd.DataFrame | None) -> Stations:
    """A table of stations has the last word, then the files' own distances, then coordinates."""
    table = _summary(samples)
    own = table["position"].notna()
    for given in tables:
        given = given.set_index(given["station"].map(station_key)).drop(columns="station")
        table.update(given[~given.index.duplicated()])
    stations, located = Stations(table), table[_COORDINATES].notna().all(axis=1)
    moving = table["position"].isna() & (table["wander"] > _MOST_WANDER)
    table.loc[moving, "off"] = "its place changes from one sample to the next"
    located &= ~moving
    if any("position" in given for given in tables) and line is None:
        table.loc[table["position"].isna(), "off"] = "not in the table of stations"
    elif line is not None:
        projected = on_centre_line(table[located & table["position"].isna()], line)
        table.update(projected[["position"]])
        for name, aside in projected["aside"][projected["aside"] > _FARTHEST_ASIDE].items():
            table.loc[str(name), "off"] = f"{aside:.0f} km from the centre line"
    elif (
        table["position"].isna().all() and 2 <= (known := located & table["salinity"].notna()).sum() <= _MOST_IN_A_CHAIN
    ):
        chained = known & table["regular"] if (known & table["regular"]).sum() >= 2 else known
        table["position"] = along_salinity(table[chained]).reindex(table.index)
        table.loc[located & table["position"].isna(), "off"] = "not on the way along which salinity rises"
        table.loc[located & ~chained, "off"] = "seldom sampled for salinity"
        stations.assumptions.append(
            "The stations' distances are straight lines between them, in the order of their salinity."
        )
    if table["position"].corr(table["salinity"].where(table["off"] == ""), method="spearman", min_periods=2) < 0:
        farthest = float(table["position"].max())
        table["position"] = farthest - table["position"]
        stations.reverse_from = farthest if own.any() else None
        stations.assumptions.append(
            f"Salinity falls with the given distances, so they are reversed from km {farthest:g}."
        )
    stations.table = table.sort_values(["position", "salinity"] if table["position"].notna().any() else "salinity")
    return stations


def _summary(samples: pd.DataFrame) -> pd.DataFrame:
    samples = samples.assign(key=samples["station"].map(station_key), month=samples["time"].dt.to_period("M"))
    table = samples.groupby("key", sort=False).agg(
        name=("station", "first"),
        months=("month", "nunique"),
        **{c: (c, "median") for c in ("position", *_COORDINATES)},
    )
    salt = samples[samples["variable"].isin(["salinity", "chlorinity"])]
    salinity = salt["value"] * np.where(salt["variable"] == "chlorinity", SALINITY_PER_CHLORINITY, 1)
    # Against the other stations of the same month, so that one sampled only in summer does not seem saltier.
    logs = np.log(salinity.clip(lower=0.01)).groupby([salt["key"], salt["month"]]).mean().unstack()
    level = logs.mean(axis=1)
    for _ in range(20):
        level = (logs - logs.sub(level, axis=0).mean()).mean(axis=1)
    regular = table["months"] >= _REGULAR * table["months"].quantile(0.75)
    return table.assign(
        salinity=np.exp(level), regular=regular, off="", wander=samples.groupby("key")[_COORDINATES].apply(wander)
    )
