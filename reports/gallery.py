"""The drawings of a page. The page before it is the cache: a panel that has not changed is copied from there."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path

from reports.panels import Panel

_DRAWN = re.compile(r'data-drawn="([0-9a-f]+)" src="data:image/svg\+xml;base64,([A-Za-z0-9+/=]+)"')


class Gallery:
    def __init__(self, earlier_page: Path, stamp: str) -> None:
        self._stamp = stamp
        self._digests: dict[int, str] = {}
        self._drawings: dict[str, str] = {}
        with suppress(OSError):
            self._drawings = dict(_DRAWN.findall(earlier_page.read_text("utf-8", "replace")))

    def draw(self, panels: Sequence[Panel]) -> list[str]:
        """Draw what is new, and return a sentence for each reason that a panel could not be drawn."""
        salt = _painter_identity() + self._stamp.encode()
        self._digests = {id(panel): panel.digest(salt) for panel in panels}
        new = [panel for panel in panels if self.digest(panel) not in self._drawings]
        failed: dict[str, list[str]] = {}
        if new:
            from reports.drawing import easel

            with easel() as surface:
                for panel in new:
                    try:
                        drawing = surface.draw(replace(panel, stamp=self._stamp))
                    except Exception as error:
                        failed.setdefault(repr(error), []).append(panel.title)
                    else:
                        self._drawings[self.digest(panel)] = base64.b64encode(drawing).decode()
        return [
            f"{len(titles)} of the panels, from {titles[0]!r} on, could not be drawn ({error})."
            for error, titles in failed.items()
        ]

    def digest(self, panel: Panel) -> str:
        return self._digests[id(panel)]

    def drawing(self, panel: Panel) -> str:
        return self._drawings.get(self.digest(panel), "")


def _painter_identity() -> bytes:
    digest = hashlib.sha256(metadata.version("matplotlib").encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()
