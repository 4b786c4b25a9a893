"""Writes settings, parts and presets to the config file, without losing its comments."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..diagnostics.errors import SettingError, TonewireError
from ..storage.outputs import atomic_write
from ..storage.text_files import decoded, encoding_of, read_bytes
from .config_file import VERSION, read_config
from .declaration import declared_in
from .lineup import Lineup, Values, layered
from .resolution import Config, RunOptions, resolve_config
from .schema import SETTINGS
from .settings import DeviceSettings, Settings
from .take_settings import MetronomeSettings

if TYPE_CHECKING:
    from tomlkit import TOMLDocument

ENGINE_KEYS = tuple(
    setting.key
    for section in (DeviceSettings, Settings, MetronomeSettings)
    for setting in declared_in(section).values()
)
_FLAGS_NOT_SAVED = ("midi", "socket", "log", "metrics", "record", "metronome")  # each is meant for one run


@dataclass(frozen=True, kw_only=True)
class Tables:
    """The parts and the presets as they are now. With None, none is added to the file or removed from it."""

    changes: dict[str, Values] = field(default_factory=dict)  # by part, the values that the user has changed
    parts: dict[str, Values] | None = None  # each one's own values
    presets: dict[str, Values] | None = None


class ConfigWriter:
    """Writes only what has changed since the start or the last saving, so what was edited by hand meanwhile stays.

    If the parts are `remote`, their values come first from the box, so a change is written even if it is to a default.
    If the lineup `has_specs`, the file may lack any of a part's own values.
    """

    def __init__(self, path: Path, lineup: Lineup, *, remote: bool = False, has_specs: bool = False) -> None:
        self._path = path
        self._parts = lineup.parts
        self._presets = lineup.presets
        self._is_remote = remote
        self._has_specs = has_specs

    def save(self, values: Mapping[str, Any], tables: Tables | None = None) -> None:
        """Write values by key at the top of the file, and then the `tables`."""
        tables = tables or Tables()

        def edit(document: TOMLDocument, saved: Values) -> TOMLDocument:
            self._write_presets(document, saved.get("presets", {}), tables.presets or {})
            return self._write_parts(document, saved | dict(values), tables)

        save_config(self._path, values, edit)
        if tables.parts is not None:
            self._parts, self._has_specs = tables.parts, False
        self._presets = self._presets | (tables.presets or {})

    def _write_presets(
        self, document: TOMLDocument, saved: Mapping[str, Values], presets: Mapping[str, Values]
    ) -> None:
        from .toml_edits import set_values, table_in

        for name, values in presets.items():
            known = self._presets.get(name)
            if known is None or _written(known) != _written(values):
                changes = _news(values, known or {}) if name in saved else values
                set_values(table_in(document, "presets", name), _written(changes))

    def _write_parts(self, document: TOMLDocument, saved: Values, tables: Tables) -> TOMLDocument:
        from .toml_edits import set_values, table_in, with_table_renamed

        in_file: dict[str, Values] = dict(saved.get("parts", {}))
        known, parts = dict(self._parts), tables.parts or {}
        gone = [] if tables.parts is None else [name for name in known if name not in parts and name in in_file]
        for name in gone:
            # A part keeps its own values when it is renamed, and they hold its MIDI channel.
            new = next((each for each in parts if each not in known and parts[each] == self._parts[name]), None)
            document = with_table_renamed(document, "parts", name, None if new in in_file else new)
            if new and new in in_file:  # an attached app has just written its temperament
                set_values(table_in(document, "parts", new), _written(in_file[name] | in_file[new]))
            if new:
                known[new], in_file[new] = known[name], in_file[name] | in_file.get(new, {})
        presets = saved.get("presets", {}) | (tables.presets or {})
        for name in parts or tables.changes:
            table, changes = in_file.get(name, {}), tables.changes.get(name, {})
            own = _news(parts.get(name, {}), known.get(name, {}) if name in in_file and not self._has_specs else {})
            preset = (table | own | changes).get("preset", saved.get("preset"))
            given = layered(saved, presets.get(preset, {}), table, own)
            changes = _news(changes, table if self._is_remote else _with_defaults(given))
            if own or changes or (name in parts and name not in in_file):
                written = _written(_news(layered(table, own, changes), table))
                set_values(table_in(document, "parts", name), written)
        return document


class AppSaver:
    """Saves an app's flags and the changes made in it. The settings of an engine on a `remote_host` are left out."""

    def __init__(self, config: Config, *, remote_host: str | None, attached: bool = False) -> None:
        lineup = config.hub.lineup
        self._flags = {key: entry.value for key, entry in config.entries.items() if entry.origin == "flag"}
        has_specs = self._flags.pop("parts", None) is not None
        self._writer = ConfigWriter(config.path, lineup, remote=remote_host is not None, has_specs=has_specs)
        self._path = config.path
        self._is_attached = attached
        self._remote_host = remote_host

    def save(self, changes: Mapping[str, Any] | None, tables: Tables | None = None) -> str:
        """Save the `changes` by key, and return a message for the user. With None, only the presets are saved."""
        path, host = self._path, self._remote_host
        flags = {key: value for key, value in self._flags.items() if key not in _FLAGS_NOT_SAVED}
        values = {} if changes is None else flags | dict(changes)
        left_out = [key for key in ENGINE_KEYS if key in values] if host else []
        self._writer.save({key: value for key, value in values.items() if key not in left_out}, tables)
        if left_out:
            return f"The app's settings are saved in {path}. To keep {', '.join(left_out)}, edit the config on {host}."
        if changes is None:
            return f"The preset is saved in {path}"
        return f"The app's settings are saved in {path}" if self._is_attached else f"The settings are saved in {path}"


