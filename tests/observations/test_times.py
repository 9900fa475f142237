import pandas as pd
import pytest

from observations import DataError


def times(reading):
    return [str(time) for time in reading.table["time"]]


def column(*cells, heading="date"):
    return f"{heading}\tpH\n" + "".join(f"{cell}\t8\n" for cell in cells)


@pytest.mark.parametrize(
    "text",
    ["2003-03-25", "2003/3/25", "2003.03.25", "25/03/2003", "3/25/2003", "25.03.2003", "25-3-2003", "25-Mar-03",
     "25 March 2003", "March 25, 2003", "Tue, 25 Mar 2003", "25th March 2003", "25 maart 2003", "25. März 2003",
     "25MAR2003", "20030325", "37705", "37705.0", "2003-03-25 00:00:00", "25/03/03", "2003-Mar-25"],
)  # fmt: skip
def test_spellings_of_a_date(read, text):
    reading = read(column(text), time_zone="+07:00")
    assert (times(reading), reading.table["timed"][0]) == (["2003-03-25 00:00:00"], False)


@pytest.mark.parametrize(
    "text",
    ["2003-03-25 14:30", "2003-03-25T14:30:00Z", "2003-03-25t14:30:00.000z", "2003-03-25T15:30:00+01:00",
     "2003-03-25 09:30 -0500", "2003-03-25 15:30 CET", "2003-03-25 21:30 UTC+7", "3/25/2003 2:30 PM",
     "25-03-2003 14.30", "25/03/2003 14h30", "37705.6041666667", "37705,6041666667", "200303251430", "20030325T143000Z",
     "1048602600", "2003-03-25 15:30 Europe/Brussels", "Tue Mar 25 14:30:00 2003"],
)  # fmt: skip
def test_spellings_of_a_moment(read, text):
    reading = read(column(text))
    assert (times(reading), reading.table["timed"][0]) == (["2003-03-25 14:30:00"], True)


@pytest.mark.parametrize(
    "cells",
    [("9:05", "14:30"), ("905", "1430"), ("0905", "1430"), ("9.05", "14.30"), ("9:05 am", "2:30 p.m."),
     ("90500", "143000"), ("0.378472222", "0.604166667"), ("1899-12-30 09:05", "1899-12-30 14:30"), ("9u05", "14u30")],
)  # fmt: skip
def test_a_column_of_clock_times(read, cells):
    reading = read(column(*(f"2003-03-25\t{cell}" for cell in (*cells, "")), heading="date\ttime"))
    assert times(reading) == ["2003-03-25 09:05:00", "2003-03-25 14:30:00", "2003-03-25 00:00:00"]
    assert list(reading.table["timed"]) == [True, True, False]


def test_noon_and_midnight(read):
    cells = "3/25/2003 12:10 AM", "3/25/2003 12:10 PM", "3/25/2003 24:00"
    assert times(read(column(*cells))) == ["2003-03-25 00:10:00", "2003-03-25 12:10:00", "2003-03-26 00:00:00"]


def test_day_and_month_are_never_guessed(read):
    with pytest.raises(DataError, match=r'samples.csv, row 3, column "date": "03/04/2003".*date_order'):
        read(column("01/01/2003", "03/04/2003"))
    assert times(read(column("03/04/2003"), date_order="mdy")) == ["2003-03-04 00:00:00"]
    assert times(read(column("03/04/2003", "13/04/2003")))[0] == "2003-04-03 00:00:00"
    assert times(read(column("03/04/2003", heading="Date (mm/dd/yyyy)"))) == ["2003-03-04 00:00:00"]
    with pytest.raises(DataError, match=r"row 4.*like the others"):
        read(column("13/04/2003", "14/04/2003", "04/15/2003"))


def test_a_short_year_in_front_is_not_taken_for_the_day(read):
    with pytest.raises(DataError, match='"dmy" or "ymd"'):
        read(column("17-01-05", "17-02-20"))
    assert times(read(column("17-01-05", "17-02-20"), date_order="ymd"))[1] == "2017-02-20 00:00:00"


