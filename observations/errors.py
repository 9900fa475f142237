"""The errors of reading, and the wording they share."""

import json
import re
from collections.abc import Iterable
from difflib import get_close_matches


class DataError(ValueError):
    """A file that cannot be read without guessing. The message names the place, the cause and the mend."""


class DataMissing(DataError):
    """A file that is not there. The message says what to get and where to put it."""


def quote(text: object) -> str:
    """A user's text in quotes, cut short, with control characters spelled out."""
    shown = str(text)
    shown = shown if len(shown) <= 120 else shown[:117] + "..."
    return "".join(c if c.isprintable() else f"\\u{ord(c):04x}" for c in json.dumps(shown, ensure_ascii=False))


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items in quotes, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(quote(item) for item in every[:most]) + more


def counted(number: object, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def setting(table: str, name: str) -> str:
    """The dotted key of one entry, as TOML and `--set` both take it."""
    return f"{table}.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else quote(name)}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence offering the closest known name, or nothing."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = get_close_matches(name.lower(), list(by_lower)[:2000], n=1)
    return f" Did you mean {quote(by_lower[close[0]])}?" if close else ""
