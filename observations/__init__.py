"""Users' files in, one tidy table in known units out; and the public data sets."""

from observations.account import Reading
from observations.columns import read_columns
from observations.datasets import locate
from observations.errors import DataError, DataMissing
from observations.options import ReadOptions
from observations.reader import read_observations
from observations.text import decode_text
from observations.units import convert
from observations.variables import STANDARD_UNITS

__all__ = [
    "STANDARD_UNITS",
    "DataError",
    "DataMissing",
    "ReadOptions",
    "Reading",
    "convert",
    "decode_text",
    "locate",
    "read_columns",
    "read_observations",
]
