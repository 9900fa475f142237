"""The tables of a drafted study, one function each."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from calibrate.drafting.files import DataFile
from calibrate.drafting.periods import Period
from calibrate.drafting.stations import Stations
from calibrate.drafting.toml_text import Text, unknown
from calibrate.options import listed
from calibrate.study.schema.study import station_key
from model import Model
from model.domain.recipes import derivable

_BOXES = 40
_FEWEST_SAMPLES = 3
_NEEDED = {"salinity": "", "NH4": "mg N/l", "NO3": "mg N/l", "O2": "mg/l"}
_CARBONATE = {"pH", "TA", "DIC", "HCO3", "pCO2"}
_PARTS_OF_TOC = {"DOC", "POC", "particulate_N", "BOD"}
_SALT = {"salinity", "chlorinity"}
# A parameter, and the variables of which any one can tell something of it.
_FREE = {
    "nitrification_rate": ({"NH4"}, {"value": 0.1, "lower": 0.003, "upper": 1}),
    "fast_mineralisation_rate": ({"BOD", "TOC", "POC", "particulate_N"}, {}),
    "piston_velocity": ({"O2", "pCO2"}, {}),
    "production_rate": ({"O2"}, {}),
    "bed_oxygen_demand": ({"O2"}, {}),
    "bed_nitrate_velocity": ({"NO3", "NOx"}, {}),
}


@dataclass(frozen=True)
class End:
    """A boundary: its station (by key), the source of each variable that it supplies, and the states that follow."""

    key: str
    name: str
    measured: dict[str, str]
    states: Collection[str]


def boundaries(model: Model, samples: pd.DataFrame, stations: Stations) -> list[End]:
    ends = []
    for key, name in stations.ends["name"].items():
        own = samples[(samples["station"].map(station_key) == key) & samples["named"]]
        counts = own.groupby(["variable", "source"])["time"].nunique().sort_values(kind="stable").reset_index()
        sources = {v: s for v, s, count in counts.itertuples(index=False) if count >= _FEWEST_SAMPLES}
        # Beside TOC, a part of it would give the rest as a difference, which errors of analysis can make negative.
        states = derivable(model, sources.keys() - (_PARTS_OF_TOC if "TOC" in sources else set()))
        used = {variable for needs in states.values() for variable in needs}
        ends.append(End(str(key), name, {v: sources[v] for v in model.observables if v in used}, states))
    if not (ends := ends or [End("", "", {}, ())] * 2) or all(len(_CARBONATE & set(end.measured)) >= 2 for end in ends):
        return ends
    # Half a carbonate system is of no use, and both ends must give it or neither.
    return [End(e.key, e.name, {v: s for v, s in e.measured.items() if v not in _CARBONATE}, e.states) for e in ends]


def scored_variables(samples: pd.DataFrame, ends: Sequence[End]) -> list[str]:
    inside = samples[~(samples["station"].map(station_key).isin([end.key for end in ends]) & samples["named"])]
    present = list((inside if len(inside) else samples)["variable"].unique())
    if "salinity" in present and "chlorinity" in present:  # the same information would count twice
        present.remove("chlorinity")
    return [name for name in present if name not in _CARBONATE or _CARBONATE & set(ends[0].measured)]


def write_time(text: Text, period: Period) -> None:
    text.table("time", comment=period.remark)
    text.set("start", period.start)
    text.set("end", period.end)
    text.set("step", 0.5, "days; `calibrate check` says whether that is short enough")
    text.set("spin_up", 180, "days")
    if period.held_out is not None:
        text.table("periods", comment="The fit never sees these samples, so they show how well it predicts.")
        text.set("validation", [period.held_out])


def write_grid(text: Text, stations: Stations, sections: tuple[str, pd.DataFrame] | None) -> None:
    text.table("grid", comment="From the upstream station to the downstream one. Positions are km, rising seaward.")
    first, last = (round(km, 2) for km in stations.ends["position"]) if len(stations.ends) else (math.nan, math.nan)
    if sections is None:
        text.set("area", unknown("the usual cross-section in m2"), 'or, for area and depth, sections = "FILE"')
        text.set("depth", unknown("the mean depth in m"))
        text.set("assumed", True, "so that the intervals allow for errors in area and depth")
    elif stations.reverse_from is None:
        text.set("sections", sections[0], "its distances must count as those of the stations do")
    else:
        text.set("sections", {"file": sections[0], "reverse_from": stations.reverse_from})
    if first < last:
        text.set("start", first)
        text.set("length", round(last - first, 2))
    else:
        text.set("length", unknown("km from the upstream station, at km 0, to the downstream one"))
    text.set("boxes", _BOXES)


def write_forcing(text: Text, samples: pd.DataFrame, unread: Sequence[str]) -> None:
    text.table("transport")
    flows = samples[samples["variable"] == "discharge"].groupby(["source", "station"]).size().index
    series = [{"source": source} | ({"station": station} if station else {}) for source, station in flows]
    if len(series) == 1:
        text.set("discharge", series[0])
    else:
        offers = [", ".join(f'{k} = "{v}"' for k, v in each.items()) for each in series[:6]]
        offers += [f'source = "{name}"' for name in unread]
        ways = ", or ".join(["a number in m3/s", *(f"{{ {offer} }}" for offer in offers or ['file = "FILE"'])])
        text.set("discharge", unknown(f"the fresh water at the upstream end: {ways}"))
    text.set("dispersion", {"value": 200, "assumed": True}, "m2/s; only a start, if it is under [parameters]")
    text.table("forcing")
    sources = samples["source"][samples["variable"] == "temperature"].mode()
    if len(sources):
        text.set("temperature", {"source": sources[0]})
    else:
        text.set("temperature", unknown("of the water, in degC: a number, or { monthly = [twelve values] }"))


def write_boundaries(text: Text, ends: Sequence[End]) -> None:
    for side, end in zip(("upstream", "downstream"), ends, strict=True):
        text.table(
            side, comment=f"The samples of {end.name} are the boundary, and are not scored." * bool(end.measured)
        )
        for variable, source in end.measured.items():
            text.set(variable, {"source": source, "station": end.name})
        for state, unit in _NEEDED.items():
            if state not in end.states:
                written = (
                    f'{{ value = ..., unit = "{unit}", assumed = true }}' if unit else "{ value = ..., assumed = true }"
                )
                text.set(state, unknown(f"{state} at the {side} end, as {written}"))
    if not _CARBONATE & set(ends[0].measured):
        text.comment("To score pH or alkalinity and get CO2, give two of pH, TA and DIC at both ends, and `use` them.")


def write_stations(text: Text, stations: Stations) -> None:
    text.table("stations", comment="In km. The samples of a station that is not listed are left out, and counted.")
    for row in stations.table.to_dict("records"):
        salinity = "" if math.isnan(row["salinity"]) else f"salinity about {row['salinity']:.2g}"
        if row["name"] and row["name"] != f"km {row['position']:g}":
            km = unknown("its km, or remove this line") if math.isnan(row["position"]) else round(row["position"], 2)
            remark = "; ".join(filter(None, [row["off"], salinity]))
            text.set((row["name"],), "?" if row["off"] and isinstance(km, str) else km, remark, off=bool(row["off"]))


def write_source(text: Text, path: str, file: DataFile, scored: Sequence[str], stations: Stations) -> None:
    text.set("file", path)
    for name, setting in file.settings.items():
        for inner, given in setting.items() if isinstance(setting, dict) else [(None, setting)]:
            remark = "the model does not predict these" * (name == "ignore")
            text.set((name,) if inner is None else (name, inner), given, remark)
    for key, question in file.questions.items():
        text.set(key, question)
    if file.reading is not None:
        present = list(file.reading.table["variable"].unique())
        if stations.reverse_from is not None and file.reading.table["position"].notna().any():
            text.set("reverse_from", stations.reverse_from)
        others = [name for name in present if name not in scored]
        text.set(
            "use", [name for name in present if name in scored], f"it also has {listed(others, 12)}" * bool(others)
        )


def write_parameters(text: Text, scored: Collection[str]) -> None:
    text.table(
        "parameters", comment="A first set. {} takes the model's own range, and `calibrate screen` ranks others."
    )
    if _SALT & set(scored):
        text.set("transport.dispersion", {"lower": 10, "upper": 5000, "log": True, "varies": ["position"]})
    for name, (variables, settings) in _FREE.items():
        if variables & set(scored):
            text.set(name, settings)
