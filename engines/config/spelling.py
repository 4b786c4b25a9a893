"""Names are taken in any letter case."""

from __future__ import annotations

from collections.abc import Collection


def spelled(name: str, known: Collection[str]) -> str:
    """Return the known name that `name` is in another case, or else `name` itself. An exact match comes first."""
    if name in known:
        return name
    return next((each for each in known if each.casefold() == name.casefold()), name)


BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
