"""What the app knows of one part. With no parts there is one, whose name is empty."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..engines.config.lineup import TUNING_KEYS
from ..engines.config.preferences import Preferences
from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.events import Chord, Event, Gate, NoteOff, NoteOn, Pitch, Strings
from ..engines.protocol.status import SpectrumFrame
from ..engines.theory.naming import Naming
from .steady_chord import SteadyChord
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


@dataclass(eq=False)
class PartState:
    name: str = ""
    preferences: Preferences = field(default_factory=Preferences)  # the app's, with this part's tuning
    settings: dict[str, Any] = field(default_factory=dict)  # as the engine sent them, which may be of another version
    control: dict[str, Any] = field(default_factory=dict)  # its entry in the hub's `PartsStatus`, if that sends one
    changed_keys: set[str] = field(default_factory=set)  # of the settings that the user has changed in it
    alerts: dict[str, str] = field(default_factory=dict)
    spectrum_frame: SpectrumFrame | None = None
    gate_open: bool = False
    held: dict[int, Played] = field(default_factory=dict)
    note: int | None = None  # the latest, which stays after it has ended
    pitch: Pitch | None = None
    chord: Chord | None = None
    steady_chord: SteadyChord = field(default_factory=SteadyChord)
    notes: deque[Played] = field(default_factory=lambda: deque(maxlen=_MAX_NOTES))
    chords: deque[Chord] = field(default_factory=lambda: deque(maxlen=_MAX_CHORDS))
    columns: deque[list[int]] = field(default_factory=lambda: deque(maxlen=_MAX_COLUMNS))  # dB for each semitone
    tuning: Tuning = field(default_factory=Tuning)
    _column_at: float = 0.0
    _last_offset_at: float = 0.0

    @property
    def preset(self) -> str | None:
        return self.control.get("preset")

    @property
    def is_muted(self) -> bool:
        """Whether it sends no notes, as the player has set or while an app has it silent."""
        return bool(self.control.get("muted") or self.control.get("silenced"))

    @property
    def is_holding(self) -> bool:
        """Whether its hold pedal is down."""
        return self.control.get("held") is not None

    @property
    def values(self) -> dict[str, Any]:
        """The hub's values for its MIDI and its tuning, by config key."""
        values: dict[str, Any] = self.control.get("values", {})
        return values

    @property
    def naming(self) -> Naming:
        return self.preferences.naming_in(self.settings.get("scale"))

    def is_sounding(self, now: float) -> bool:
        """Return whether a note is held or a pitch reading is fresh, as a singer's are between notes."""
        since = max(self._last_offset_at, now - _FRESH_READING_SECONDS)
        return bool(self.held or (self.pitch and self.gate_open and self.pitch.at > since))

    def set_preferences(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self.tuning.set(preferences.scale, preferences.strings(self.settings.get("instrument")))

    def set_settings(self, settings: dict[str, Any]) -> None:
        if any(settings.get(name) != self.settings.get(name) for name in ("channel", "a4_hz")):
            self.tuning.clear()
        self.settings = settings
        self.set_preferences(self.preferences)

    def set_control(self, control: dict[str, Any], presets: dict[str, dict[str, Any]]) -> None:
        """Take the hub's entry, and what has changed of its tuning. With no parts, the app starts with its own."""
        before = self.values or ({} if self.name else control["values"])
        if self.control and control["preset"] != self.preset:  # the values that they name are no longer the user's
            named = {key for name in (self.preset, control["preset"]) for key in presets.get(name or "", ())}
            self.changed_keys -= named.difference(control["own"])
            self.changed_keys.add("preset")
        self.control = control
        for key in TUNING_KEYS:
            if key not in before or before[key] != self.values[key]:
                with suppress(TonewireError):  # it may name a tuning or a file that only the server has
                    self.set_preferences(replace(self.preferences, **{key: self.values[key]}))

    def rename(self, name: str) -> None:
        if not name:  # its own values are now to be saved at the top of the config file
            self.changed_keys.update(self.control.get("own", ()))
        self.name = name
        self.alerts.clear()  # the hub raises them anew

    def start(self, *, is_back: bool) -> None:
        """Forget the last source. What the tuner has measured is kept if the same one `is_back`."""
        (self.tuning.restart if is_back else self.tuning.clear)()
        self.gate_open = False
        self.steady_chord = SteadyChord()
        self.note = self.pitch = None
        self._last_offset_at = 0.0
        for history in (self.held, self.notes, self.chords):
            history.clear()

    def clear_display(self) -> None:
        """Drop what would stand on the screen as if it still sounded."""
        self.steady_chord = SteadyChord()
        self.spectrum_frame = None

    def update(self, event: Event) -> None:
        match event:
            case SpectrumFrame():
                self.spectrum_frame = event
                self.steady_chord.voices = event.voices
                self._add_column(event)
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

    def _add_column(self, spectrum_frame: SpectrumFrame) -> None:
        """Add a column to the spectrogram if one is due. It stands still while the gate is closed."""
        if self.gate_open and abs(spectrum_frame.at - self._column_at) >= COLUMN_SECONDS - _COLUMN_TOLERANCE_SECONDS:
            db = spectrum_frame.spectrum_db
            step = SpectrumFrame.POINTS_PER_SEMITONE
            self._column_at = spectrum_frame.at
            self.columns.append([max(db[max(0, point - 1) : point + 2]) for point in range(0, len(db), step)])
