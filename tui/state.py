"""What the app knows, gathered from the engine's events."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from ..engines.config.preferences import Preferences
from ..engines.protocol.events import (
    Alert,
    Beat,
    Catalogue,
    Chord,
    Event,
    Gate,
    MidiOptions,
    MidiStatus,
    NoteOff,
    NoteOn,
    Pitch,
    Recent,
    SpectrumFrame,
    Start,
    Status,
    Stopped,
    Strings,
    from_json,
)  # fmt: skip
from ..engines.protocol.outputs import OutputStatus
from ..engines.theory.instruments import note_range
from ..engines.theory.naming import Naming
from .steady_chord import SteadyChord
from .take_review import TakeReview
from .tuning.state import Tuning

COLUMN_SECONDS = 0.12  # of the spectrogram
_COLUMN_TOLERANCE_SECONDS = 0.005
_MAX_COLUMNS = 400
_MAX_NOTES = 600
_MAX_CHORDS = 64
_FRESH_READING_SECONDS = 0.1


@dataclass
class Played:
    note: int
    start: float
    end: float | None = None


@dataclass
class State:
    preferences: Preferences = field(default_factory=Preferences)
    keys: dict[str, str] = field(default_factory=dict)  # of each action, for hints
    attached_to: str | None = None  # the name of the server's machine
    is_review_only: bool = False  # whether the app has only the editor, and no engine
    is_opening: bool = True  # whether a source has been asked for, and has neither started nor failed
    start: Start | None = None
    status: Status | None = None
    midi: MidiStatus = field(default_factory=MidiStatus)
    midi_options: dict[str, Any] = field(default_factory=dict)  # none if the hub cannot change them
    outputs: tuple[dict[str, Any], ...] = ()
    stopped: Stopped | None = None
    spectrum_frame: SpectrumFrame | None = None
    alerts: dict[str, str] = field(default_factory=dict)
    catalogue: dict[str, Any] = field(default_factory=dict)
    now: float = 0.0  # in seconds of input
    gate_open: bool = False
    held: dict[int, Played] = field(default_factory=dict)
    note: int | None = None  # the latest, which stays after it has ended
    pitch: Pitch | None = None
    chord: Chord | None = None
    steady_chord: SteadyChord = field(default_factory=SteadyChord)
    beat: Beat | None = None
    notes: deque[Played] = field(default_factory=lambda: deque(maxlen=_MAX_NOTES))
    chords: deque[Chord] = field(default_factory=lambda: deque(maxlen=_MAX_CHORDS))
    columns: deque[list[int]] = field(default_factory=lambda: deque(maxlen=_MAX_COLUMNS))  # dB for each semitone
    tuning: Tuning = field(default_factory=Tuning)
    review: TakeReview | None = None
    _column_at: float = 0.0
    _last_offset_at: float = 0.0

    @property
    def settings(self) -> dict[str, Any]:
        """The engine's `Settings` as it sent them, since it may be of another version."""
        return self.status.settings if self.status else {}

    @property
    def metronome(self) -> dict[str, Any]:
        """The engine's `MetronomeSettings`. There are none if it is too old to have a metronome."""
        return self.status.metronome if self.status else {}

    @property
    def transport(self) -> dict[str, Any]:
        """The engine's place in its file. There is none for another source, or if it is too old to seek."""
        has_failed = self.stopped and self.stopped.problem
        return self.status.transport if self.status and not has_failed else {}

    @property
    def file_path(self) -> str | None:
        return self.status.choice.get("path") if self.status and self.transport else None

    @property
    def file_seconds(self) -> float:
        transport = self.transport
        return float(transport["seconds"] + (0 if transport["paused"] else max(0, self.now - transport["at"])))

    @property
    def poly_hint(self) -> str:
        """What to say while chords are played and only one note at a time is sent."""
        is_mono = not self.settings.get("poly", True)
        return f"{self.key_for('poly')} turns poly on" if is_mono and self.steady_chord.is_chordal else ""

    @property
    def naming(self) -> Naming:
        return self.preferences.naming_in(self.settings.get("scale"))

    @property
    def is_link_down(self) -> bool:
        """Whether the link to the box has stalled or is lost, so that all else here may be out of date."""
        return "link" in self.alerts

    @property
    def is_sounding(self) -> bool:
        """Whether a note is held or a pitch reading is fresh, as a singer's are between notes."""
        since = max(self._last_offset_at, self.now - _FRESH_READING_SECONDS)
        return bool(self.held or (self.pitch and self.gate_open and self.pitch.at > since))

    @property
    def unheard_string(self) -> int | None:
        """A string that lies outside the chosen instrument's range, if there is one."""
        # The strings widen the range, except in an engine that is too old to be told of them.
        strings = tuple(self.tuning.strings) if "strings" in self.settings else ()
        heard = note_range(self.settings.get("instrument"), strings)
        return next((note for note in self.tuning.strings if note not in heard), None)

    def key_for(self, action: str) -> str:
        return self.keys.get(action) or self.keys.get("command_palette", "?")

    def set_preferences(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self.tuning.set(preferences.scale, preferences.strings(self.settings.get("instrument")))

    def update(self, event: Event) -> None:
        match event:
            case Start():
                is_back = self.stopped and self.stopped.lost and self.start and self.start.source == event.source
                (self.tuning.restart if is_back else self.tuning.clear)()
                self.is_opening = False
                self.start = event
                self.stopped = None
                self.gate_open = False
                self.now = 0.0
                self.steady_chord = SteadyChord()
                self.note = self.pitch = None
                self._last_offset_at = 0.0
                for history in (self.held, self.notes, self.chords):
                    history.clear()
            case Stopped():
                self.is_opening = False
                self.stopped = event
                self.steady_chord = SteadyChord()
                self.beat = None
                self.spectrum_frame = None
                self.gate_open = False
            case Status():
                if any(event.settings.get(name) != self.settings.get(name) for name in ("channel", "a4_hz")):
                    self.tuning.clear()
                self.status = event
                self.beat = self.beat if self.metronome.get("on") else None
                self.set_preferences(self.preferences)
            case Catalogue():
                self.catalogue = event.filters
            case MidiStatus():
                self.midi = event
            case OutputStatus():
                self.outputs = event.outputs
            case MidiOptions():
                self.midi_options = event.values
            case SpectrumFrame():
                self.spectrum_frame = event
                self.now = event.at
                self.steady_chord.voices = event.voices
                self.steady_chord.advance(event.at)
                self._add_column(event)
            case Beat():
                self.beat = event
            case Gate():
                self.gate_open = event.open
            case NoteOn():
                self.held[event.note] = Played(event.note, event.time)
                self.notes.append(self.held[event.note])
                self.note = event.note
                self.pitch = None
                self.tuning.start_note(event.at)
            case NoteOff() if event.note in self.held:
                self.held.pop(event.note).end = event.time
                self._last_offset_at = event.at
            case Pitch():
                self.note = event.note
                self.pitch = event
                self.tuning.add_reading(event, event.at - self.notes[-1].start if self.held else 0)
            case Strings():
                self.tuning.add_strum(event)
            case Chord():
                self.steady_chord.add(event)
                self.chord = None if event.label == "N" else event
                if self.chord and not (self.chords and self.chords[-1].name == event.name):
                    self.chords.append(event)
            case Alert():
                self.alerts.pop(event.name, None)
                if event.active:
                    self.alerts[event.name] = event.message
                if self.is_link_down:
                    self.steady_chord = SteadyChord()
                    self.spectrum_frame = None
            case Recent():
                for missed in filter(None, map(from_json, event.lines)):
                    self.update(missed)

    def _add_column(self, spectrum_frame: SpectrumFrame) -> None:
        """Add a column to the spectrogram if one is due. It stands still while the gate is closed."""
        if self.gate_open and abs(spectrum_frame.at - self._column_at) >= COLUMN_SECONDS - _COLUMN_TOLERANCE_SECONDS:
            db = spectrum_frame.spectrum_db
            step = SpectrumFrame.POINTS_PER_SEMITONE
            self._column_at = spectrum_frame.at
            self.columns.append([max(db[max(0, point - 1) : point + 2]) for point in range(0, len(db), step)])
