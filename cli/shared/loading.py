"""Resolves a command's flags, with the checks that need the plugins or the app."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from ...engines.config.part_choice import PartChoice
from ...engines.config.resolution import Config, RunOptions, resolve_config
from ...engines.config.schema import SETTINGS
from ...engines.diagnostics.errors import naming_part
from ...tui.keys import keys_in_force
from ...tui.theme_files import theme_file

# A server may be running from the same config file, so other commands take these only as flags.
SERVE_ONLY_KEYS = ("record", "log", "metrics")


def load_config(flags: Mapping[str, Any], *, ignored_keys: Collection[str] = ()) -> Config:
    """Resolve the flags as click gives them: each is a setting's, or a field of `RunOptions`."""
    config = resolve_config(
        {key: value for key, value in flags.items() if key in SETTINGS},
        RunOptions(**{name: value for name, value in flags.items() if name not in SETTINGS}),
        ignored_keys=ignored_keys,
        file_checks={
            "detector": check_plugins,
            "filters": check_plugins,
            "send": check_plugins,
            "parts": check_plugins,
            "presets": check_plugins,
            "theme": lambda config: theme_file(config.preferences.theme, config.path.parent / "themes"),
            "keys": lambda config: keys_in_force(config.preferences.keys),
        },
    )
    if flags.get("send"):  # an engine checks the other plugins
        check_plugins(config)
    return config


def part_choice(config: Config, flags: Mapping[str, Any]) -> PartChoice:
    """Return the parts for a command that transcribes files."""
    given = load_config({**flags, "no_parts": True}).hub.lineup.parts if flags["part_specs"] else {}
    return PartChoice(lineup=config.hub.lineup, given=given, only_given=flags["no_parts"])


def check_plugins(config: Config) -> None:
    """Raise if a plugin has a wrong name or option."""
    from ...plugins.registry import Registry

    registry, lineup = Registry(), config.hub.lineup
    registry.check(config.settings, config.hub.server.send)
    presets = {f"presets.{name}": lineup.settings(values) for name, values in lineup.presets.items()}
    for name, settings in (config.hub.engine.parts | presets).items():
        with naming_part(name):
            registry.check(settings)
