"""What a panel shows, as plain data. Equal panels have equal digests, so a drawing can be reused."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
INK, GREY, PALE = "#1f2933", "#7b8794", "#cbd2d9"

Dash = Literal["solid", "dashed", "dotted", "dashdot"]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Style:
    colour: str = INK
    label: str = ""
    dash: Dash = "solid"
    width: float = 1.3
    marker: str = "o"
    size: float = 3.6
    filled: bool = True
    opacity: float = 1.0

    def but(self, **changes: Any) -> Style:
        return replace(self, **changes)


def series_style(index: int, label: str) -> Style:
    """Differs from its neighbours in dashes too, for print in grey."""
    colours = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
    dashes: tuple[Dash, ...] = ("solid", "dashed", "dashdot", "dotted")
    return Style(colours[index % len(colours)], label, dashes[index % len(dashes)], width=1.5)


@dataclass(frozen=True)
class Mark:
    """`x` and `y` hold the vertices; a NaN lifts the pen. A "rule" spans the panel and gives only one of them."""

    kind: Literal["line", "points", "area", "rule", "text"]
    x: Floats
    y: Floats
    style: Style
    text: str = ""

    @property
    def visible(self) -> bool:
        return bool(np.isfinite(np.r_[self.x, self.y] if self.kind == "rule" else self.x + self.y).any())


def floats(values: Any) -> Floats:
    """Times become days since 1970."""
    array = np.atleast_1d(np.asarray(values))
    if array.dtype.kind == "M":
        return np.asarray((array - np.datetime64("1970-01-01")) / np.timedelta64(1, "D"), dtype=float)
    return array.astype(float)


def line(x: Any, y: Any, style: Style) -> Mark:
    return Mark("line", floats(x), floats(y), style)


def points(x: Any, y: Any, style: Style) -> Mark:
    return Mark("points", floats(x), floats(y), style)


def area(x: Any, y: Any, style: Style) -> Mark:
    return Mark("area", floats(x), floats(y), style)


def text(x: float, y: float, content: str, style: Style) -> Mark:
    return Mark("text", floats(x), floats(y), style, content)


def rule(*, x: Any = (), y: Any = (), style: Style = Style(GREY, width=0.7)) -> Mark:
    return Mark("rule", floats(x), floats(y), style)


def extent(*, x: Any) -> Mark:
    """Draws nothing, but makes the axis reach over `x`."""
    return points([np.min(x), np.max(x)], [np.nan, np.nan], Style())


def band(x: Any, low: Any, high: Any, style: Style) -> Mark:
    x, low, high = floats(x), floats(low), floats(high)
    known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
    pieces = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    return area(
        np.concatenate([np.r_[x[piece], x[piece][::-1], np.nan] for piece in pieces]),
        np.concatenate([np.r_[low[piece], high[piece][::-1], np.nan] for piece in pieces]),
        style,
    )


def _strokes(*vertices: Any) -> Floats:
    return np.column_stack(np.broadcast_arrays(*map(floats, vertices), np.nan)).ravel()


def segments(x0: Any, x1: Any, y0: Any, y1: Any, style: Style) -> Mark:
    return line(_strokes(x0, x1), _strokes(y0, y1), style)


def bars(lengths: Any, style: Style, *, thickness: float = 0.68) -> Mark:
    """One horizontal bar from zero for each row of a `rows` axis."""
    lengths = floats(lengths)
    row = np.flatnonzero(np.isfinite(lengths))
    top, bottom = row - thickness / 2, row + thickness / 2
    return area(_strokes(0, lengths[row], lengths[row], 0), _strokes(top, top, bottom, bottom), style)


@dataclass(frozen=True)
class Axis:
    label: str = ""
    scale: Literal["linear", "log", "time"] = "linear"
    limits: tuple[float, float] | None = None
    ticks: Sequence[tuple[float, str]] | None = None
    upright_ticks: bool = False


def rows(names: Sequence[str]) -> Axis:
    """One row for each name, from the top."""
    return Axis(limits=(len(names) - 0.4, -0.6), ticks=list(enumerate(names)))


@dataclass(frozen=True)
class Surface:
    """Values on (y, x), shown as colour."""

    x: Floats
    y: Floats
    values: Floats
    limits: tuple[float, float]
    label: str


@dataclass(frozen=True)
class Panel:
    """Sizes are in points; the page scales a panel to its columns."""

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark] = field(default_factory=list)
    surface: Surface | None = None
    height: float = 172
    columns: float = 1
    grid: bool = True
    stamp: str = ""

    @property
    def width(self) -> float:
        return 244 * self.columns

    def digest(self, salt: bytes) -> str:
        digest = hashlib.sha256(salt)
        _feed(digest, self)
        return digest.hexdigest()[:24]


def ranked_panel(title: str, label: str, names: Sequence[str], marks: Sequence[Mark], **options: Any) -> Panel:
    return Panel(title, Axis(label), rows(names), marks, height=62 + 13 * max(len(names), 2), **options)


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, np.ndarray):
        digest.update(repr(value.shape).encode() + value.tobytes())
    elif isinstance(value, Style | Axis):
        digest.update(ascii(value).encode())
    elif is_dataclass(value):
        for part in fields(value):
            _feed(digest, getattr(value, part.name))
    elif isinstance(value, list | tuple):
        for item in value:
            _feed(digest, item)
    else:
        digest.update(ascii(value).encode())
