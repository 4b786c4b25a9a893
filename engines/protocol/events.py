"""The events that the engine sends, and their form as JSON lines. docs/events.md is the reference.

`at` is the seconds of input consumed when an event was sent; `time` is when the thing happened.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self, TypeVar

from ..diagnostics.errors import SettingError, TonewireError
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


@dataclass(frozen=True, kw_only=True)
class SpectrumFrame(Event):
    """The analyser's spectrum and meters. A newer frame replaces it."""

    type = "picture"
    FIRST_NOTE: ClassVar[int] = 21
    LAST_NOTE: ClassVar[int] = 118
    POINTS_PER_SEMITONE: ClassVar[int] = 4
    SCOPE_HZ: ClassVar[tuple[int, int]] = (20, 20000)
    at: float = 0.0
    spectrum_db: tuple[int, ...]
    level_db: float
    gate_db: float
    clipping: bool
    channel: int
    voices: int | None = None  # how many notes sound, with or without poly, if the detector tells
    inputs_db: tuple[int, ...] = ()  # the recent peak of each channel of the source
    parts_db: dict[str, int] = field(default_factory=dict)  # and of each part's
    # Only when asked for: each is a pair, before and after the filters. A wave's peak is 100.
    waves: tuple[tuple[int, ...], ...] = ()
    bands_db: tuple[tuple[int, ...], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Beat(Event):
    """A click of the metronome has been heard. A take's log keeps these too."""

    type = "beat"
    at: float
    time: float
    beat: int  # of the bar, from 1
    tempo_bpm: float
    meter: str
    count_in: int = 0  # how many beats of a count-in are left, with this one


@dataclass(frozen=True, kw_only=True)
class Private(Event):
    """As the second line of a take's log: its source was a file that a client named, so no client may fetch it."""

    type = "private"


@dataclass(frozen=True, kw_only=True)
class Status(Event):
    """What the engine is doing. It is enough to start another in its place."""

    type = "status"
    settings: dict[str, Any]  # the fields of Settings, in the sender's version; with parts, the first one's
    parts: dict[str, dict[str, Any]] | None = None  # the same for each part; None if its version has no parts
    choice: dict[str, Any] = field(default_factory=dict)  # the fields of a SourceSpec
    detectors: tuple[str, ...] = ()
    take: str | None = None  # the path of the one that is being recorded
    take_began_at: float = 0.0
    recording: bool = False  # whether that take is a manual one
    last_take: str | None = None
    monitor: bool = False
    original: bool = False  # whether the monitor plays the unfiltered input
    tone_hz: float | None = None
    metronome: dict[str, Any] = field(default_factory=dict)  # the fields of MetronomeSettings, if it has a metronome
    sends_takes: bool = False  # whether its hub answers `GetTakePart`
    transport: dict[str, Any] = field(default_factory=dict)  # a file's `length_seconds`, `paused`, and `seconds` `at`

    @property
    def settings_by_part(self) -> dict[str, dict[str, Any]]:
        """With no parts there is one, whose name is empty."""
        return self.parts or {"": self.settings}

    @staticmethod
    def fields_for(settings_by_part: dict[str, dict[str, Any]]) -> dict[str, Any]:
        first = next(iter(settings_by_part.values()))
        return {"settings": first, "parts": {} if "" in settings_by_part else settings_by_part}


@dataclass(frozen=True, kw_only=True)
class Health(Event):
    """The engine's heartbeat. The counts are of what happened since the last one."""

    type = "health"
    at: float = 0.0
    level_db: float = -150.0
    load: float = 0.0  # the share of a core
    zero_seconds: float = 0.0  # for how long every sample has been zero
    clipped_seconds: float = 0.0
    dropouts: int = 0
    lost_seconds: float = 0.0


@dataclass(frozen=True, kw_only=True)
class MidiStatus(Event):
    type = "midi"
    port: str | None = None
    problem: str | None = None
    is_virtual: bool = False  # whether `port` is tonewire's own, whose name JACK may have changed


@dataclass(frozen=True, kw_only=True)
class MidiOptions(Event):
    """The MIDI options in force, by their config keys. A hub that does not send it cannot change them."""

    type = "midi_options"
    values: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Choices(Event):
    """The input devices or the MIDI ports that exist now. `kind` is "inputs", "ports" or "controls"."""

    type = "choices"
    kind: str
    choices: tuple[tuple[str, str], ...]  # what to ask for, and what to show


@dataclass(frozen=True, kw_only=True)
class Catalogue(Event):
    """The plugins that can run live: for each, its `help` and its `options`."""

    type = "catalogue"
    filters: dict[str, Any]
    detectors: dict[str, Any] | None = None  # if they were asked for


@dataclass(frozen=True, kw_only=True)
class TakePart(Event):
    """The reply to `GetTakePart`. At the end of the file it has no data."""

    type = "take_part"
    name: str
    offset: int
    total_bytes: int = 0
    data: str = ""  # in base64
    problem: str | None = None


@dataclass(frozen=True, kw_only=True)
class Recent(Event):
    """What a new subscriber has missed, as JSON lines. It is to be shown, and not played."""

    type = "recent"
    lines: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Report(Event):
    """The reply to `GetReport`: `facts` is what `tonewire status --json` prints."""

    type = "report"
    facts: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Stopped(Event):
    """There is no input: it ended, or there was a `problem`. One that is `lost` is being waited for."""

    type = "stopped"
    problem: str | None = None
    wrong_setting: bool = False
    lost: bool = False
    refused: bool = False  # it is this subscriber that cannot be served

    @classmethod
    def from_error(cls, error: TonewireError) -> Stopped:
        return cls(problem=str(error), wrong_setting=isinstance(error, SettingError))

    def raise_problem(self) -> None:
        if self.problem:
            raise (SettingError if self.wrong_setting else TonewireError)(self.problem)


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
