"""What the app knows, gathered from the engine's events."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from ..engines.config.preferences import Preferences
from ..engines.protocol.events import (
    Alert,
    Catalogue,
    Chord,
    Event,
    Gate,
    MidiStatus,
    NoteOff,
    NoteOn,
    Pitch,
    Recent,
    SpectrumFrame,
    Start,
    Status,
    Stopped,
    from_json,
)  # fmt: skip
from ..engines.theory.instruments import instrument_named
from ..engines.theory.naming import Naming
from .tuning import Tuning

COLUMN_SECONDS = 0.12  # of the spectrogram
_MOST_COLUMNS = 400


@dataclass
class Played:
    note: int
    start: float
    end: float | None = None


@dataclass
class State:
    preferences: Preferences = field(default_factory=Preferences)
    keys: dict[str, str] = field(default_factory=dict)  # of each action, for hints
    start: Start | None = None
    status: Status | None = None
    midi: MidiStatus = field(default_factory=MidiStatus)
    stopped: Stopped | None = None
    picture: SpectrumFrame | None = None
    alerts: dict[str, str] = field(default_factory=dict)
    catalogue: dict[str, Any] = field(default_factory=dict)
    now: float = 0.0  # in seconds of input
    gate_open: bool = False
    held: dict[int, Played] = field(default_factory=dict)
    note: int | None = None  # the latest, which stays after it has ended
    pitch: Pitch | None = None
    chord: Chord | None = None
    notes: deque[Played] = field(default_factory=lambda: deque(maxlen=600))
    chords: deque[Chord] = field(default_factory=lambda: deque(maxlen=64))
    columns: deque[list[int]] = field(default_factory=lambda: deque(maxlen=_MOST_COLUMNS))  # dB for each semitone
    tuning: Tuning = field(default_factory=Tuning)
    _column_at: float = 0.0
    _lifted_at: float = 0.0

    @property
    def settings(self) -> dict[str, Any]:
        return self.status.settings if self.status else {}

    @property
    def naming(self) -> Naming:
        return self.preferences.naming

    @property
    def is_sounding(self) -> bool:
        """A singer has readings between notes too."""
        since = max(self._lifted_at, self.now - 0.1)
        return bool(self.held or (self.pitch and self.gate_open and self.pitch.at > since))

    @property
    def unheard_string(self) -> int | None:
        """One that lies outside the range of the instrument that is being listened for."""
        heard = instrument_named(self.settings.get("instrument"))
        return next((note for note in self.tuning.strings if not heard.lowest <= note <= heard.highest), None)

    def key_for(self, action: str) -> str:
        return self.keys.get(action) or self.keys.get("command_palette", "?")

    def prefer(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self.tuning.set(preferences.scale, preferences.strings(self.settings.get("instrument")))

    def take(self, event: Event) -> None:
        match event:
            case Start():
                self.start, self.stopped, self.gate_open, self.now, self.pitch = event, None, False, 0.0, None
                self._lifted_at = 0.0
                for history in (self.held, self.notes, self.chords, self.tuning.trace):
                    history.clear()
            case Stopped():
                self.stopped, self.picture, self.gate_open = event, None, False
            case Status():
                self.status = event
                self.prefer(self.preferences)
            case Catalogue():
                self.catalogue = event.filters
            case MidiStatus():
                self.midi = event
            case SpectrumFrame():
                self.picture, self.now = event, event.at
                self._add_column(event)
            case Gate():
                self.gate_open = event.open
            case NoteOn():
                self.held[event.note] = Played(event.note, event.time)
                self.notes.append(self.held[event.note])
                self.note, self.pitch, self.tuning.aim = event.note, None, None
            case NoteOff() if event.note in self.held:
                self.held.pop(event.note).end, self._lifted_at = event.time, event.at
            case Pitch():
                self.note, self.pitch = event.note, event
                self.tuning.hear(event, event.at - self.notes[-1].start if self.held else 0)
            case Chord():
                self.chord = None if event.label == "N" else event
                if self.chord and not (self.chords and self.chords[-1].name == event.name):
                    self.chords.append(event)
            case Alert():
                self.alerts.pop(event.name, None)
                self.alerts |= {event.name: event.message} if event.active else {}
            case Recent():
                for missed in filter(None, map(from_json, event.lines)):
                    self.take(missed)

    def _add_column(self, picture: SpectrumFrame) -> None:
        """The spectrogram stands still while the gate is closed."""
        if self.gate_open and abs(picture.at - self._column_at) >= COLUMN_SECONDS - 0.005:
            db, step = picture.spectrum_db, SpectrumFrame.POINTS_PER_SEMITONE
            self._column_at = picture.at
            self.columns.append([max(db[max(0, point - 1) : point + 2]) for point in range(0, len(db), step)])
