"""The time of every row, in UTC."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from observations.account import Account
from observations.dates import DAY, EPOCH, MONTHS, Dates, read_clock, read_date, seconds_of, split_stamp
from observations.errors import DataError, quote
from observations.grid import Column, Floats, Indices, Mask, as_text, combine, constant, make_column
from observations.names import key, role_key
from observations.numerals import is_missing
from observations.roles import Roles
from observations.tables import Field
from observations.zones import parse_zone

Stamps = NDArray[np.datetime64]
_ORDER_HINTS = {"dmy": r"d+m+[yj]+", "mdy": r"m+d+y+", "ymd": r"[yj]+m+d+"}
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Times:
    """For every row of a table; NaT where the date is missing."""

    time: Stamps
    timed: Mask
    high_water: Stamps


@dataclass(frozen=True)
class _Written:
    """Seconds from 1970 to the day, seconds into the day (NaN if not given), and the zone written with them."""

    day: Floats
    clock: Floats
    zone: Column


class TimeReader:
    """Reads the times of a table. Only the rows in use can cause a refusal, but all rows are evidence."""

    def __init__(self, roles: Roles, used: Mask, account: Account) -> None:
        self.roles, self.used, self.account = roles, used, account
        self.table, self.options = roles.table, roles.table.options

    def read(self) -> Times:
        roles = self.roles
        written = self._stamps(roles["time"]) if "time" in roles else self._from_parts()
        clock, zone = written.clock, written.zone
        if "clock" in roles or "hour" in roles:
            separate = self._clocks(roles["clock"]) if "clock" in roles else self._hours()
            clock = np.where(clock > 0, clock, separate.clock)
            zone = combine(lambda first, second: first or second, zone, separate.zone)
        elif not (clock > 0).any():
            clock = np.full(len(clock), np.nan)  # Programs write a bare date as midnight.
        timed = ~np.isnan(clock) & ~np.isnan(written.day)
        time = self._in_utc(written.day + np.nan_to_num(clock), timed, zone)
        # Among samples taken by day, midnight stands for an unknown time.
        if not (((clock > 0) & (clock < 4 * 3600)) | (clock >= 20 * 3600)).any() and len(np.unique(clock)) > 4:
            timed &= clock != 0
        high_water = np.full(len(time), np.datetime64("NaT"), "datetime64[ns]")
        if "high_water" in roles:
            tide = roles["high_water"]
            dated = any(
                read_date(split_stamp(as_text(cell))[0]).meanings for cell in tide.column.cells[:20] if ":" in str(cell)
            )
            given = self._stamps(tide) if dated else self._clocks(tide)
            zone = combine(lambda first, second: first or second, given.zone, zone)
            seconds = (given.day if dated else written.day) + given.clock
            high_water = self._in_utc(seconds, ~np.isnan(seconds), zone)
        return Times(time, timed, high_water)

    def _refuse(self, bad: Mask, at: Field, cause: str) -> None:
        if (bad := bad & self.used).any():
            row = bad.argmax()
            raise DataError(f"{self.table.place(row, at)}: {quote(as_text(at.column[row]))} {cause}")

    def _given(self, at: Field) -> Mask:
        own = set(self.options.missing)
        return at.column.where(lambda cell: not is_missing(cell) and cell not in own)

    def _stamps(self, at: Field) -> _Written:
        if self.options.day_one or self.options.date_format:
            seconds, zone = self._day_numbers(at) if self.options.day_one else self._formatted(at)
            return _Written(seconds // DAY * DAY, seconds % DAY, zone)
        days, clocks = _split(at.column)
        seconds = self._days(at, days)
        clock, zone = self._read_clocks(at, clocks)
        # An Excel serial holds its time of day in the number itself.
        clock = np.where(np.isnan(clock) & (seconds % DAY > 0).any(), self._own_clock(seconds, days), clock)
        return _Written(seconds // DAY * DAY, clock, zone)

    @staticmethod
    def _own_clock(seconds: Floats, days: Column) -> Floats:
        numeric = days.where(lambda cell: as_text(cell).replace(".", "", 1).replace(",", "", 1).isdigit())
        return np.where(numeric, seconds % DAY, np.nan)

    def _day_numbers(self, at: Field) -> tuple[Floats, Column]:
        assert self.options.day_one
        numbers = self.table.numbers(at).values
        seconds = np.round((numbers - 1 + (self.options.day_one - EPOCH).days) * DAY)
        self._refuse(
            self._given(at) & ~(np.abs(seconds) < 7e9), at, "is not a day number. Correct it, or remove day_one."
        )
        self.account.note(f"Day numbers in {at} count from 1 on {self.options.day_one}.")
        return np.where(np.abs(seconds) < 7e9, seconds, np.nan), constant("", len(seconds))

    def _formatted(self, at: Field) -> tuple[Floats, Column]:
        def parse(text: str) -> tuple[float, str]:
            try:
                moment = datetime.strptime(text, self.options.date_format or "")
            except (ValueError, re.error):
                return np.nan, ""
            seconds = moment.replace(tzinfo=UTC).timestamp()
            return seconds if 1800 <= moment.year <= 2200 and moment.year != 1900 else np.nan, moment.strftime("%z")

        parsed = [parse(as_text(cell)) for cell in at.column.cells]
        seconds = np.array([pair[0] for pair in parsed])[at.column.codes]
        self._refuse(
            np.isnan(seconds) & self._given(at), at, f"does not fit date_format {quote(self.options.date_format)}."
        )
        return seconds, make_column(at.column.codes, [pair[1] for pair in parsed])

    def _days(self, at: Field, days: Column) -> Floats:
        dates = [read_date(as_text(cell)) for cell in days.cells]
        self._refuse(
            np.array([not each.meanings for each in dates])[days.codes] & self._given(at),
            at,
            'is not a date. Correct it, or say how dates are written: date_format = "%d%m%Y" for a pattern, '
            "day_one = 2017-01-01 for day numbers, or columns.time for another column.",
        )
        for remark in {each.remark for each in dates if each.meanings} - {"", "dotted"}:
            self.account.note(remark)
        order = self._order(at, days, dates)
        seconds = np.array([each.meanings.get("", each.meanings.get(order, np.nan)) for each in dates])[days.codes]
        self._refuse(
            np.isnan(seconds) & self._given(at),
            at,
            f"is not a date when read {_ORDER_WORDS.get(order)}, like the others. Correct it, or set date_order.",
        )
        return seconds

    def _order(self, at: Field, days: Column, dates: list[Dates]) -> str:
        open_dates = [each for each in dates if each.meanings and "" not in each.meanings]
        if not open_dates:
            return ""
        self._warn_of_half_converted(at, dates)
        hints = [key(remark) for remark in (*role_key(at.heading)[1], at.unit)]
        hinted = next((order for order, form in _ORDER_HINTS.items() if any(re.match(form, h) for h in hints)), None)
        if stated := self.options.date_order or hinted or self.roles.date_order:
            return stated
        fits = {order: sum(order in each.meanings for each in open_dates) for order in _ORDER_WORDS}
        orders = [order for order in fits if fits[order] == max(fits.values())]
        if "mdy" in orders and "dmy" in orders and all(each.remark == "dotted" for each in open_dates):
            orders = ["dmy"]  # Where dates have dots, the day comes first.
        if orders[1:] == ["ymd"]:
            orders = orders[:1]  # Those who put the year first write it in full.
        differ = np.array(
            [len({each.meanings.get(order, each.meanings.get("")) for order in orders}) > 1 for each in dates]
        )
        if max(fits.values()) == len(open_dates):
            self._refuse(
                differ[days.codes],
                at,
                'may have the day or the month first, and no other date settles it. Set date_order = "dmy" or "mdy".',
            )
        self.account.note(f"Dates in {at} were read {_ORDER_WORDS[orders[0]]}.")
        return orders[0]

    def _warn_of_half_converted(self, at: Field, dates: list[Dates]) -> None:
        certain = [each.meanings[""] for each in dates if "" in each.meanings]
        text = [each for each in dates if each.meanings and "" not in each.meanings]
        if (
            certain
            and (pd.to_datetime(certain, unit="s").day <= 12).all()
            and not any({"dmy", "mdy"} <= set(each.meanings) for each in text)
        ):
            self.account.warn(
                f"In {at}, only the dates that are valid with day and month swapped are in another form than the "
                "rest. A spreadsheet does that when it misreads them: check them against the original."
            )

    def _whole_numbers(self, at: Field) -> Floats:
        def number(cell: object) -> float:
            text = str(cell).removesuffix(".0")
            return float(text) if re.fullmatch(r"[0-9]{1,4}", text) else MONTHS.get(key(text), np.nan)

        numbers: Floats = at.column.each(number, float)
        self._refuse(np.isnan(numbers) & self._given(at), at, "is not a whole number. Correct it, or set columns.time.")
        return numbers

    def _from_parts(self) -> _Written:
        roles, count = self.roles, len(self.table.lines)
        if "year" not in roles:
            raise DataError(f"{self.table.name} has no column of dates. Name it with columns.time.")
        year = self._whole_numbers(roles["year"])
        month = self._whole_numbers(roles["month"]) if "month" in roles else np.full(count, 1 if "day" in roles else 7)
        day = self._whole_numbers(roles["day"]) if "day" in roles else np.full(count, 15 if "month" in roles else 1)
        of_year = "day" in roles and ("month" not in roles or key(roles["day"].heading) in ("doy", "dayofyear"))
        if "day" not in roles:
            self.account.note("Months were dated the 15th." if "month" in roles else "Years were dated 1 July.")
        parts, codes = np.unique(
            np.nan_to_num(np.column_stack([year, month, day])).astype(int), axis=0, return_inverse=True
        )
        starts = [seconds_of(y, 1, 1) if of_year else seconds_of(y, m, d) for y, m, d in parts.tolist()]
        seconds = np.array(starts, float)[codes.ravel()]
        if of_year:
            seconds = np.where((day >= 1) & (day <= 365 + (year % 4 == 0)), seconds + (day - 1) * DAY, np.nan)
        bad = np.isnan(seconds) & ~np.isnan(year + month + day)
        self._refuse(bad, roles["year"], "with its month and day is not a date. Correct it; years need four digits.")
        return _Written(seconds, np.full(count, np.nan), constant("", count))

    def _hours(self) -> _Written:
        hour = self.roles["hour"]
        if any(":" in as_text(cell) for cell in hour.column.cells) or "minute" not in self.roles:
            return self._clocks(hour)
        hours, minutes = self._whole_numbers(hour), np.nan_to_num(self._whole_numbers(self.roles["minute"]))
        self._refuse((hours > 24) | (minutes > 59), hour, "with its minutes is not a time of day. Correct it.")
        return _Written(hours, hours * 3600 + minutes * 60, constant("", len(hours)))

    def _clocks(self, at: Field) -> _Written:
        texts = [as_text(cell) for cell in at.column.cells]
        spelled = _spell_out_clocks(
            ["" if is_missing(text) or text in self.options.missing else text for text in texts]
        )
        clock, zone = self._read_clocks(at, make_column(at.column.codes, spelled))
        return _Written(clock, clock, zone)

    def _read_clocks(self, at: Field, clocks: Column) -> tuple[Floats, Column]:
        parsed = [read_clock(as_text(cell)) or (np.nan, "") for cell in clocks.cells]
        seconds = np.array([pair[0] for pair in parsed])[clocks.codes]
        self._refuse(np.isnan(seconds) & clocks.filled(), at, "has no readable time of day. Write it as 14:30.")
        return seconds, make_column(clocks.codes, [pair[1] for pair in parsed])

    def _zone_names(self, written: Column) -> Column:
        """A row's own zone, or else that of the zone column, or else that in the heading."""
        fields = [self.roles[role] for role in ("clock", "time") if role in self.roles]
        remarks = [remark.strip("()[] ") for each in fields for remark in (*role_key(each.heading)[1], each.unit)]
        words = [part for remark in remarks for part in (remark, *re.split(r"[ ,]+", remark))]
        headed = next((word for word in words if parse_zone(word) or re.fullmatch(r"[A-Z]{2,3}T", word)), "")
        column = self.roles["time_zone"].column if "time_zone" in self.roles else written
        return combine(lambda own, listed: own or ("" if is_missing(listed) else listed) or headed, written, column)

    def _in_utc(self, seconds: Floats, timed: Mask, written: Column) -> Stamps:
        known = ~np.isnan(seconds)
        stamps = np.round(np.nan_to_num(seconds) * 1000).astype("datetime64[ms]").astype("datetime64[ns]")
        stamps[~known] = np.datetime64("NaT")
        zones = self._zone_names(written)
        for code, cell in enumerate(zones.cells):
            if len(rows := np.flatnonzero((zones.codes == code) & timed & self.used)):
                stamps[rows] = self._shift(stamps[rows], self._zone(as_text(cell), rows), rows)
        return stamps

    def _zone(self, name: str, rows: Indices) -> tzinfo:
        stated = self.options.time_zone
        if zone := parse_zone(self.roles.zone_names.get(name.upper(), name)):
            if stated:
                self.account.note(f"Times that the file marks as {name} were read so, whatever time_zone says.")
        elif stated:
            zone, name = parse_zone(stated), stated
        elif name:
            raise DataError(
                f"{self._place(rows[0])}: the time zone {quote(name)} is unknown or has several meanings. "
                'Set time_zone to an offset ("+08:00") or a place ("Asia/Shanghai").'
            )
        else:
            self.account.note("The file names no time zone, so its times were taken as UTC. Otherwise, set time_zone.")
        if zone and zone != UTC:
            self.account.note(
                f"Times were converted to UTC from {name}" + ("." if isinstance(zone, ZoneInfo) else f" ({zone}).")
            )
        return zone or UTC

    def _place(self, row: int) -> str:
        return self.table.place(row, next(self.roles[role] for role in ("time", "year") if role in self.roles))

    def _shift(self, stamps: Stamps, zone: tzinfo, rows: Indices) -> Stamps:
        local = pd.DatetimeIndex(stamps)
        winter = local.tz_localize(zone, ambiguous=np.zeros(len(local), bool), nonexistent="NaT")
        if winter.hasnans:
            first = int(winter.isna().argmax())
            raise DataError(
                f"{self._place(rows[first])}: {local[first]} does not exist in {zone}, where the clocks went forward. "
                'If the instrument kept winter time, set time_zone to its offset, as in "+01:00".'
            )
        if (twice := local.tz_localize(zone, ambiguous="NaT").isna()).any():
            self.account.warn(
                f"{twice.sum()} times fall in the hour that occurs twice when summer time ends, first in row "
                f"{self.table.lines[rows[twice.argmax()]]}. They were read as winter time."
            )
        return winter.tz_convert(None).to_numpy()


