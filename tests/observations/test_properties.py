"""Whatever form a table is written in, the same values come back; whatever is done to it, nothing crashes."""

import csv
import io
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from observations import DataError, read_observations

# For each variable its names, and its units with the standard value of one of each.
FORMS = {
    "NH4": (["NH4", "ammonium", "Ammonia"], {"mg N/l": 1000 / 14.007, "umol/l": 1, "mg NH4/l": 1000 / 18.039}),
    "NO3": (["NO3", "nitrate"], {"mg NO3/l": 1000 / 62.004, "g N m-3": 1000 / 14.007, "µmol/l": 1}),
    "O2": (["DO", "O2", "dissolved oxygen"], {"mg O2/l": 1000 / 31.998, "mg/l": 1000 / 31.998, "mmol m-3": 1}),
    "TA": (["alkalinity", "TA"], {"meq/l": 1000, "mg CaCO3/l": 2000 / 100.086}),
    "discharge": (["Q", "flow"], {"m³/s": 1, "ft3/s": 0.3048**3}),
    "salinity": (["salinity", "Sal"], {"psu": 1}),
}
CLOCKS = {
    "ISO": lambda time: time.isoformat(),
    "zoned": lambda time: f"{time + timedelta(hours=7):%Y-%m-%d %H:%M}+07:00",
    "day first": lambda time: f"{time:%d/%m/%Y %H:%M}",
    "month first": lambda time: f"{time.month}/{time.day}/{time:%Y %I:%M %p}",
    "dotted": lambda time: f"{time:%d.%m.%Y %H:%M:%S}",
    "named": lambda time: f"{time:%d-%b-%y %H:%M}",
    "serial": lambda time: (time - datetime(1899, 12, 30)) / timedelta(days=1),
    "typed": lambda time: time,
}
MARKS = ["", "NA", "n/a", "-", "NaN", -999.0, -9999.0]
hundredths = st.integers(1, 4000).map(lambda number: number / 100)
cells = st.one_of(st.tuples(st.sampled_from(["", "", "<", ">"]), hundredths), st.sampled_from(MARKS))
moments = st.datetimes(datetime(1975, 1, 1), datetime(2030, 1, 1)).map(lambda t: t.replace(second=0, microsecond=0))
stations = st.sampled_from(["Bath", "NA", "001", "Süd, boei 2", "a;b", "Doel"])


@st.composite
def tables(draw):
    """Rows of cells, what they mean, and how many values are missing."""
    variables = draw(st.lists(st.sampled_from(list(FORMS)), min_size=1, max_size=3, unique=True))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    names = [case(draw(st.sampled_from(FORMS[variable][0]))) for variable in variables]
    units = [draw(st.sampled_from(list(FORMS[variable][1]))) for variable in variables]
    samples = draw(st.lists(st.tuples(moments, stations, st.tuples(*[cells] * len(variables))), max_size=5))
    # The 25th settles the order of day and month.
    samples.append((datetime(2003, 3, 25, 14, 30), "Bath", (("", 1.5),) * len(variables)))
    clock, layout = CLOCKS[draw(st.sampled_from(list(CLOCKS)))], draw(st.sampled_from(["long", "flag", "wide", "row"]))
    expected = [
        (time, station, variable, cell[0], pytest.approx(cell[1] * FORMS[variable][1][unit]))
        for time, station, row in samples
        for variable, unit, cell in zip(variables, units, row, strict=True)
        if isinstance(cell, tuple)
    ]
    head = [case("Date"), case("Station")]
    if layout in ("long", "flag"):
        rows = [[*head, case("Parameter"), case("Unit"), case("Value"), case("Qualifier")]]
        for time, station, row in samples:
            for name, unit, cell in zip(names, units, row, strict=True):
                apart = layout == "flag" and isinstance(cell, tuple)
                rows.append([clock(time), station, name, case(unit), *(cell[::-1] if apart else (cell, ""))])
    else:
        rows = [[*head, *(f"{name} ({unit})" for name, unit in zip(names, units, strict=True))]]
        rows = rows if layout == "wide" else [[*head, *names], ["", "", *units]]
        rows += [[clock(time), station, *row] for time, station, row in samples]
    return rows, expected, len(samples) * len(variables) - len(expected)


@st.composite
def untidy(draw, rows):
    at = draw(st.integers(0, len(rows[0])))
    rows = [[*row[:at], "", *row[at:]] for row in rows] if draw(st.booleans()) else list(rows)
    rows.insert(draw(st.integers(1, len(rows))), [""] * len(rows[0]))
    titles = draw(
        st.lists(st.sampled_from([["Water quality, 2003"], [], ["Date", "2020-01-01"], ["# note"]]), max_size=3)
    )
    return titles + rows


def as_text(cell, decimal="."):
    if isinstance(cell, tuple):
        return cell[0] + as_text(cell[1], decimal)
    return str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)


def as_typed(cell):
    return (as_text(cell) if cell[0] else cell[1]) if isinstance(cell, tuple) else cell if cell != "" else None


def as_csv(rows, delimiter=",", decimal=".", pad="", ending="\n"):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending)
    writer.writerows([[pad + as_text(cell, decimal) + pad for cell in row] for row in rows])
    return text.getvalue()


def check(source, expected, missing):
    reading = read_observations(source)
    found = reading.table[["time", "station", "variable", "limit", "value"]]
    assert list(found.itertuples(index=False, name=None)) == expected
    assert reading.left_out.query("variable != ''")["count"].sum() == missing


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forms") / "samples"


@settings(max_examples=60)
@given(
    table=tables(),
    data=st.data(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    form=st.tuples(*map(st.sampled_from, [",;\t|", ".,", ["", " "], ["\n", "\r\n", "\r"]])),
)
def test_text_files(path, table, data, encoding, form):
    rows, expected, missing = table
    text = as_csv(data.draw(untidy(rows)), *form)
    path.write_bytes((text.replace("Μ", "µ") if encoding == "cp1252" else text).encode(encoding))
    check(path, expected, missing)


@given(table=tables(), data=st.data())
def test_workbooks(path, table, data):
    rows, expected, missing = table
    book = openpyxl.Workbook()
    for row in data.draw(untidy(rows)):
        book.active.append([as_typed(cell) for cell in row])
    book.save(path)
    check(path, expected, missing)


@given(table=tables())
def test_data_frames(table):
    rows, expected, missing = table
    check(pd.DataFrame([[as_typed(cell) for cell in row] for row in rows[1:]], columns=rows[0]), expected, missing)


edits = st.tuples(
    st.floats(0, 1),
    st.integers(0, 12),
    st.one_of(st.binary(max_size=3), st.text('",;\n\t <>-.:/()%0123456789eE#²', max_size=4).map(str.encode)),
)


@settings(max_examples=100)
@given(table=tables(), damage=st.lists(edits, min_size=1, max_size=4))
def test_damaged_files_are_read_or_refused_by_name(path, table, damage):
    content = as_csv(table[0]).encode()
    for share, removed, inserted in damage:
        at = int(share * len(content))
        content = content[:at] + inserted + content[at + removed :]
    path.write_bytes(content)
    try:
        found = read_observations(path).table
    except DataError as error:
        assert str(path) in str(error)
    else:
        assert found["time"].notna().all()
        assert found["value"].abs().lt(float("inf")).all()
