"""Finds plugins by their entry points, and makes them from a SPEC."""

from __future__ import annotations

import re
from collections import defaultdict
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

from ..engines.errors import SettingError, describe, unknown
from ..engines.live.rack import PluginError
from ..engines.plugin import Detector, Filter, Plugin, options_of
from ..engines.settings import Settings

P = TypeVar("P", bound=Plugin)
KINDS: dict[type[Plugin], str] = {Detector: "detector", Filter: "filter"}


def package_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """`name:key=value,key=value`. A comma that no `key=` follows belongs to the value."""
    name, _, rest = spec.partition(":")
    pairs = [part.partition("=") for part in re.split(r",(?=\s*[\w-]+\s*=)", rest.rstrip(", ")) if part]
    if not all(equals for _, equals, _ in pairs):
        raise SettingError(f"Cannot read {spec!r}. Write it as name or name:key=value,key=value.")
    return name.strip(), {key.strip().replace("-", "_"): value.strip() for key, _, value in pairs}


class Registry:
    """Nothing is imported until it is asked for."""

    def __init__(self) -> None:
        found = entry_points()
        self._entries: dict[type[Plugin], dict[str, list[EntryPoint]]] = {kind: defaultdict(list) for kind in KINDS}
        for kind, word in KINDS.items():
            for entry in found.select(group=f"tonewire.{word}s"):
                self._entries[kind][entry.name].append(entry)

    def names(self, kind: type[Plugin]) -> list[str]:
        return sorted(self._entries[kind], key=lambda name: (name != "default", name))

    def clashes(self) -> list[str]:
        return [
            f"The {word} {name!r} from {package_of(entry)} is set aside, since another has its name. "
            "Rename or uninstall one."
            for kind, word in KINDS.items()
            for name, entries in self._entries[kind].items()
            for entry in entries
            if entry is not self.entry(kind, name)
        ]

    def entry(self, kind: type[Plugin], name: str) -> EntryPoint | None:
        """A built-in keeps its name; strangers who share one all lose it."""
        if name not in self._entries[kind]:
            raise SettingError(unknown(KINDS[kind], name, self.names(kind)))
        entries = self._entries[kind][name]
        return entries[0] if len(entries) == 1 else next((e for e in entries if package_of(e) == "tonewire"), None)

    def load(self, kind: type[P], name: str) -> type[P]:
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

    def make(self, kind: type[P], spec: str, **facts: object) -> P:
        """A plugin that is ready to run, with `facts` such as the rate set on it."""
        name, plugin_class, values = self._read(kind, spec)
        try:
            plugin = plugin_class()
            vars(plugin).update(values, **facts)
            plugin.prepare()
        except ValueError as error:
            raise SettingError(f"{name}: {error}") from error
        except (Exception, SystemExit) as error:
            raise PluginError(f"failed to start ({describe(error)})") from error
        return plugin

    def check(self, settings: Settings) -> None:
        """Refuse a mistyped name or option before anything is opened."""
        specs: list[tuple[type[Plugin], str]] = [(Detector, settings.detector)]
        for kind, spec in specs + [(Filter, spec) for spec in settings.filters]:
            try:
                self._read(kind, spec)
            except PluginError:
                continue  # the pipeline names it and goes on without it

    def _read(self, kind: type[P], spec: str) -> tuple[str, type[P], dict[str, Any]]:
        name, texts = split_spec(spec)
        plugin_class = self.load(kind, name)
        options = options_of(plugin_class)
        for key in texts.keys() - options.keys():
            raise SettingError(unknown(f"{name} option", key, options))
        return name, plugin_class, {key: options[key]._parse(f"{name}:{key}", text) for key, text in texts.items()}
