"""Panels to SVG, fast enough to redo after every analysis.

One matplotlib axes draws the marks of all panels, since making an axes costs more than drawing on it. Labels are
plain SVG text for the browser to set: any script shows, a "$" is a dollar, and no time goes on measuring glyphs.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox, TransformedBbox

from reports.layout import Box, Layout, lay_out
from reports.panels import GREY, Floats, Mark, Panel, Style, Surface
from reports.scales import placed

_MOST_VECTOR_POINTS = 3000
_SETTINGS: dict[Any, Any] = {"svg.hashsalt": "panel", "path.simplify_threshold": 0.05, "path.snap": False}


class Easel:
    """Its axes fills the panel and counts in points, from the lower left."""

    def __init__(self) -> None:
        self._figure = Figure(frameon=False)
        self._canvas = FigureCanvasSVG(self._figure)
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._axes.set_title("", y=1)  # a stated height spares the search for one
        self._artists: list[Artist] = []

    def draw(self, panel: Panel) -> bytes:
        marks = [replace(mark, x=placed(panel.x, mark.x), y=placed(panel.y, mark.y)) for mark in panel.marks]
        layout = lay_out(replace(panel, marks=marks))
        self._figure.set_size_inches(panel.width / 72, panel.height / 72)
        self._axes.set(xlim=(0, panel.width), ylim=(0, panel.height))
        output = io.StringIO()
        try:
            if panel.surface is not None:
                self._surface(panel.surface, layout)
            elif panel.grid:
                self._add(_stroke(*layout.grid(), Style("#e9edf1", width=0.6)))
            for mark in marks:
                if mark.visible and mark.kind != "text":
                    self._add(_artist(mark, layout), layout.box)
            self._add(_stroke(*layout.frame(), Style(GREY, width=0.6)))
            self._figure.set_dpi(216)  # for what is drawn as pixels
            self._canvas.print_svg(output, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        finally:
            while self._artists:
                self._artists.pop().remove()
        return _compact(output.getvalue()).replace("</svg>", f"{layout.lettering()}</svg>").encode()

    def _add(self, artist: Artist, within: Box | None = None) -> None:
        artist.set_zorder(2)  # one level, so that marks lie in the order given
        self._artists.append(self._axes.add_artist(artist))
        if within is not None:
            corners = [(within.left, within.bottom), (within.right, within.top)]
            artist.set_clip_box(TransformedBbox(Bbox(corners), self._axes.transData))

    def _surface(self, surface: Surface, layout: Layout) -> None:
        # Resampled, because neither boxes nor times need be evenly spaced.
        rows, columns = _nearest(surface.y, layout.y.limits, 100), _nearest(surface.x, layout.x.limits, 200)
        ramp = np.linspace(*surface.limits, 64)[:, None]
        for values, box in ((surface.values[np.ix_(rows, columns)], layout.box), (ramp, layout.colour_bar)):
            image = AxesImage(self._axes, cmap="cividis", origin="lower", interpolation="none", extent=box)
            image.set_data(values)
            image.set_clim(*surface.limits)
            self._add(image)


@contextmanager
def easel() -> Iterator[Easel]:
    """Draws the same whatever the user's matplotlibrc says."""
    defaults: dict[Any, Any] = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _SETTINGS):
        yield Easel()


def _artist(mark: Mark, layout: Layout) -> Artist:
    x, y, style = layout.across(mark.x), layout.up(mark.y), mark.style
    if mark.kind == "rule":
        return _stroke(*layout.spanning(x, y), style)
    if mark.kind == "line":
        return _stroke(x, y, style)
    known = np.isfinite(x + y)
    vertices = np.column_stack([x, y])[known]
    if mark.kind == "points":
        artist = _markers(vertices, style)
        artist.set_rasterized(len(vertices) > _MOST_VECTOR_POINTS)
        return artist
    codes = np.where(np.r_[False, known[:-1]], Path.LINETO, Path.MOVETO)[known]
    return PathPatch(Path(vertices, codes), facecolor=style.colour, linewidth=0, alpha=style.opacity)


def _stroke(x: Floats, y: Floats, style: Style, cap: Any = "butt") -> Line2D:
    return Line2D(
        x, y, linewidth=style.width, linestyle=style.dash, color=style.colour, solid_capstyle=cap, alpha=style.opacity
    )


def _markers(centres: Floats, style: Style) -> Artist:
    """One path for them all: an SVG element for each would take most of the time and most of the page."""
    if style.marker == "o" and style.filled:
        ends = centres[:, None] + np.array([[-0.02, 0], [0.02, 0], [np.nan, np.nan]])
        return _stroke(
            ends[..., 0].ravel(),
            ends[..., 1].ravel(),
            Style(style.colour, width=style.size + 0.6, opacity=style.opacity),
            "round",
        )
    marker = MarkerStyle(style.marker)
    shape = marker.get_path().transformed(marker.get_transform())
    vertices = (centres[:, None] + style.size * np.asarray(shape.vertices)).reshape(-1, 2)
    path = Path(vertices, np.tile(np.asarray(shape.codes), len(centres)))
    return PathPatch(path, color=style.colour, fill=style.filled, linewidth=0.8, alpha=style.opacity)


def _nearest(coordinates: Floats, limits: tuple[float, float], count: int) -> Any:
    order = np.argsort(coordinates)
    edges = (coordinates[order][1:] + coordinates[order][:-1]) / 2
    return order[np.searchsorted(edges, np.linspace(*limits, count))]


def _compact(svg: str) -> str:
    """Drop what a browser does not need: the prologue, indentation, group names and millionths of a point."""
    svg = re.sub(r'<g id="[^"]*"', "<g", " ".join(svg[svg.index("<svg") :].split())).replace("> <", "><")
    svg = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(?<=\.\d\d)\d+| (?=[MLz])|(?<=[ML]) ", "", path.group()), svg)
    return svg.replace("<defs>", '<rect width="100%" height="100%" fill="#fff"/><defs>', 1)