def test_rows_that_are_filtered_out_still_settle_the_order(read):
    text = "date,station,pH\n03/04/2003,A,8\n13/04/2003,B,8\nsoon,B,8\n"
    assert times(read(text, where={"station": "A"})) == ["2003-04-03 00:00:00"]


def test_dates_half_converted_by_a_spreadsheet_are_pointed_out(read):
    assert "swapped" in read(column("2003-03-04", "13/04/2003", "2003-01-05")).warnings[0]


def test_summer_time(read):
    text = column("2003-01-14 12:00", "2003-07-14 12:00")
    assert times(read(text, time_zone="Europe/Amsterdam")) == ["2003-01-14 11:00:00", "2003-07-14 10:00:00"]
    assert times(read(text, time_zone="CET")) == ["2003-01-14 11:00:00", "2003-07-14 11:00:00"]
    with pytest.raises(DataError, match="does not exist"):
        read(column("2003-03-30 02:30"), time_zone="Europe/Amsterdam")
    assert "twice" in read(column("2003-10-26 02:30"), time_zone="Europe/Amsterdam").warnings[0]


def test_zones_in_headings_and_columns(read):
    for heading in "time (UTC+2)", "Date Time [CEST]", "datetime_GMT+2", '"Date Time, GMT+02:00"':
        assert times(read(column("2003-07-14 12:00", heading=heading))) == ["2003-07-14 10:00:00"]
    assert times(read(column("2003-07-14 12:00\tEDT", heading="time\ttz"))) == ["2003-07-14 16:00:00"]
    with pytest.raises(DataError, match=r'"CST".*time_zone'):
        read(column("2003-07-14 12:00 CST"))
    assert times(read(column("2003-07-14 12:00 CST"), time_zone="+08:00")) == ["2003-07-14 04:00:00"]


def test_midnight_in_an_hourly_series_is_a_time_like_any_other(read):
    hours = pd.date_range("2003-01-14 20:00", periods=8, freq="h")
    table = read(column(*hours), time_zone="+01:00").table
    assert list(table["time"]) == list(hours - pd.Timedelta(hours=1))
    assert table["timed"].all()


def test_dates_in_parts(read):
    assert times(read("year,month,day,hour,minute,pH\n2003,3,25,14,30,8\n")) == ["2003-03-25 14:30:00"]
    assert times(read("year,month,pH\n2003,Mar,8\n")) == ["2003-03-15 00:00:00"]
    assert times(read("year,doy,pH\n2004,61,8\n")) == ["2004-03-01 00:00:00"]
    assert times(read(column("2003-03", heading="month"))) == ["2003-03-15 00:00:00"]
    with pytest.raises(DataError, match="not a date"):
        read("year,month,day,pH\n2003,2,30,8\n")


def test_day_numbers_and_patterns(read):
    assert times(read("1,8\n32.5,8\n", header=["day", "pH"], day_one="2017-01-01")) == [
        "2017-01-01 00:00:00",
        "2017-02-01 12:00:00",
    ]
    with pytest.raises(DataError, match="day_one"):
        read("day,pH\n1,8\n")
    assert times(read(column("250303"), date_format="%d%m%y")) == ["2003-03-25 00:00:00"]


def test_high_water(read):
    for cell in "16:10", "2003-03-25 16:10":
        table = read(f"time,high water,pH\n2003-03-25 14:30,{cell},8\n", time_zone="+01:00").table
        assert table["high_water"][0] == pd.Timestamp("2003-03-25 15:10")


def test_high_water_on_a_clock_is_the_one_nearest_the_sample(read):
    table = read("time,high water,pH\n2003-03-25 23:30,00:40,8\n").table
    assert table["high_water"][0] == pd.Timestamp("2003-03-26 00:40")


@pytest.mark.parametrize("text", ["2003-02-30", "2003-13-01", "yesterday", "12", "2003-03-25 25:00", "0203-03-25"])
def test_what_is_no_date_is_refused(read, text):
    with pytest.raises(DataError, match='row 3, column "date"'):
        read(column("2003-01-14", text, "2003-01-15"))
