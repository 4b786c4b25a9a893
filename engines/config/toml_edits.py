"""Edits of a TOML document that keep its comments, its order and the spelling of its keys."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit import TOMLDocument
from tomlkit.items import InlineTable

from .config_file import canonical_key


def set_values(table: Any, values: Mapping[str, Any]) -> None:
    """Set values in a table, by config key."""
    for key, value in values.items():
        spelling = _spelling(table, key)
        if isinstance(value, tuple) and isinstance(array := table.get(spelling), list):
            _edit_array(array, value)
        else:
            table[spelling] = value


def table_in(document: TOMLDocument, heading: str, name: str) -> Any:
    """Return the table [heading.name]. One that is missing is added, in the form of those beside it."""
    heading = _spelling(document, heading)
    if heading not in document:
        document[heading] = tomlkit.table(is_super_table=True)
    tables: Any = document[heading]
    if name not in tables:
        is_inline = any(isinstance(each, InlineTable) for each in (tables, *tables.values()))
        tables[name] = tomlkit.inline_table() if is_inline else tomlkit.table()
    return tables[name]


def with_table_renamed(document: TOMLDocument, heading: str, name: str, new_name: str | None) -> TOMLDocument:
    """Return the document with the table [heading.name] renamed or, with None, removed."""
    heading = _spelling(document, heading)
    tables: Any = document[heading]
    if not any(_is_header(line, heading, name) for line in tomlkit.dumps(document).split("\n")):
        names = list(tables)
        for each in names[names.index(name) :] if new_name else [name]:  # those after it stay after it
            table = tables.pop(each)
            if new_name:
                tables[new_name if each == name else each] = table
        return document
    # tomlkit cannot rename a header, and would remove the comments under it, the last of which are the next table's.
    if not new_name:
        for key in list(tables[name]):
            del tables[name][key]
    lines = []
    for line in tomlkit.dumps(document).split("\n"):
        if not _is_header(line, heading, name):
            lines.append(line)
        elif new_name:
            end = next(end for end in range(len(line) + 1) if _is_header(line[:end], heading, name))
            lines.append(f"[{heading}.{tomlkit.key(new_name).as_string()}]{line[end:]}")
    return tomlkit.parse("\n".join(lines))


def _spelling(table: Any, key: str) -> str:
    return next((str(written) for written in table if canonical_key(written) == key), key)


def _is_header(line: str, heading: str, name: str) -> bool:
    with suppress(tomllib.TOMLDecodeError):
        return line.lstrip().startswith("[") and tomllib.loads(line) == {heading: {name: {}}}
    return False


def _edit_array(array: list[str], wanted: tuple[str, ...]) -> None:
    """Turn a TOML array into `wanted` with few edits, since each item may have a comment."""
    opcodes = SequenceMatcher(None, list(array), wanted).get_opcodes()
    for operation, start, end, wanted_start, wanted_end in reversed(opcodes):
        shared = min(end - start, wanted_end - wanted_start)
        if operation == "replace":
            for offset in range(shared):
                array[start + offset] = wanted[wanted_start + offset]
        for index in reversed(range(start + shared, end)):
            del array[index]
        for offset in range(shared, wanted_end - wanted_start):
            array.insert(start + offset, wanted[wanted_start + offset])