def _split(column: Column) -> tuple[Column, Column]:
    """Dates and clocks apart: a million distinct time stamps have few of either."""
    days: dict[str, int] = {}
    clocks: dict[str, int] = {}
    pairs = (split_stamp(as_text(cell)) for cell in column.cells)
    codes = np.fromiter(
        ((days.setdefault(day, len(days)), clocks.setdefault(clock, len(clocks))) for day, clock in pairs),
        (np.int32, 2),
    )[column.codes]
    return make_column(codes[:, 0], days), make_column(codes[:, 1], clocks)


def _spell_out_clocks(texts: list[str]) -> list[str]:
    """Clocks written as numbers: fractions of a day, hours, 14.30, 1430 or 143000. The column as a whole decides."""
    numeric = {text: float(text.replace(",", ".")) for text in texts if re.fullmatch(r"[0-9]{1,6}([.,][0-9]+)?", text)}
    largest = max(numeric.values(), default=0)

    def spell(text: str) -> str:
        if text not in numeric:
            return split_stamp(text)[1] or text
        if largest < 1:
            minutes, seconds = divmod(round(numeric[text] * DAY), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        if not text.isdigit():
            return text.replace(".", ":")
        digits = text.zfill(2 if largest <= 24 and max(map(len, numeric)) < 3 else 4 if largest <= 2400 else 6).ljust(
            6, "0"
        )
        return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"

    return [spell(text) for text in texts]
