"""What is varied together: single parameters, or named groups of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from calibrate.errors import InputError
from calibrate.options import require_names


@dataclass(frozen=True)
class Factors:
    """`names` are in the order in which SALib takes them. `of_parameter` gives each parameter's factor."""

    names: list[str]
    of_parameter: list[int]

    @classmethod
    def of(cls, parameters: Sequence[str], groups: Mapping[str, Sequence[str]] | None) -> "Factors":
        """A parameter that no group names is a factor of its own."""
        owners: dict[str, str] = {}
        for group, members in (groups or {}).items():
            require_names(members, parameters, f"The group {group!r} names", "parameter that is varied")
            if not members:
                raise InputError(f"The group {group!r} is empty. Name its parameters, or remove it.")
            if group in parameters and group not in members:
                raise InputError(f"The group {group!r} has the name of a parameter outside it. Give it another.")
            for member in members:
                if owners.setdefault(member, group) != group:
                    raise InputError(f"{member!r} is in the groups {owners[member]!r} and {group!r}. Keep it in one.")
        labels = [owners.get(name, name) for name in parameters]
        names = list(dict.fromkeys(labels))
        # SALib would silently ignore such a group, and lay its runs out for single parameters.
        if len(names) == 1 < len(parameters):
            raise InputError(f"The group {names[0]!r} holds every parameter, which leaves nothing to compare it with.")
        return cls(names, [names.index(label) for label in labels])

    def unit_cube(self) -> dict[str, object]:
        """SALib's description of the problem. Our own priors turn its samples into values."""
        count = len(self.of_parameter)
        return {
            "num_vars": count,
            "names": [f"x{index}" for index in range(count)],
            "bounds": [[0.0, 1.0]] * count,
            "groups": [f"g{factor}" for factor in self.of_parameter],
        }
