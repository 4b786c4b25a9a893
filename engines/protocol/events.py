"""The events that the engine sends, and their form as JSON lines. docs/reference/events.md is the reference.

`at` is the seconds of input consumed when an event was sent; `time` is when the thing happened.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self, TypeVar

from ..theory.notes import to_midi

_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)
_CLASSES: dict[str, type[Event]] = {}


@dataclass(frozen=True, kw_only=True)
class Event:
    type: ClassVar[str]
    _OPTIONAL: ClassVar[tuple[str, ...]] = ("part",)  # the fields that JSON leaves out if they are None
    part: str | None = field(default=None, repr=False)  # with parts, the name of the one that it is of

    def __init_subclass__(cls) -> None:
        if "type" in vars(cls):
            _CLASSES.setdefault(cls.type, cls)

    def _fields(self) -> dict[str, Any]:
        """Return the fields that its JSON has."""
        fields = vars(self).copy()
        for name in self._OPTIONAL:
            if fields[name] is None:
                del fields[name]
        return fields

    def _of_part(self, name: str) -> Self:
        """Name the part of an event that has just been made. A copy would take ten times as long."""
        vars(self)["part"] = name
        return self

    def to_json(self) -> str:
        return _ENCODER.encode({"type": self.type, **self._fields()})


@dataclass(frozen=True, kw_only=True)
class Start(Event):
    type = "start"
    _OPTIONAL = ("part", "parts")
    schema: int = 1
    rate: int
    source: str
    channels: int
    parts: tuple[str, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Gate(Event):
    type = "gate"
    at: float
    open: bool


@dataclass(frozen=True, kw_only=True)
class NoteOn(Event):
    type = "note_on"
    _OPTIONAL = ("part", "brightness")
    at: float
    time: float
    note: int
    name: str
    velocity: int
    brightness: float | None = None  # of its attack, as in `Expression`; measured only for MPE with expression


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

    @classmethod
    def of(cls, hz: float, a4_hz: float, *, at: float, time: float, confidence: float) -> Pitch:
        midi = to_midi(hz, a4_hz)
        cents = round(100 * (midi - round(midi)), 3)
        return cls(at=at, time=round(time, 4), hz=hz, note=round(midi), cents=cents, confidence=round(confidence, 3))


@dataclass(frozen=True, kw_only=True)
class Strings(Event):
    """The reading of a strum: each open string's cents from its note, or None if it is not heard. Needs a tuning."""

    type = "strings"
    at: float
    notes: tuple[int, ...]
    cents: tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class Bend(Event):
    """The deviation of a sounding note from its nominal pitch. Sent only when bends are asked for."""

    type = "bend"
    at: float
    note: int
    cents: float


@dataclass(frozen=True, kw_only=True)
class Expression(Event):
    """How loud and how bright a sounding note is. Sent only when expression is asked for."""

    type = "expression"
    at: float
    note: int
    level_db: float  # the peak of its own sound, in dBFS
    brightness: float  # from 0, for a sine, to 1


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
    """A warning of a fault that does not stop the audio."""

    type = "notice"
    MAX_MESSAGE_CHARACTERS: ClassVar[int] = 1000  # of a reply to a request, which may quote it
    at: float
    message: str


@dataclass(frozen=True, kw_only=True)
class Alert(Event):
    """A condition that needs attention has been raised or, if not `active`, cleared."""

    type = "alert"
    at: float
    name: str
    active: bool
    message: str


# The rest pass only between the engine, the hub and the app, and are not public.


PUBLIC = (Start, Gate, NoteOn, NoteOff, Pitch, Strings, Bend, Expression, Chord, Notice, Alert)
READINGS = (Pitch, Strings, Bend, Expression)  # each is outdated by the next, so a slow reader may miss some


E = TypeVar("E", bound=Event)


def earlier(event: E, seconds: float, names: tuple[str, ...] = ("at", "time")) -> E:
    """Return the event with its time fields `names` moved back by `seconds`, but not past 0."""
    times: dict[str, Any] = {
        name: round(max(0.0, vars(event)[name] - seconds), 4) for name in names if name in vars(event)
    }
    return replace(event, **times) if times and seconds else event


def from_json(line: str | bytes) -> Event | None:
    """Parse an event. An unknown type gives None and an unknown field is skipped: they may be a later version's."""
    fields = json.loads(line)
    if not (cls := _CLASSES.get(fields["type"])):
        return None
    del fields["type"]
    if not fields.keys() <= cls.__dataclass_fields__.keys() or list in map(type, fields.values()):  # as in few events
        fields = {name: _frozen(value) for name, value in fields.items() if name in cls.__dataclass_fields__}
    return cls(**fields)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
