"""Finds and reads the config file."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ..diagnostics.errors import SettingError, TonewireError, naming_part, unknown
from ..storage.text_files import read_toml
from .conversion import checked
from .declaration import Setting
from .key_names import key_named
from .lineup import PART_KEYS
from .schema import SETTINGS
from .spelling import BOOLEANS, spelled

VERSION = 1
_MUTE = Setting(key="mute", help="", group="midi", value_type=bool, default=False)  # it can be set, and not stored
_MAX_SETTING_WORDS = 2  # a longer value under [tunings] is taken for a list of strings


def config_path(named: str | None) -> Path:
    """Return the file that --config names, or the usual one."""
    from platformdirs import user_config_path

    return Path(os.path.expanduser(named)) if named else user_config_path("tonewire", appauthor=False) / "config.toml"


def canonical_key(written: str) -> str:
    return written.lower().replace("-", "_")


def read_config(path: Path) -> dict[str, Any]:
    """Return the file's values by key, with their types checked and their paths taken from the file's folder."""
    table = read_toml(path)
    version = table.pop(spelled("version", table), VERSION)
    if str(version) != str(VERSION):
        raise TonewireError(f"{path} is of version {version!r}, and this tonewire reads {VERSION}. Upgrade tonewire.")
    for heading in [heading for heading, value in table.items() if isinstance(value, dict)]:
        misplaced = [name for name, value in table[heading].items() if _is_misplaced(heading, name, value)]
        if misplaced:
            raise SettingError(f"{path}: {misplaced[0]} stands under [{heading}]. Move it above the first table.")
        if canonical_key(heading) == "alerts":
            table |= {f"alerts.{name}": value for name, value in table.pop(heading).items()}
    values = {}
    for written, value in table.items():
        try:
            if not (setting := SETTINGS.get(canonical_key(written))):
                raise SettingError(unknown("key", written, SETTINGS))
            values[setting.key] = _typed_value(setting, value, path.parent)
        except SettingError as error:
            raise SettingError(f"{path}: {error}") from error
    return values


def typed_values(written: Mapping[str, Any], keys: Collection[str], folder: Path = Path()) -> dict[str, Any]:
    """Return the values of a part, a preset or a request by key. Each may be text, as it is in a SPEC."""
    values = {}
    for name, value in written.items():
        if (key := canonical_key(name)) not in keys:
            elsewhere = f"{key} cannot be set here. Choose from: {', '.join(keys)}."
            raise SettingError(elsewhere if key in SETTINGS else unknown("key", name, keys))
        setting = SETTINGS.get(key, _MUTE)
        if isinstance(value, str) and setting.value_type is bool:
            value = BOOLEANS.get(value.lower(), value)
        elif isinstance(value, str) and setting.value_type in (int, float):
            value = setting.parse(value)
        elif value == "" and setting.is_list:
            value = []
        values[key] = None if value is None and setting.default is None else _typed_value(setting, value, folder)
    return values


def configured_socket(named_config: str | None) -> str | None:
    """Read only the key `socket`: a health check must not fail for a mistake in a key that it has no use for."""
    path = config_path(named_config)
    table = read_toml(path) if named_config or path.exists() else {}
    for written, value in table.items():
        if canonical_key(written) == "socket":
            socket: str | None = _typed_value(SETTINGS["socket"], value, path.parent)
            return socket
    return None


def _is_misplaced(heading: str, name: str, value: Any) -> bool:
    """Return whether a setting stands in a table, as a line added at the end of a file does."""
    text = value if isinstance(value, str) else ""
    # An action, a tuning, a part or a preset may have a setting's name.
    is_key_binding = canonical_key(heading) == "keys" and key_named(text) is not None
    is_tuning = canonical_key(heading) == "tunings" and len(text.split()) > _MAX_SETTING_WORDS
    is_layer = canonical_key(heading) in ("parts", "presets") and isinstance(value, dict)
    return canonical_key(name) in SETTINGS and not (is_key_binding or is_tuning or is_layer)


def _typed_value(setting: Setting, value: Any, folder: Path) -> Any:
    key = setting.key
    if setting.default is None and (value == "" or setting.is_none_word(value)):
        return None
    if setting.is_table and not isinstance(value, dict):
        raise SettingError(f'{key} cannot be {value!r}. Make it a table: [{key}], then lines like name = "text".')
    if setting.is_list and isinstance(value, str):
        value = [value]
    value = checked(key, value, setting.written_type or setting.value_type)
    if key in ("parts", "presets"):
        return {name: _layer(key, name, layer, folder) for name, layer in value.items()}
    if key == "keys":
        return {canonical_key(action): name for action, name in value.items()}
    if setting.is_path(value):
        return str(folder / os.path.expanduser(value))
    return str(value) if setting.value_type is str else value


def _layer(table: str, name: str, written: Any, folder: Path) -> dict[str, Any]:
    if not isinstance(written, dict):
        raise SettingError(f"{table}.{name} cannot be {written!r}. Make it a table: [{table}.{name}], then its keys.")
    with naming_part(f"{table}.{name}"):
        return typed_values(written, (*PART_KEYS, "preset") if table == "parts" else PART_KEYS, folder)
