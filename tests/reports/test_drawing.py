"""Reads drawings back as a reader would: a mark's value from the labels of the ticks."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from reports.drawing import easel
from reports.panels import Axis, Panel, Style, band, line, points

MARKED = Style("#123456")


def drawn(panel):
    with easel() as surface:
        svg = ElementTree.fromstring(surface.draw(panel))
    labels = {
        text.text: [float(n) for n in re.findall(r"[\d.]+", text.get("transform"))]
        for text in svg.findall(".//{*}text")
    }
    (path,) = [path.get("d") for path in svg.findall(".//{*}path") if MARKED.colour in path.get("style", "")]
    pieces = [np.array(re.findall(r"-?[\d.]+", piece), float).reshape(-1, 2) for piece in path.split("M")[1:]]
    return labels, pieces


@pytest.mark.parametrize("style", [MARKED, MARKED.but(marker="s", filled=False)])
def test_markers_lie_at_the_ticks_that_name_their_values(style):
    marks = [points(pd.to_datetime(["2001-01-01", "2004-01-01"]), [0.01, 100], style)]
    labels, pieces = drawn(Panel("", Axis(scale="time"), Axis(scale="log"), marks))
    centres = [(piece.min(axis=0) + piece.max(axis=0)) / 2 for piece in pieces]
    baseline = 3  # a label's baseline lies this far below its middle
    expected = [(labels[x][0], labels[y][1] - baseline) for x, y in [("2001", "0.01"), ("2004", "100")]]
    np.testing.assert_allclose(centres, expected, atol=0.1)


@pytest.mark.parametrize("make", [lambda x, y: line(x, y, MARKED), lambda x, y: band(x, y, y + 1, MARKED)])
def test_a_missing_value_leaves_a_gap(make):
    _, pieces = drawn(Panel("", Axis(), Axis(), [make(np.arange(5), np.array([1, 2, np.nan, 4, 3]))]))
    assert len(pieces) == 2
    assert pieces[0][:, 0].max() < pieces[1][:, 0].min()
