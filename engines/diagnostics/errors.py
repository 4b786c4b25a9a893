"""Failures that the user can fix. Each message is one line: the cause, then the remedy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real


class TonewireError(Exception):
    """Something is wrong with the input, the settings or the machine."""


class SettingError(TonewireError, ValueError):
    """An option's value is wrong."""


def check_range(what: str, value: float, low: float, high: float, unit: str = "") -> None:
    """Raise `SettingError`, which names `what` and the range, unless `value` is a number from `low` to `high`."""
    is_number = isinstance(value, Real)  # a caller of the API may give anything
    if not (is_number and low <= value <= high):
        shown = f"{value:g}" if is_number else repr(value)
        unit = f" {unit}" if unit else ""
        raise SettingError(f"{what} cannot be {shown}. Give a value from {low:g} to {high:g}{unit}.")


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the message for a mistyped name, with the nearest known one and the whole list."""
    from difflib import get_close_matches

    names = list(known)
    near = get_close_matches(name, names, n=1)
    guess = f" Did you mean {near[0]!r}?" if near else ""
    return f"There is no {kind} {name!r}.{guess} " + (
        f"Choose from: {', '.join(names)}." if names else "There are none."
    )


def describe(error: BaseException) -> str:
    """Return a third-party exception's type and message, on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".:")


@contextmanager
def naming_part(name: str) -> Iterator[None]:
    """Put the name of a part or a preset, if there is one, before the message of an error."""
    try:
        yield
    except TonewireError as error:
        if not name:
            raise
        raise (SettingError if isinstance(error, SettingError) else TonewireError)(f"{name}: {error}") from error
