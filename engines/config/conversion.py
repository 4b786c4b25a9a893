"""Converts JSON or TOML values, which may be of any type, to annotated types and dataclasses.

msgspec and cattrs do the same, but slow the start, and their errors do not tell a user what to write.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from ..diagnostics.errors import SettingError, unknown

T = TypeVar("T")
_DESCRIPTIONS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    tuple: 'a list of texts, such as ["a", "b"]',
    dict: "a table",
}


@cache
def field_types(cls: Any) -> dict[str, Any]:
    """Return the annotated type of each field of a dataclass."""
    hints = get_type_hints(cls)
    return {field.name: hints[field.name] for field in fields(cls)}


def union_members(hint: Any) -> tuple[Any, ...]:
    """Return the members of a union, or any other type by itself."""
    return get_args(hint) if isinstance(hint, UnionType) else (hint,)


def build(cls: type[T], values: Mapping[str, Any], *, ignore_unknown: bool = False) -> T:
    """Make a dataclass from plain values, checking the type of each."""
    types = field_types(cls)  # type: ignore[arg-type]
    unknown_names = [name for name in values if name not in types]
    if unknown_names and not ignore_unknown:
        raise SettingError(unknown("setting", unknown_names[0], types))
    return cls(**{name: checked(name, value, types[name]) for name, value in values.items() if name in types})


def checked(name: str, value: Any, hint: Any) -> Any:
    """Return `value` as the type `hint`, or raise a SettingError that says what `name` takes.

    `hint` is a scalar type, `tuple[T, ...]`, `dict[str, T]`, a dataclass, or a union of those.
    """
    members = union_members(hint)
    for member in members:
        container, arguments = get_origin(member), get_args(member)
        if member is Any or type(value) is member or (member is float and type(value) is int):
            return value
        if isinstance(value, dict) and isinstance(member, type) and is_dataclass(member):
            return build(member, value, ignore_unknown=True)
        if isinstance(value, dict) and container is dict:
            return {key: checked(f"{name}.{key}", item, arguments[1]) for key, item in value.items()}
        is_sequence = isinstance(value, list | tuple) and container is tuple
        if is_sequence and all(isinstance(item, arguments[0]) for item in value):
            return tuple(value)
    accepted = filter(None, (_DESCRIPTIONS.get(get_origin(member) or member) for member in members))
    raise SettingError(f"{name} cannot be {value!r}. Give {' or '.join(accepted) or _DESCRIPTIONS[dict]}.")