def save_config(
    path: Path, values: Mapping[str, Any], edit: Callable[[TOMLDocument, Values], TOMLDocument] | None = None
) -> None:
    """Write values by key. A key is added only if it differs from its default; the encoding and line ends are kept.

    `edit` makes further changes, given the file's values. A result that would not load is refused.
    """
    from .toml_edits import parsed, set_values, text_of

    data = read_bytes(path) if path.exists() else f"version = {VERSION}\n".encode()
    saved = read_config(path) if path.exists() else {}
    document = parsed(decoded(data))
    set_values(document, _written(_news(values, _with_defaults(saved))))
    text = text_of(edit(document, saved) if edit else document)
    encoding = encoding_of(data)
    if "\r\n" in data.decode(encoding, "replace"):
        text = text.replace("\n", "\r\n")
    with atomic_write(path, force=True) as draft:
        draft.write_bytes(text.encode("utf-8" if encoding == "cp1252" else encoding))
        _check_draft(draft, path)
        if path.exists():
            draft.chmod(path.stat().st_mode)


def _check_draft(draft: Path, path: Path) -> None:
    try:
        resolve_config({}, RunOptions(config=str(draft)))
    except TonewireError as error:
        cause = str(error).removeprefix(f"{draft}: ").replace(str(draft), "It")
        raise SettingError(f"Nothing is saved, since {path} would not load: {cause}") from error


def _with_defaults(values: Values) -> Values:
    return {key: setting.default for key, setting in SETTINGS.items()} | values


def _news(values: Mapping[str, Any], known: Mapping[str, Any]) -> Values:
    """Return the values that are not `known`, or would be written otherwise."""
    written = _written({key: known[key] for key in values if key in known})
    return {key: values[key] for key, value in _written(values).items() if key not in known or written[key] != value}


def _written(values: Mapping[str, Any]) -> Values:
    """Return values as the file holds them."""
    written = {}
    for key, value in values.items():
        setting = SETTINGS[key]
        if value is not None and setting.is_path(value):
            value = os.path.abspath(os.path.expanduser(value))
        written[key] = tuple(value) if setting.is_list else setting.as_written(value)
    return written
