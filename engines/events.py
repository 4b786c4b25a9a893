"""What the engine says, and its form as JSON lines. docs/events.md is the reference.

`at` is the seconds of input consumed when an event was sent; `time` is when the thing happened.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any, ClassVar

from .errors import SettingError, TonewireError


@dataclass(frozen=True, kw_only=True)
class Event:
    type: ClassVar[str]

    def to_json(self) -> str:
        return json.dumps({"type": self.type, **vars(self)}, separators=(",", ":"))


@dataclass(frozen=True, kw_only=True)
class Start(Event):
    type = "start"
    schema: int = 1
    rate: int
    source: str
    channels: int


@dataclass(frozen=True, kw_only=True)
class Gate(Event):
    type = "gate"
    at: float
    open: bool


@dataclass(frozen=True, kw_only=True)
class NoteOn(Event):
    type = "note_on"
    at: float
    time: float
    note: int
    name: str
    velocity: int


@dataclass(frozen=True, kw_only=True)
class NoteOff(Event):
    type = "note_off"
    at: float
    time: float
    note: int


@dataclass(frozen=True, kw_only=True)
class Pitch(Event):
    """The tuner's reading."""

    type = "pitch"
    at: float
    time: float
    hz: float
    note: int
    cents: float
    confidence: float


@dataclass(frozen=True, kw_only=True)
class Bend(Event):
    """How far a sounding note has strayed. Sent only when bends are asked for."""

    type = "bend"
    at: float
    note: int
    cents: float


@dataclass(frozen=True, kw_only=True)
class Chord(Event):
    type = "chord"
    at: float
    time: float
    label: str
    name: str
    notes: tuple[str, ...] = ()
    confidence: float = 1.0
    runners_up: tuple[tuple[str, float], ...] = ()
    key: str | None = None


@dataclass(frozen=True, kw_only=True)
class Notice(Event):
    """Something went wrong, and the music goes on."""

    type = "notice"
    at: float
    message: str


# The rest pass only between the engine and the app, and are not public.


@dataclass(frozen=True, kw_only=True)
class Picture(Event):
    """The spectrum and the meters. A newer one replaces it."""

    type = "picture"
    FIRST_NOTE: ClassVar[int] = 21
    LAST_NOTE: ClassVar[int] = 118
    POINTS_PER_SEMITONE: ClassVar[int] = 4
    spectrum_db: tuple[int, ...]
    level_db: float
    gate_db: float
    clipping: bool
    channel: int


@dataclass(frozen=True, kw_only=True)
class Status(Event):
    type = "status"
    settings: dict[str, Any]
    detectors: tuple[str, ...]
    midi_port: str | None
    midi_problem: str | None


@dataclass(frozen=True, kw_only=True)
class Inputs(Event):
    type = "inputs"
    devices: tuple[tuple[str, str], ...]  # what to ask for, and what to show


@dataclass(frozen=True, kw_only=True)
class Stopped(Event):
    """There is no input any more: it ended, or there was a `problem`."""

    type = "stopped"
    problem: str | None = None
    wrong_setting: bool = False

    @classmethod
    def by(cls, error: TonewireError) -> Stopped:
        return cls(problem=str(error), wrong_setting=isinstance(error, SettingError))


_KINDS = {kind.type: kind for kind in Event.__subclasses__()}


def from_json(line: str | bytes) -> Event | None:
    """None for a type from a later version."""
    fields = json.loads(line)
    if kind := _KINDS.get(fields["type"]):
        known = {name: value for name, value in fields.items() if name in kind.__dataclass_fields__ and name != "type"}
        return kind(**{name: _frozen(value) for name, value in known.items()})
    return None


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
