"""What the app knows, gathered from the engine's events."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from ..engines.config.lineup import MIDI_OPTIONS, TUNING_KEYS
from ..engines.config.preferences import Preferences
from ..engines.protocol.control import ControlStatus
from ..engines.protocol.events import Alert, Chord, Event, Pitch, Start, from_json
from ..engines.protocol.outputs import OutputStatus
from ..engines.protocol.parts import PartsStatus
from ..engines.protocol.sound_check import SoundCheckStatus
from ..engines.protocol.status import Beat, Catalogue, MidiOptions, MidiStatus, Recent, SpectrumFrame, Status, Stopped
from ..engines.theory.instruments import note_range
from ..engines.theory.naming import Naming
from .part_state import PartState, Played
from .steady_chord import SteadyChord
from .take_review import TakeReview
from .tuning.state import Tuning

T = TypeVar("T")


class _OfPart(Generic[T]):
    """An attribute of the `State` that is the picked part's attribute of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, state: State, owner: type) -> T:
        value: T = getattr(state.part, self._name)
        return value


@dataclass
class State:
    """What concerns one player is that of the part which is picked, so a widget need not know of parts."""

    keys: dict[str, str] = field(default_factory=dict)  # of each action, for hints
    attached_to: str | None = None  # the name of the server's machine
    is_review_only: bool = False  # whether the app has only the editor, and no engine
    is_opening: bool = True  # whether a source has been asked for, and has neither started nor failed
    start: Start | None = None
    status: Status | None = None
    lineup: PartsStatus | None = None  # none if the hub is too old to have parts, presets and mute
    midi: MidiStatus = field(default_factory=MidiStatus)  # of all the parts
    control: ControlStatus | None = None
    outputs: tuple[dict[str, Any], ...] = ()
    stopped: Stopped | None = None
    meters: SpectrumFrame | None = None  # the last frame of any part, which has the levels of them all
    catalogue: dict[str, Any] = field(default_factory=dict)
    now: float = 0.0  # in seconds of input
    beat: Beat | None = None
    review: TakeReview | None = None
    sound_check: SoundCheckStatus | None = None
    changed_keys: set[str] = field(default_factory=set)  # of the settings of no part that the user has changed
    has_had_parts: bool = False
    part: PartState = field(default_factory=PartState)  # the one that is picked
    _alerts: dict[str, str] = field(default_factory=dict)  # of no part
    _midi_options: dict[str, Any] = field(default_factory=dict)

    preferences = _OfPart[Preferences]()
    settings = _OfPart[dict[str, Any]]()
    naming = _OfPart[Naming]()
    spectrum_frame = _OfPart[SpectrumFrame | None]()
    gate_open = _OfPart[bool]()
    held = _OfPart[dict[int, Played]]()
    note = _OfPart[int | None]()
    pitch = _OfPart[Pitch | None]()
    chord = _OfPart[Chord | None]()
    steady_chord = _OfPart[SteadyChord]()
    notes = _OfPart[deque[Played]]()
    chords = _OfPart[deque[Chord]]()
    columns = _OfPart[deque[list[int]]]()
    tuning = _OfPart[Tuning]()

    def __post_init__(self) -> None:
        self.parts = {self.part.name: self.part}

    @property
    def has_parts(self) -> bool:
        return bool(self.part.name)

    @property
    def presets(self) -> dict[str, dict[str, Any]]:
        return self.lineup.presets if self.lineup else {}

    @property
    def port(self) -> MidiStatus:
        return self.port_of(self.part)

    @property
    def midi_options(self) -> dict[str, Any]:
        """There are none if the hub cannot change them."""
        if not self.has_parts:
            return self._midi_options
        return {key: value for key, value in self.part.values.items() if key in MIDI_OPTIONS}

    @property
    def alerts(self) -> dict[str, str]:
        """The message of each alert of the part, or of the whole input."""
        return self._alerts | self.part.alerts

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
    def is_link_down(self) -> bool:
        """Whether the link to the box has stalled or is lost, so that all else here may be out of date."""
        return "link" in self._alerts

    @property
    def is_sounding(self) -> bool:
        return self.part.is_sounding(self.now)

    @property
    def unheard_string(self) -> int | None:
        """A string that lies outside the chosen instrument's range, if there is one."""
        # The strings widen the range, except in an engine that is too old to be told of them.
        strings = tuple(self.tuning.strings) if "strings" in self.settings else ()
        heard = note_range(self.settings.get("instrument"), strings)
        return next((note for note in self.tuning.strings if note not in heard), None)

    def port_of(self, part: PartState) -> MidiStatus:
        if not (part.name and part.control):
            return self.midi
        return MidiStatus(port=part.control["port"], problem=part.control["problem"])

    def peak_db(self, part: PartState) -> float | None:
        """Return the recent peak of a part's input. From an older server it is the level."""
        if not (meters := self.meters):
            return None
        if part.name:
            return meters.parts_db.get(part.name)
        return meters.inputs_db[meters.channel - 1] if meters.channel <= len(meters.inputs_db) else meters.level_db

    def key_for(self, action: str) -> str:
        return self.keys.get(action) or self.keys.get("command_palette", "?")

    def set_preferences(self, preferences: Preferences) -> None:
        """The other parts keep their own tunings."""
        for part in self.parts.values():
            own = {key: getattr(part.preferences, key) for key in TUNING_KEYS}
            part.set_preferences(preferences if part is self.part else replace(preferences, **own))

    def update(self, event: Event) -> None:
        if part := self.parts.get(event.part or ""):
            part.update(event)
        match event:
            case Start():
                is_back = self.stopped and self.stopped.lost and self.start and self.start.source == event.source
                self.is_opening = False
                self.start = event
                self.stopped = None
                self.now = 0.0
                for part in self.parts.values():
                    part.start(is_back=bool(is_back))
            case Stopped():
                self.is_opening = False
                self.stopped = event
                self.beat = None
                self._clear_displays()
                for part in self.parts.values():
                    part.gate_open = False
            case Status():
                self.status = event
                self.beat = self.beat if self.metronome.get("on") else None
                self._follow_engine(event.settings_by_part)
                self._follow_hub()
            case PartsStatus():
                self.lineup = event
                self._follow_hub()
            case Catalogue():
                self.catalogue = event.filters
            case MidiStatus():
                self.midi = event
            case OutputStatus():
                self.outputs = event.outputs
            case MidiOptions():
                self._midi_options = event.values
            case SpectrumFrame():
                self.meters = event
                self.now = event.at
                for part in self.parts.values():
                    part.steady_chord.advance(event.at)
            case SoundCheckStatus():
                self.sound_check = event
            case ControlStatus():
                self.control = event
            case Beat():
                self.beat = event
            case Alert() if part or not event.part:
                alerts = part.alerts if part and event.part else self._alerts
                alerts.pop(event.name, None)
                if event.active:
                    alerts[event.name] = event.message
                if self.is_link_down:
                    self._clear_displays()
            case Recent():
                for missed in filter(None, map(from_json, event.lines)):
                    self.update(missed)

    def _clear_displays(self) -> None:
        self.meters = None
        for part in self.parts.values():
            part.clear_display()

    def _follow_engine(self, settings_by_part: dict[str, dict[str, Any]]) -> None:
        """Have the engine's parts. One that stands in the place of another is that one, renamed."""
        old = list(self.parts.values())
        place = old.index(self.part)
        parts = {}
        for index, (name, settings) in enumerate(settings_by_part.items()):
            if name not in self.parts and index < len(old) and old[index].name not in settings_by_part:
                old[index].rename(name)
                parts[name] = old[index]
            else:
                parts[name] = self.parts.get(name) or PartState(name, self.preferences)
            parts[name].set_settings(settings)
        self.parts = parts
        self.has_had_parts |= "" not in parts
        self.part = parts.get(self.part.name) or list(parts.values())[min(place, len(parts) - 1)]

    def _follow_hub(self) -> None:
        for name, control in self.lineup.parts.items() if self.lineup else ():
            if name in self.parts:
                self.parts[name].set_control(control, self.presets)
