"""The events that pass only between tonewire's own processes: status, spectrum frames, and replies to requests."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..diagnostics.errors import SettingError, TonewireError
from .events import Event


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
