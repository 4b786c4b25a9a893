"""A plugin with its options, as text: `name` or `name:key=value,key=value`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..diagnostics.errors import SettingError


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Return the plugin's name and the text of each option. A comma that no `key=` follows belongs to the value."""
    name, _, rest = spec.partition(":")
    pairs = [part.partition("=") for part in re.split(r",(?=\s*[\w-]+\s*=)", rest.rstrip(", ")) if part]
    if not all(equals for _, equals, _ in pairs):
        raise SettingError(f"Cannot read {spec!r}. Write it as name or name:key=value,key=value.")
    return name.strip(), {key.strip().replace("-", "_"): _unquoted(value.strip()) for key, _, value in pairs}


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] in "'\"" else value


def files_named_in(specs: Iterable[str]) -> list[Path]:
    """Return the existing files that are options' values, such as impulse responses."""
    values = (os.path.expanduser(value) for spec in specs for value in split_spec(spec)[1].values())
    return [Path(value) for value in values if os.path.isfile(value)]


def join_spec(name: str, options: dict[str, str]) -> str:
    """Return the spec that `split_spec` would split into these."""
    return f"{name}:{','.join(f'{key}={value}' for key, value in options.items())}" if options else name
