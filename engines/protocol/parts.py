"""What an app, a hub and an engine say of parts and presets. With no parts there is one, whose name is empty."""

from __future__ import annotations

from dataclasses import dataclass, field
from secrets import token_hex
from typing import Any

from .events import Event
from .requests import EngineRequest, Request

_ID_BYTES = 8


@dataclass(frozen=True, kw_only=True)
class Answered(Request):
    """The base of the requests that get a `Reply`. One that is refused changes nothing."""

    id: str = field(default_factory=lambda: token_hex(_ID_BYTES))


@dataclass(frozen=True, kw_only=True)
class Reply(Event):
    """Every subscriber gets it, so each looks for the `id` of its own request."""

    type = "reply"
    id: str
    problem: str | None = None


@dataclass(frozen=True, kw_only=True)
class PartsStatus(Event):
    """What the hub knows of the parts. Their analysis settings are in the engine's `Status`.

    Each part has its `preset`, whether it is `muted` or `silenced`, the notes `held` by a pedal, its `values` for MIDI
    and tuning by config key, and the `port` that is open or its `problem`. Each preset has its values by config key.
    """

    type = "parts"
    parts: dict[str, dict[str, Any]]
    presets: dict[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class SetValues(Answered):
    """Changes settings by their config keys, and `preset` and `mute`: in one part, or in all."""

    type = "set_values"
    values: dict[str, Any]
    part: str | None = None


@dataclass(frozen=True, kw_only=True)
class SetPreset(Answered):
    """Adds a preset, or these values to it. They are a part's values in force, so that part now has this preset."""

    type = "set_preset"
    name: str
    values: dict[str, Any]
    part: str = ""


@dataclass(frozen=True, kw_only=True)
class Silence(Request):
    """Mutes a part until this subscriber names another or None, or leaves. It is apart from the player's own mute."""

    type = "silence"
    part: str | None


@dataclass(frozen=True, kw_only=True)
class AddPart(Answered):
    """Adds a part. Beside a player who had no name, it takes that one's place, and its settings."""

    type = "add_part"
    name: str
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class RenamePart(Answered):
    type = "rename_part"
    name: str
    new_name: str


@dataclass(frozen=True, kw_only=True)
class RemovePart(Answered):
    """Removes a part. The last one loses only its name."""

    type = "remove_part"
    name: str


@dataclass(frozen=True, kw_only=True)
class ChangeParts(Answered, EngineRequest):
    """Changes some fields of the `Settings` of some parts."""

    type = "change_parts"
    changes: dict[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class SetParts(Answered):
    """From a hub to its own engine: the same, but these are all the parts that there are to be, in order."""

    type = "set_parts"
    changes: dict[str, dict[str, Any]]
