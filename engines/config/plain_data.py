"""Builds the settings classes from JSON or TOML, whose values may be of any type."""

from __future__ import annotations

from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from ..diagnostics.errors import SettingError, unknown

T = TypeVar("T")
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def build(kind: type[T], fields: Mapping[str, Any]) -> T:
    hints = get_type_hints(kind)
    for name in fields.keys() - hints.keys():
        raise SettingError(unknown("setting", name, hints))
    return kind(**{name: checked(name, value, hints[name]) for name, value in fields.items()})


def checked(name: str, value: Any, hint: Any) -> Any:
    """`hint` is bool, int, float, str or a tuple of str, or a union of those and None."""
    kinds = get_args(hint) if isinstance(hint, UnionType) else (hint,)
    if get_origin(hint) is tuple:
        if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
            return tuple(value)
        raise SettingError(f'{name} cannot be {value!r}. Give a list of texts, such as ["a", "b"].')
    if type(value) in kinds or (type(value) is int and float in kinds):
        return value
    raise SettingError(
        f"{name} cannot be {value!r}. Give {' or '.join(_WORDS[kind] for kind in kinds if kind is not NoneType)}."
    )
