"""A plugin's options, each declared once in its class."""

from __future__ import annotations

import math
from collections.abc import Sequence
from inspect import getattr_static
from typing import Any, Generic, TypeVar

from ..config.spelling import BOOLEANS, spelled
from ..diagnostics.errors import SettingError, check_range, unknown

Value = TypeVar("Value", float, int, bool, str)


class Option(Generic[Value]):
    """A setting, declared once in a plugin's class. Its type is that of its default."""

    def __init__(
        self,
        default: Value,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        choices: Sequence[Value] = (),
        unit: str = "",
        help: str = "",
    ) -> None:
        self.default: Value = default
        self.choices: tuple[Value, ...] = tuple(choices)
        self.low: float = low
        self.high: float = high
        self.unit = unit
        self.help = help

    def __get__(self, plugin: object, owner: object = None) -> Value:
        return self.default  # until a value is set on the plugin itself, which then hides this

    def _parse(self, what: str, text: str) -> Any:
        """Return the value that `text` stands for. Raise `SettingError`, naming `what`, if it is not allowed."""
        kind = type(self.default)
        try:
            value: Any = BOOLEANS[text.lower()] if kind is bool else kind(text)
        except (KeyError, ValueError):
            raise SettingError(f"{what} cannot be {text!r}. Give {self._allowed()}.") from None
        if kind is str:
            value = spelled(value, [str(choice) for choice in self.choices])
        if self.choices and value not in self.choices:
            raise SettingError(unknown(what, text, map(str, self.choices)))
        if kind in (int, float):
            check_range(what, value, self.low, self.high, self.unit)
        return value

    def _described(self) -> dict[str, Any]:
        """Return the option as plain data, for the app's sliders."""
        low, high = (limit if math.isfinite(limit) else None for limit in (self.low, self.high))
        return vars(self) | {"low": low, "high": high}

    def _allowed(self) -> str:
        """Return the allowed values, in words."""
        if self.choices:
            return " or ".join(map(str, self.choices))
        kind = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[type(self.default)]
        low = f" from {self.low:g}" if math.isfinite(self.low) else ""
        high = f" to {self.high:g}" if math.isfinite(self.high) else ""
        return f"{kind}{low}{high} {self.unit}".strip()


def options_of(plugin: type) -> dict[str, Option[Any]]:
    """Return a plugin's options by attribute name, its own before those that it inherits."""
    names = dict.fromkeys(name for base in plugin.__mro__ for name in vars(base))
    return {name: member for name in names if isinstance(member := getattr_static(plugin, name), Option)}
