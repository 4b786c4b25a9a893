"""How an attached app has a server save its settings. It names keys, and never a value or a path."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..config.declaration import declared_in
from ..config.settings import Settings
from ..config.take_settings import MetronomeSettings
from .parts import Answered, Reply
from .status import Status


@dataclass(frozen=True, kw_only=True)
class SaveSettings(Answered):
    """Has the server write its presets to its config file and, unless `presets_only`, its parts and these `keys`."""

    type = "save"
    keys: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by part; those of no part have an empty name
    presets_only: bool = False


@dataclass(frozen=True, kw_only=True)
class Saved(Reply):
    type = "saved"
    path: str = ""
    overruled: tuple[str, ...] = ()  # the keys that the server's own flags beat


def engine_values(status: Status, part: str) -> dict[str, Any]:
    """Return an engine's values in force by config key: those of a part or, with no name, of the top of the file."""
    values = _by_key(Settings, status.settings_by_part.get(part, {}))
    if part:
        return values
    values |= _by_key(MetronomeSettings, status.metronome)
    values.pop("metronome", None)  # it is for one run
    if device := status.choice.get("device"):
        return values | {"device": device, "rate": None}
    values.pop("channel", None)  # at the top of the file it belongs to the device
    return values


def only(keys: Iterable[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of these keys, in the order that they have."""
    wanted = set(keys)
    return {key: value for key, value in values.items() if key in wanted}


def _by_key(section: type, fields: Mapping[str, Any]) -> dict[str, Any]:
    return {setting.key: fields[name] for name, setting in declared_in(section).items() if name in fields}
