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

# The comments and blank lines over a header are that table's, but tomlkit takes them for the end of the one before,
# and adds keys under them. So while a document is edited they are folded into a comment on the header's own line.
_LINE_BREAK = "\ue000"  # a character for private use
_FOLD = f" #{_LINE_BREAK}"


def parsed(text: str) -> TOMLDocument:
    lines: list[str] = []
    for line in text.split("\n"):
        above: list[str] = []
        while _header_of(line) and lines and lines[-1].lstrip()[:1] in ("", "#"):
            above.insert(0, lines.pop())
        if above and not lines:  # the file's own heading, which new keys go under
            lines, above = above, []
        lines.append(line + _FOLD + _LINE_BREAK.join(above) if above else line)
    return tomlkit.parse("\n".join(lines))


def text_of(document: TOMLDocument) -> str:
    """Return the text of a document that came from `parsed`."""
    lines: list[str] = []
    for line in tomlkit.dumps(document).split("\n"):
        line, is_folded, folded = line.partition(_FOLD)
        above = folded.split(_LINE_BREAK) if is_folded else []
        if above[:1] == [""] and lines[-1:] == [""]:  # tomlkit has left a gap too
            lines.pop()
        lines += [*above, line] if line or not is_folded else above
    return "\n".join(lines)


def set_values(table: Any, values: Mapping[str, Any]) -> None:
    """Set values in a table, by config key."""
    for key, value in values.items():
        spelling = _spelling(table, key)
        if isinstance(value, tuple) and isinstance(array := table.get(spelling), list):
            _edit_array(array, value)
        elif isinstance(value, dict) and isinstance(inner := table.get(spelling), dict):
            for name in inner.keys() - value.keys():
                del inner[name]
            inner.update({name: each for name, each in value.items() if inner.get(name) != each})
        else:
            table[spelling] = value


def table_in(document: TOMLDocument, heading: str, name: str) -> Any:
    """Return the table [heading.name]. One that is missing is added, in the form of those beside it."""
    heading = _spelling(document, heading)
    if heading not in document:
        document[heading] = tomlkit.table(is_super_table=True)
    tables = _undotted(document, heading)
    if name not in tables:
        is_inline = any(isinstance(each, InlineTable) for each in (tables, *tables.values()))
        tables[name] = tomlkit.inline_table() if is_inline else tomlkit.table()
    return tables[name]


def with_table_renamed(document: TOMLDocument, heading: str, name: str, new_name: str | None) -> TOMLDocument:
    """Return the document with the table [heading.name] renamed or, with None, removed."""
    heading = _spelling(document, heading)
    tables = _undotted(document, heading)
    if not any(_is_header(line, heading, name) for line in tomlkit.dumps(document).split("\n")):
        names = list(tables)
        for each in names[names.index(name) :] if new_name else [name]:  # those after it stay after it
            table = tables.pop(each)
            if new_name:
                tables[new_name if each == name else each] = table
        return document
    # tomlkit cannot rename a header, and would remove the comments with a table.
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
        elif _FOLD in line:
            lines.append(line[line.index(_FOLD) :])
    return tomlkit.parse("\n".join(lines))


def _undotted(document: TOMLDocument, heading: str) -> Any:
    """Return the tables under a heading. Any that are written as dotted keys get headers, for tomlkit to edit."""
    tables: Any = document[heading]
    headers = list(map(_header_of, tomlkit.dumps(document).split("\n")))
    if all(isinstance(tables[name], InlineTable) or {heading: {name: {}}} in headers for name in tables):
        return tables
    rewritten = tomlkit.table(is_super_table=True)
    for name in tables:
        rewritten[name] = table = tomlkit.table()
        table.update({str(key): value for key, value in tables[name].items()})
    del document[heading]
    document[heading] = rewritten
    return document[heading]


def _spelling(table: Any, key: str) -> str:
    return next((str(written) for written in table if canonical_key(written) == key), key)


def _is_header(line: str, heading: str, name: str) -> bool:
    return _header_of(line) == {heading: {name: {}}}


def _header_of(line: str) -> dict[str, Any]:
    """Return the empty tables that a line opens, if it is a header."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(line) if line.lstrip().startswith("[") else {}
    return {}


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
