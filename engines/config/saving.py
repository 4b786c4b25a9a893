"""Writes settings to the config file, without losing its comments."""

from __future__ import annotations

import os
from collections.abc import Mapping
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from ..storage.outputs import atomic_write
from ..storage.text_files import decoded, encoding_of, read_bytes
from .config_file import VERSION, canonical_key, read_config
from .declaration import declared_in
from .resolution import Config
from .schema import SETTINGS
from .settings import DeviceSettings, MetronomeSettings, Settings

_FLAGS_NOT_SAVED = ("midi", "socket", "log", "metrics", "record", "metronome")  # each is meant for one run
_ENGINE_SECTIONS = (DeviceSettings, Settings, MetronomeSettings)


def save_app_settings(config: Config, changes: Mapping[str, Any], *, remote_host: str | None) -> str:
    """Save the flags and the `changes` made in the app, by key, and return a message for the user.

    The settings of an engine on a `remote_host` are left out.
    """
    flags = {key: entry.value for key, entry in config.entries.items() if entry.origin == "flag"}
    values = {key: value for key, value in flags.items() if key not in _FLAGS_NOT_SAVED} | dict(changes)
    for key, value in values.items():
        if SETTINGS[key].is_path(value):
            values[key] = os.path.abspath(os.path.expanduser(value))
    engine_settings = [each for section in _ENGINE_SECTIONS for each in declared_in(section).values()]
    engine_keys = [setting.key for setting in engine_settings]
    left_out = [key for key in engine_keys if key in values] if remote_host else []
    save_config(config.path, {key: value for key, value in values.items() if key not in left_out})
    if left_out:
        advice = f"To keep {', '.join(left_out)}, edit the config on {remote_host}."
        return f"The app's settings are saved in {config.path}. {advice}"
    return f"The settings are saved in {config.path}"


def save_config(path: Path, values: Mapping[str, Any]) -> None:
    """Write values by key. A key is added only if it differs from its default; the encoding and line ends are kept."""
    import tomlkit

    data = read_bytes(path) if path.exists() else f"version = {VERSION}\n".encode()
    saved = read_config(path) if path.exists() else {}
    document = tomlkit.parse(decoded(data))
    spellings = {canonical_key(written): written for written in document}
    for key, value in values.items():
        setting = SETTINGS[key]
        value = tuple(value) if setting.is_list else setting.as_written(value)
        if value == setting.as_written(saved.get(key, setting.default)):
            continue
        spelling = spellings.get(key, key)
        if setting.is_list and isinstance(array := document.get(spelling), list):
            _edit_array(array, value)
        else:
            document[spelling] = value
    text = tomlkit.dumps(document)
    encoding = encoding_of(data)
    if "\r\n" in data.decode(encoding, "replace"):
        text = text.replace("\n", "\r\n")
    with atomic_write(path, force=True) as draft:
        draft.write_bytes(text.encode("utf-8" if encoding == "cp1252" else encoding))
        if path.exists():
            draft.chmod(path.stat().st_mode)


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
