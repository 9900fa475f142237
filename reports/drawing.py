"""Panels to SVG. One matplotlib axes serves them all, since making an axes costs more than drawing it."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.text import Text

from reports import wording
from reports.panels import GREY, INK, VERMILION, Axis, Floats, Mark, Panel, Surface
from reports.scales import Scale, placed, scale

_FONT_SIZE = 9.0
_CHARACTER = 0.53 * _FONT_SIZE
_MOST_VECTOR_POINTS = 1500
_SETTINGS: dict[Any, Any] = {
    # Text stays text: the browser draws it, in any script, and a "$" is a dollar.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "svg.hashsalt": "panel",
    "font.size": _FONT_SIZE,
    "text.color": INK,
    "lines.solid_capstyle": "butt",
    "path.simplify_threshold": 0.05,
}


class Easel:
    def __init__(self) -> None:
        self._figure = Figure(dpi=72)
        self._canvas = FigureCanvasSVG(self._figure)
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._axes.set_title("", y=1)  # a stated height spares the search for one
        self._artists: list[Artist] = []

    def draw(self, panel: Panel) -> bytes:
        marks = [replace(mark, x=placed(panel.x, mark.x), y=placed(panel.y, mark.y)) for mark in panel.marks]
        xs, ys = [mark.x for mark in marks], [mark.y for mark in marks]
        if panel.surface is not None:
            xs, ys = [panel.surface.x], [panel.surface.y]
        margin = 0.04 if panel.surface is None else 0.0

        top, bottom = panel.height - 22, 34.0 + 28 * panel.x.upright_ticks
        y = scale(panel.y, ys, (top - bottom) / 19, margin=margin)
        left = max(44.0, _width(y.labels) + (24 if panel.y.label else 12))
        right = panel.width - (12 if panel.surface is None else 54)
        x = scale(panel.x, xs, (right - left) / 31, margin=margin)

        self._figure.set_size_inches(panel.width / 72, panel.height / 72)
        width, height = right - left, top - bottom
        self._box = (left, right, bottom, top)
        self._axes.set_position((left / panel.width, bottom / panel.height, width / panel.width, height / panel.height))
        self._axes.set_xlim(x.limits)
        self._axes.set_ylim(y.limits)
        self._size = (panel.width, panel.height)
        try:
            self._frame(panel, x, y)
            if panel.surface is not None:
                self._surface(panel.surface, x, y)
            for mark in marks:
                self._mark(mark, x, y)
            output = io.BytesIO()
            self._figure.set_dpi(216)  # for what is drawn as pixels
            self._canvas.print_svg(output, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        finally:
            while self._artists:
                self._artists.pop().remove()
        return _compact(output.getvalue())

    def _frame(self, panel: Panel, x: Scale, y: Scale) -> None:
        left, right, bottom, top = self._box
        across = [left + (right - left) * _share(tick, x) for tick in x.ticks]
        up = [bottom + (top - bottom) * _share(tick, y) for tick in y.ticks]
        if panel.grid and panel.surface is None:
            grid = [((at, bottom), (at, top)) for at in across] + [((left, at), (right, at)) for at in up]
            self._strokes(grid, "#e9edf1", zorder=-1)
        ticks = [((at, bottom), (at, bottom - 3)) for at in across] + [((left, at), (left - 3, at)) for at in up]
        self._strokes([((left, top), (left, bottom)), ((left, bottom), (right, bottom)), *ticks], GREY)
        for at, label in zip(across, x.labels, strict=True):
            if panel.x.upright_ticks:
                self._text(at + 3, bottom - 5, label, ha="right", rotation=90)
            else:
                self._text(min(at, panel.width - _width([label]) / 2 - 1), bottom - 13, label, ha="center")
        for at, label in zip(up, y.labels, strict=True):
            self._text(left - 5, at - 3, label, ha="right")
        half = _width([panel.x.label]) / 2
        middle = max(panel.width / 2, min((left + right) / 2, panel.width - half - 4))
        self._text(middle, 7, panel.x.label, panel.width - 6, ha="center")
        self._text(10, (bottom + top) / 2, panel.y.label, top - bottom + 40, ha="center", rotation=90)
        stamp = _width([panel.stamp]) * 0.85
        self._text(2, panel.height - 13, panel.title, (panel.width - 10 - stamp) / 1.07, weight="bold")
        self._text(panel.width - 4, panel.height - 13, panel.stamp, ha="right", size=7.5, color=VERMILION)

    def _mark(self, mark: Mark, x: Scale, y: Scale) -> None:
        style = mark.style
        artist: Artist
        if mark.kind == "text":
            left, right, bottom, top = self._box
            at = left + (right - left) * _share(mark.x[0], x), bottom + (top - bottom) * _share(mark.y[0], y)
            self._text(*at, mark.text, self._size[0] - at[0], color=style.colour)
            return
        if mark.kind == "area":
            vertices = np.column_stack([mark.x, mark.y])
            gaps = np.isnan(vertices).any(axis=1)
            pieces = [piece[~np.isnan(piece).any(axis=1)] for piece in np.split(vertices, np.flatnonzero(gaps))]
            artist = PolyCollection([piece for piece in pieces if len(piece) > 2], facecolor=style.colour, linewidth=0)
        elif mark.kind == "points":
            artist = Line2D(mark.x, mark.y, linestyle="none", marker=style.marker, markersize=style.size)
            artist.set(markeredgecolor=style.colour, markerfacecolor=style.colour if style.filled else "none")
            artist.set(markeredgewidth=0.8, rasterized=len(mark.x) > _MOST_VECTOR_POINTS)
        else:
            across, up = _spanning(mark, x, y) if mark.kind == "rule" else (mark.x, mark.y)
            artist = Line2D(across, up, color=style.colour, linestyle=style.dash, linewidth=style.width)
        artist.set_alpha(style.opacity)
        artist.set_zorder(2)  # one level, so that marks lie in the order given
        self._artists.append(self._axes.add_artist(artist))

    def _surface(self, surface: Surface, x: Scale, y: Scale) -> None:
        colours = scale(Axis(), [surface.values.ravel()], 5, margin=0)
        # Resampled, because neither boxes nor times need be evenly spaced.
        pixels = surface.values[np.ix_(_nearest(surface.y, y.limits, 120), _nearest(surface.x, x.limits, 240))]
        left, right, bottom, top = self._box
        self._image(pixels, colours, (left, right, bottom, top))
        self._image(np.linspace(*colours.limits, 64)[:, None], colours, (right + 5, right + 12, bottom, top))
        for tick, label in zip(colours.ticks, colours.labels, strict=True):
            self._text(right + 14, bottom + (top - bottom) * _share(tick, colours) - 3, label, 30, size=8)
        self._text(right + 50, (bottom + top) / 2, surface.label, top - bottom, ha="center", rotation=90, size=8)

    def _image(self, values: Floats, colours: Scale, box: tuple[float, float, float, float]) -> None:
        corners = np.reshape(box, (2, 2)).T / self._size
        (x0, y0), (x1, y1) = (self._figure.transFigure - self._axes.transData).transform(corners)
        image = AxesImage(self._axes, cmap="cividis", origin="lower", interpolation="none", extent=(x0, x1, y0, y1))
        image.set_data(values)
        image.set_clim(*colours.limits)
        self._artists.append(self._axes.add_image(image))
        image.set_clip_on(False)

    def _strokes(self, strokes: list[Any], colour: str, zorder: float = 3) -> None:
        vertices = np.array([[*stroke, (np.nan, np.nan)] for stroke in strokes]).reshape(-1, 2) / self._size
        artist = Line2D(*vertices.T, color=colour, linewidth=0.6, zorder=zorder)
        self._artists.append(self._figure.add_artist(artist))

    def _text(
        self, x: float, y: float, content: str, room: float = np.inf, size: float = _FONT_SIZE, **style: Any
    ) -> None:
        content = "".join(character if character.isprintable() else " " for character in content)
        if not content:
            return
        if (needed := _width([content]) * size / _FONT_SIZE) > room:
            size *= max(0.8, room / needed)
            content = wording.shortened(content, int(room / (_CHARACTER * size / _FONT_SIZE) + 0.01))
        artist = Text(x / self._size[0], y / self._size[1], content, size=size, rotation_mode="anchor", **style)
        self._artists.append(self._figure.add_artist(artist))


@contextmanager
def easel() -> Iterator[Easel]:
    """Draws the same whatever the user's matplotlibrc says."""
    defaults: dict[Any, Any] = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Easel()


