"""Declares a setting once, as a field of a dataclass.

Its validation, flag, config key, line in `tonewire config` and menu in the app are all made from that declaration.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, get_origin

from ..diagnostics.errors import SettingError, check_range, unknown
from .conversion import field_types, union_members
from .spelling import spelled

T = TypeVar("T")
Group = Literal["source", "analysis", "midi", "output", "server", "display", "score"]


@dataclass(frozen=True, kw_only=True)
class Setting:
    help: str
    group: Group  # a command takes the flags of whole groups
    label: str = ""  # its name in a message: "The gate" with `limits`, "instrument" with `choices`
    limits: tuple[float, float] | None = None  # of a number, or of a list's length
    unit: str = ""
    choices: Collection[str] = ()
    suggestions: Callable[[], Iterable[str]] | None = (
        None  # for the shell to complete, where other values are valid too
    )
    key: str = ""  # in the config file; the field's name if left out
    flag: str | None = ""  # made from the key if left out; None for no flag
    flag_value: str | None = None  # what the flag means with no value after it, if it may have none
    metavar: str = "NAME"
    default_help: str = ""  # the default in --help, if its value does not say it
    none_word: str = ""  # how None is written, since TOML has no null
    written_type: Any = None  # what the config file may hold, if that is more than the field's type
    normalise: Callable[[str], str] | None = None  # turns other spellings into the usual one; of a list, each item
    path: Literal["always", "if it has a suffix"] | None = None
    # `declared_in` takes these from the field.
    name: str = ""
    value_type: Any = None  # without its "| None"
    default: Any = None

    @property
    def is_list(self) -> bool:
        return get_origin(self.value_type) is tuple

    @property
    def is_table(self) -> bool:
        return get_origin(self.value_type) is dict

    @property
    def range_text(self) -> str:
        """The limits as words, such as "from 400 to 480 Hz"; empty for anything but a number."""
        if not self.limits or self.is_list:
            return ""
        low, high = self.limits
        return f"from {low:g} to {high:g} {self.unit}".strip()

    def check(self, value: Any) -> None:
        """Raise a SettingError if `value` is outside the limits or the choices."""
        if value is None and self.default is None:
            return
        if self.limits:
            check_range(self.label, len(value) if self.is_list else value, *self.limits, self.unit)
        if self.choices and value not in self.choices:
            raise SettingError(unknown(self.label, value, self.choices))

    def parse(self, written: Any) -> Any:
        """Return the field's value for what a user wrote. A number may be text, with a unit or a decimal comma."""
        if not isinstance(written, str):
            return written
        if self.value_type in (int, float):
            return self._parse_number(written)
        value = self.canonical(written)
        return None if self.default is None and self.is_none_word(value) else value

    def canonical(self, value: Any) -> Any:
        """Return a value in its usual spelling and letter case."""
        if isinstance(value, tuple):
            return tuple(map(self.canonical, value))
        if not isinstance(value, str):
            return value
        return spelled(self.normalise(value) if self.normalise else value, self.choices)

    def is_none_word(self, written: Any) -> bool:
        return bool(self.none_word) and isinstance(written, str) and written.lower() == self.none_word

    def as_written(self, value: Any) -> Any:
        """Return a value as the config file would hold it."""
        return self.none_word if value is None else value

    def is_path(self, value: Any) -> bool:
        return self.path == "always" or (self.path is not None and bool(Path(value).suffix))

    def _parse_number(self, text: str) -> float | None:
        plain = text.lower().replace("−", "-").replace(",", ".")
        if self.is_none_word(text):
            return None
        try:
            number: float = self.value_type(plain.removesuffix(self.unit.lower()).removesuffix("db"))
        except ValueError:
            either = f"{self.none_word}, or " if self.none_word else ""
            raise SettingError(f"{self.label} cannot be {text!r}. Give {either}a value {self.range_text}.") from None
        self.check(number)
        return number


def setting(default: T, **declaration: Any) -> T:
    """Declare a dataclass's field as a setting. The keywords are the fields of `Setting`."""
    metadata = {"setting": Setting(**declaration)}
    if isinstance(default, dict):
        return field(default_factory=lambda: copy(default), metadata=metadata)
    return field(default=default, metadata=metadata)


@cache
def declared_in(cls: Any) -> dict[str, Setting]:
    """Return the settings of a dataclass, by the names of their fields."""
    declared = {}
    for each in fields(cls):
        if declaration := each.metadata.get("setting"):
            key = declaration.key or each.name
            declared[each.name] = replace(
                declaration,
                name=each.name,
                key=key,
                flag=f"--{key.replace('_', '-')}" if declaration.flag == "" else declaration.flag,
                value_type=union_members(field_types(cls)[each.name])[0],
                default=each.default_factory() if callable(each.default_factory) else each.default,
            )
    return declared


@dataclass(frozen=True, kw_only=True)
class Section:
    """The base of a dataclass of settings. Each is respelled and checked as declared, so an instance is valid."""

    def __post_init__(self) -> None:
        for name, declaration in declared_in(type(self)).items():  # type: ignore[arg-type]
            value = declaration.canonical(getattr(self, name))
            declaration.check(value)
            object.__setattr__(self, name, value)
