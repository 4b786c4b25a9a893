"""Finds plugins by their entry points, and makes them from a SPEC."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ..engines.config.settings import DEFAULT_DETECTOR, Settings
from ..engines.config.specs import split_spec
from ..engines.config.spelling import spelled
from ..engines.config.take_settings import DEFAULT_FORMAT
from ..engines.diagnostics.errors import SettingError, TonewireError, describe, unknown
from ..engines.plugin_api.base import (
    KINDS,
    Detector,
    Filter,
    Format,
    Output,
    P,
    Plugin,
    PluginError,
    runs_live,
    summary_of,
)
from ..engines.plugin_api.failures import NOTHING_WRITTEN, failure_warning
from ..engines.plugin_api.option import options_of

_FORMAT_ALIASES = {"midi": "mid", "xml": "musicxml"}


def package_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


class Registry:
    """The installed plugins. None is imported until it is asked for."""

    def __init__(self) -> None:
        found = entry_points()
        self._entries: dict[type[Plugin], dict[str, list[EntryPoint]]] = {kind: defaultdict(list) for kind in KINDS}
        for kind, kind_name in KINDS.items():
            for entry in found.select(group=f"tonewire.{kind_name}s"):
                self._entries[kind][entry.name].append(entry)

    def names(self, kind: type[Plugin]) -> list[str]:
        """Return the names of one kind, with the default first."""
        return sorted(self._entries[kind], key=lambda name: (name not in (DEFAULT_DETECTOR, DEFAULT_FORMAT), name))

    def format_named(self, text: str) -> str:
        """Return the format for a suffix or a name, in any case."""
        name = spelled(text.lstrip(".").lower(), self._entries[Format])
        if name not in self._entries[Format] and name not in _FORMAT_ALIASES:
            raise SettingError(unknown("output format", text, self.names(Format)))
        return name if name in self._entries[Format] else _FORMAT_ALIASES[name]

    def clashes(self) -> list[str]:
        """Return a warning for each plugin that is set aside because another has its name."""
        return [
            f"The {kind_name} {name!r} from {package_of(entry)} is set aside, since another has its name. "
            "Rename or uninstall one."
            for kind, kind_name in KINDS.items()
            for name, entries in self._entries[kind].items()
            for entry in entries
            if entry is not self.entry(kind, name)
        ]

    def entry(self, kind: type[Plugin], name: str) -> EntryPoint | None:
        """Return the entry point of this name. A built-in one wins a clash; among third-party ones there is None."""
        name = spelled(name, self._entries[kind])
        if name not in self._entries[kind]:
            raise SettingError(unknown(KINDS[kind], name, self.names(kind)))
        entries = self._entries[kind][name]
        return entries[0] if len(entries) == 1 else next((e for e in entries if package_of(e) == "tonewire"), None)

    def load(self, kind: type[P], name: str) -> type[P]:
        """Import a plugin's class. Raise `PluginError` if it cannot be used."""
        entry = self.entry(kind, name)
        if entry is None:
            raise PluginError("shares its name with another")
        try:
            plugin = entry.load()
        except (Exception, SystemExit) as error:
            raise PluginError(f"failed to import ({describe(error)})") from error
        if not (isinstance(plugin, type) and issubclass(plugin, kind)):
            raise PluginError(f"is not a subclass of tonewire.plugins.{kind.__name__}")
        return plugin

    def make(self, kind: type[P], spec: str, **attributes: object) -> P:
        """Return a plugin that is ready to run, with its options and `attributes`, such as the rate, set on it."""
        name, plugin_class, values = self._parse_spec(kind, spec)
        try:
            plugin = plugin_class()
            vars(plugin).update(values, **attributes)
            if not (isinstance(plugin, Filter) and plugin.bypass):
                plugin.prepare()
        except TonewireError as error:
            raise type(error)(f"{name}: {error}") from error
        except ValueError as error:
            raise SettingError(f"{name}: {error}") from error
        except (Exception, SystemExit) as error:
            raise PluginError(f"failed to start ({describe(error)})") from error
        return plugin

    def make_format(self, name: str) -> Format:
        """Return a format that is ready to write. Nothing can stand in for it, so any fault is a `TonewireError`."""
        try:
            return self.make(Format, name)
        except PluginError as error:
            raise TonewireError(failure_warning("format", name, error, NOTHING_WRITTEN)) from error

    def check(self, settings: Settings, outputs: Iterable[str] = ()) -> None:
        """Refuse a mistyped name or option before anything is opened."""
        for kind, specs in ((Detector, [settings.detector]), (Filter, settings.filters), (Output, outputs)):
            for spec in specs:
                with suppress(PluginError):  # whatever runs it names it, and goes on without it
                    self._parse_spec(kind, spec)

    def catalogue(self, kind: type[Plugin]) -> dict[str, Any]:
        """Return what the app's menus show of each plugin that they can offer, as plain data. This imports them all."""
        found = {}
        for name in self.names(kind):
            with suppress(PluginError):
                plugin = self.load(kind, name)
                if not runs_live(plugin):
                    continue
                options = {key.rstrip("_"): option._described() for key, option in options_of(plugin).items()}
                found[name] = {"help": summary_of(plugin), "options": options}
                if issubclass(plugin, Format):
                    found[name]["variants"] = dict(plugin.variants)
        return found

    def _parse_spec(self, kind: type[P], spec: str) -> tuple[str, type[P], dict[str, Any]]:
        """Return the plugin's name, its class, and the values of the options in the spec, by attribute."""
        name, texts = split_spec(spec)
        plugin_class = self.load(kind, name)
        options = options_of(plugin_class)
        attributes = {attribute.rstrip("_"): attribute for attribute in options}  # `from_` is written `from`
        texts = {spelled(key, attributes): text for key, text in texts.items()}
        if unknown_keys := [key for key in texts if key not in attributes]:
            raise SettingError(unknown(f"{name} option", unknown_keys[0], attributes))
        values = {
            attributes[key]: options[attributes[key]]._parse(f"{name}:{key}", text) for key, text in texts.items()
        }
        return name, plugin_class, values