def _width(labels: list[str]) -> float:
    return _CHARACTER * max(map(len, labels), default=0)


def _share(value: float, along: Scale) -> float:
    return (value - along.limits[0]) / (along.limits[1] - along.limits[0])


def _nearest(coordinates: Floats, limits: tuple[float, float], count: int) -> Any:
    order = np.argsort(coordinates)
    edges = (coordinates[order][1:] + coordinates[order][:-1]) / 2
    return order[np.searchsorted(edges, np.linspace(*limits, count))]


def _spanning(mark: Mark, x: Scale, y: Scale) -> tuple[list[float], list[float]]:
    strokes = [((at, at), y.limits) for at in mark.x] + [(x.limits, (at, at)) for at in mark.y]
    return (
        [value for across, _ in strokes for value in (*across, np.nan)],
        [value for _, up in strokes for value in (*up, np.nan)],
    )


def _compact(svg: bytes) -> bytes:
    """Drop what a browser does not need: the prologue, indentation, group names and millionths of a point."""
    source = svg.decode()
    source = source[source.index("<svg") :]

    def tidy(tag: re.Match[str]) -> str:
        text = re.sub(r"\s+", " ", tag.group())
        return text if text.startswith("<image") else re.sub(r"(\.\d\d)\d+", r"\1", text)

    source = re.sub(r"<[^>]+>", tidy, re.sub(r">\s*\n\s*<", "><", source))
    source = re.sub(r'<g id="[^"]*"', "<g", source)
    source = re.sub(r"""(style="[^"]*?)'DejaVu Sans'[^;"]*""", r"\1Arial,Helvetica,sans-serif", source)
    return source.encode()
