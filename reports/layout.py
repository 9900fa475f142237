"""Where a panel's plot, ticks and labels go, in points from its lower left corner."""

from __future__ import annotations

import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from reports import wording
from reports.panels import INK, VERMILION, Axis, Floats, Panel, Style, floats, segments
from reports.scales import Scale, scale

_FONT_SIZE = 9.0
_CHARACTER = 0.52  # a generous mean width in Arial, as a share of the font size


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


@dataclass(frozen=True)
class Layout:
    panel: Panel
    box: Box
    x: Scale
    y: Scale

    @property
    def colour_bar(self) -> Box:
        return self.box._replace(left=self.box.right + 5, right=self.box.right + 12)

    def across(self, values: Any) -> Floats:
        return _between(values, self.x, self.box.left, self.box.right)

    def up(self, values: Any) -> Floats:
        return _between(values, self.y, self.box.bottom, self.box.top)

    def spanning(self, across: Floats, up: Floats, box: Box | None = None) -> tuple[Floats, Floats]:
        """Strokes from side to side of the box."""
        left, right, bottom, top = box or self.box
        upright, level = (
            segments(across, across, 0 * across + bottom, top, Style()),
            segments(0 * up + left, right, up, up, Style()),
        )
        return np.r_[upright.x, level.x], np.r_[upright.y, level.y]

    def grid(self) -> tuple[Floats, Floats]:
        return self.spanning(self.across(self.x.ticks), self.up(self.y.ticks))

    def frame(self) -> tuple[Floats, Floats]:
        left, right, bottom, top = self.box
        x, y = self.spanning(self.across(self.x.ticks), self.up(self.y.ticks), Box(left - 3, left, bottom - 3, bottom))
        return np.r_[x, left, left, right], np.r_[y, top, bottom, bottom]

    def lettering(self) -> str:
        labels = "".join([*self._titles(), *self._tick_labels(), *self._annotations()])
        return f'<g font-family="Arial,Helvetica,sans-serif" font-size="{_FONT_SIZE:g}" fill="{INK}">{labels}</g>'

    def _titles(self) -> Iterator[str]:
        panel, (left, right, bottom, top) = self.panel, self.box
        room = (panel.width - 8 - 0.85 * _width([panel.stamp])) / 1.04
        yield self._text(2, panel.height - 13, panel.title, room=room, extra=' font-weight="bold"')
        yield self._text(panel.width - 4, panel.height - 13, panel.stamp, "end", size=7.5, extra=f' fill="{VERMILION}"')
        middle = max(panel.width / 2, min((left + right) / 2, panel.width - _width([panel.x.label]) / 2 - 4))
        yield self._text(middle, 7, panel.x.label, "middle", room=panel.width - 6)
        yield self._text(10, (bottom + top) / 2 - 4, panel.y.label, "middle", room=top - bottom + 32, upright=True)

    def _tick_labels(self) -> Iterator[str]:
        for at, label in zip(self.across(self.x.ticks), self.x.labels, strict=True):
            if self.panel.x.upright_ticks:
                yield self._text(at + 3, self.box.bottom - 5, label, "end", upright=True)
            else:
                yield self._text(
                    min(at, self.panel.width - _width([label]) / 2 - 1), self.box.bottom - 13, label, "middle"
                )
        for at, label in zip(self.up(self.y.ticks), self.y.labels, strict=True):
            yield self._text(self.box.left - 5, at - 3, label, "end", room=self.box.left - 6)

    def _annotations(self) -> Iterator[str]:
        for mark in self.panel.marks:
            if mark.kind == "text":
                at = self.across(mark.x)[0]
                yield self._text(at, self.up(mark.y)[0], mark.text, room=self.panel.width - at)
        if (surface := self.panel.surface) is not None:
            _, right, bottom, top = self.colour_bar
            colours = scale(Axis(limits=surface.limits), [], 4)
            for at, label in zip(_between(colours.ticks, colours, bottom, top), colours.labels, strict=True):
                yield self._text(right + 2, at - 3, label, size=8, room=30)
            beyond = right + 13 + min(25, _width(colours.labels))
            yield self._text(
                beyond, (bottom + top) / 2, surface.label, "middle", size=8, room=top - bottom, upright=True
            )

    def _text(
        self,
        x: float,
        y: float,
        content: str,
        anchor: str = "start",
        *,
        size: float = _FONT_SIZE,
        room: float = np.inf,
        upright: bool = False,
        extra: str = "",
    ) -> str:
        """Text that outgrows its room shrinks a little, then loses its middle."""
        if not content:
            return ""
        if (needed := _CHARACTER * size * len(content)) > room:
            size *= max(0.8, room / needed)
            content = wording.shortened(content, max(3, int(room / (_CHARACTER * size) + 0.01)))
        content = "".join(character if character.isprintable() else " " for character in content)
        place = f"translate({x:.1f} {self.panel.height - y:.1f})" + " rotate(-90)" * upright
        extra += f' font-size="{size:.1f}"' * (size != _FONT_SIZE)
        return f'<text transform="{place}" text-anchor="{anchor}"{extra}>{html.escape(content)}</text>'


def lay_out(panel: Panel) -> Layout:
    """The panel's marks must be placed already."""
    surface = panel.surface
    xs = [mark.x for mark in panel.marks] if surface is None else [surface.x]
    ys = [mark.y for mark in panel.marks] if surface is None else [surface.y]
    margin = 0.04 if surface is None else 0.0
    top, bottom = panel.height - 22, 34.0 + 14 * panel.x.upright_ticks
    y = scale(panel.y, ys, (top - bottom) / 19, margin=margin)
    left = min(0.55 * panel.width, max(44.0, _width(y.labels) + (24 if panel.y.label else 10)))
    right = panel.width - (12 if surface is None else 54)
    return Layout(panel, Box(left, right, bottom, top), scale(panel.x, xs, (right - left) / 31, margin=margin), y)


def _width(labels: list[str]) -> float:
    return _CHARACTER * _FONT_SIZE * max(map(len, labels), default=0)


def _between(values: Any, along: Scale, start: float, end: float) -> Floats:
    low, high = along.limits
    return start + (end - start) * (floats(values) - low) / (high - low)
