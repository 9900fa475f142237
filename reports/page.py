"""Puts the page together."""

from __future__ import annotations

import html
from pathlib import Path

from reports.storage import read_manifest, write_atomically


def write_page(path: Path) -> Path:
    steps = read_manifest(path)["steps"].values()
    items = "".join(f"<li>{html.escape(text)}</li>" for step in steps for text in step["warnings"] + step["findings"])
    write_atomically(path / "report.html", f'<!doctype html><meta charset="utf-8"><ul>{items}</ul>'.encode())
    return path / "report.html"
