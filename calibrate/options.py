"""Checks on the options that several analyses share, and wording for their messages."""

import difflib
from collections.abc import Iterable, Sequence

import numpy as np

from calibrate.errors import InputError


def require_count(name: str, number: object, least: int) -> int:
    if isinstance(number, bool) or not isinstance(number, int | np.integer) or number < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {number!r}.")
    return int(number)


def seeded(seed: int) -> np.random.Generator:
    """Libraries get a generator, never the number: SALib takes 0 for no seed, and refuses a NumPy integer."""
    return np.random.default_rng(require_count("seed", seed, 0))


def require_names(names: Iterable[str], known: Sequence[str], subject: str, kind: str) -> None:
    """Refuses the first unknown name, as in "<subject> 'x', which is no <kind>."."""
    if isinstance(names, str):
        raise InputError(f"{subject} {names!r}, where a list of names belongs. Write [{names!r}].")
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"There are: {', '.join(known)}."
            raise InputError(f"{subject} {name!r}, which is no {kind}. {hint}")


def listed(names: Sequence[str], most: int = 6) -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    shown = list(names) if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def by_remark(remarks: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Maps each remark to its subject, "a" or "each of a and b", so that it is made only once."""
    names: dict[str, list[str]] = {}
    for name, remark in remarks:
        names.setdefault(remark, []).append(name)
    return {remark: "each of " * (len(own) > 1) + listed(own, len(own)) for remark, own in names.items() if remark}


def remark_sentences(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """Such as "a is at the upper bound." and "Each of b and c is not fitted."."""
    return [
        f"{subject.replace('each of ', 'Each of ', 1)} is {remark}." for remark, subject in by_remark(remarks).items()
    ]
