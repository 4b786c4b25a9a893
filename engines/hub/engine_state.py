"""What the hub knows of its engine: enough to bring a new subscriber up to date, to report, and to raise alerts."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Collection
from typing import Any, TypeVar

from ..protocol.control import ControlStatus
from ..protocol.events import Alert, Chord, Event, Gate, NoteOff, NoteOn, Pitch, Start, from_json
from ..protocol.outputs import OutputStatus
from ..protocol.parts import PartsStatus
from ..protocol.status import Health, MidiOptions, MidiStatus, Recent, Status, Stopped

E = TypeVar("E", bound=Event)
_RECENT_EVENTS = 1000
_HEARTBEATS_PER_MINUTE = 120  # the engine's watchdog sends a `Health` twice a second
_LASTING_EVENTS = (
    Status,
    MidiStatus,
    MidiOptions,
    PartsStatus,
    ControlStatus,
    OutputStatus,
    Start,
    Gate,
    Stopped,
)  # the newest of each still holds
_UNHEALTHY_ALERTS = ("input_lost", "midi_lost", "recording")


class PartState:
    """What is known of one part, or of the whole input. `held_notes` is what the hub still owes note-offs for."""

    def __init__(self, at: float) -> None:
        self.last_sound_at = at  # seconds of input
        self.held_notes: dict[int, NoteOn] = {}
        self.active_alerts: dict[str, Alert] = {}
        self.last_minute: deque[Health] = deque(maxlen=_HEARTBEATS_PER_MINUTE)
        self.note_count = 0
        self.newest: dict[type[Event], Any] = {}

    def latest(self, cls: type[E]) -> E | None:
        """Return the newest event of a class."""
        return self.newest.get(cls)

    @property
    def has_sound(self) -> bool:
        gate = self.latest(Gate)
        return bool(self.held_notes or (gate and gate.open))

    def update(self, event: Event) -> None:
        self.newest[type(event)] = event
        match event:
            case NoteOn():
                self.held_notes[event.note] = event
                self.note_count += 1
            case NoteOff():
                self.held_notes.pop(event.note, None)
            case Health():
                self.last_minute.append(event)
            case Alert() if event.active:
                self.active_alerts[event.name] = event
            case Alert():
                self.active_alerts.pop(event.name, None)

    def report(self, *, is_open: bool) -> dict[str, Any]:
        # Copied, since the metrics server calls this from its own thread.
        gate, held_notes = self.latest(Gate), list(self.held_notes.values())
        return {
            "level_db": (self.latest(Health) or Health()).level_db,
            "gate_open": bool(is_open and gate and gate.open),
            "note": held_notes[-1].name if held_notes else None,
            "notes": self.note_count,
            "alerts": {name: alert.message for name, alert in self.active_alerts.copy().items()},
        }


class EngineState:
    """A summary of every event that the hub has published. Those of no part are in `whole`."""

    def __init__(self) -> None:
        self.at = 0.0  # seconds of input
        self.whole = PartState(0.0)
        self.parts: dict[str | None, PartState] = {None: self.whole}
        self._created_at = time.monotonic()
        self._recent: deque[Event] = deque(maxlen=_RECENT_EVENTS)
        self._note_count = 0
        self._dropout_count = 0
        self._lost_seconds = 0.0
        self._engine_exited = False

    @property
    def is_holding(self) -> bool:
        return any(part.held_notes for part in self.parts.values())

    @property
    def active_alerts(self) -> list[Alert]:
        return [alert for part in self.parts.values() for alert in part.active_alerts.values()]

    def update(self, event: Event) -> None:
        self.at = max(self.at, getattr(event, "at", 0.0))
        if event.part not in self.parts:
            self.parts[event.part] = PartState(self.at)
        self.parts[event.part].update(event)
        match event:
            case Start():
                self._recent.clear()
                self._engine_exited = False
                self.at = 0.0
                for part in self.parts.values():
                    part.last_sound_at = 0.0
                    for cls in (Stopped, Gate, Health, Pitch):
                        part.newest.pop(cls, None)
            case NoteOn():
                self._note_count += 1
            case Recent():  # from another machine's hub
                for missed in filter(None, map(from_json, event.lines)):
                    self.update(missed)
            case Health():
                self._dropout_count += event.dropouts
                self._lost_seconds += event.lost_seconds
        if isinstance(event, NoteOn | NoteOff | Chord):
            self._recent.append(event)

    def track_silence(self) -> None:
        """Move `last_sound_at` up to now wherever a note is held or the gate is open. Call at each tick."""
        for part in self.parts.values():
            if part.has_sound:
                part.last_sound_at = self.whole.last_sound_at = self.at

    def forget_parts_but(self, names: Collection[str]) -> None:
        """Drop what is known of the parts that have been removed, once their notes and alerts have ended."""
        self.parts = {
            name: part
            for name, part in self.parts.items()
            if name is None or name in names or part.held_notes or part.active_alerts
        }

    def is_redundant(self, event: Event) -> bool:
        """Return whether an event repeats what is known, and so need not be published.

        That is the note-off of a note that has ended, a further report of a lost input, or an unchanged status.
        """
        if isinstance(event, NoteOff):
            return event.part not in self.parts or event.note not in self.parts[event.part].held_notes
        if isinstance(event, Stopped) and event.lost:
            previous = self.whole.latest(Stopped)
            return bool(previous and previous.lost)
        if isinstance(event, OutputStatus):
            return event == (self.whole.latest(OutputStatus) or OutputStatus())
        is_status = isinstance(event, MidiStatus | MidiOptions | PartsStatus | ControlStatus)
        return is_status and event == self.whole.latest(type(event))

    def release_events(self) -> list[Event]:
        """Return the events that end the held notes and the chords, which a dead or silent engine cannot send."""
        events: list[Event] = []
        for name, part in self.parts.items():
            events += [NoteOff(part=name, at=self.at, time=self.at, note=note) for note in part.held_notes]
            if (chord := part.latest(Chord)) and chord.label != "N":
                events.append(Chord(part=name, at=self.at, time=self.at, label="N", name="N"))
        return events

    def on_engine_exit(self) -> list[Event]:
        """Mark the engine as gone, and return the events that end its notes and its recording alert."""
        self._engine_exited = True
        events = self.release_events()
        if "recording" in self.whole.active_alerts:
            events.append(Alert(at=self.at, name="recording", active=False, message="Recording will be tried again."))
        return events

    def snapshot(self) -> list[Event]:
        """Return the events that bring a new subscriber up to date."""
        known = [part.newest[cls] for cls in _LASTING_EVENTS for part in self.parts.values() if cls in part.newest]
        return [*known, Recent(lines=tuple(event.to_json() for event in self._recent)), *self.active_alerts]

    def report(self) -> dict[str, Any]:
        """Return the engine's fields of `tonewire status --json`. Any thread may call this."""
        whole, states = self.whole, self.parts.copy()
        start, stopped, status = whole.latest(Start), whole.latest(Stopped), whole.latest(Status)
        midi = whole.latest(MidiStatus) or MidiStatus()
        is_open = bool(start and not stopped and not self._engine_exited)
        hub_parts = (whole.latest(PartsStatus) or PartsStatus(parts={}, presets={})).parts
        parts = {
            name: (states.get(name) or PartState(0.0)).report(is_open=is_open) | _control_report(control)
            for name, control in hub_parts.items()
            if name
        }
        facts = whole.report(is_open=is_open)
        for part in parts.values():
            facts |= {"gate_open": facts["gate_open"] or part["gate_open"], "note": facts["note"] or part["note"]}
            facts["alerts"] = part["alerts"] | facts["alerts"]
        return facts | {
            "healthy": is_open and not any(name in facts["alerts"] for name in _UNHEALTHY_ALERTS),
            "input": start.source if start else None,
            "input_state": _input_state(is_open, stopped),
            "rate": start.rate if start else None,
            "notes": self._note_count,
            "uptime_seconds": round(time.monotonic() - self._created_at, 1),
            "load": (whole.latest(Health) or Health()).load,
            "dropouts": self._dropout_count,
            "lost_seconds": round(self._lost_seconds, 2),
            "midi_state": _midi_state(midi),
            "midi_port": midi.port,
            "midi_problem": midi.problem,
            "control_port": (whole.latest(ControlStatus) or ControlStatus()).port,
            "take": status.take if status else None,
            "preset": hub_parts.get("", {}).get("preset"),
            "muted": bool(hub_parts) and all(part["muted"] for part in hub_parts.values()),
            "parts": parts,
        }


def _control_report(control: dict[str, Any]) -> dict[str, Any]:
    """Return what is reported of a part's entry in a `PartsStatus`."""
    channel = None if control["values"]["mpe"] else control["values"]["midi_channel"]
    return {
        "preset": control["preset"],
        "muted": control["muted"],
        "midi_port": control["port"],
        "midi_channel": channel,
    }


def _input_state(is_open: bool, stopped: Stopped | None) -> str:
    if is_open:
        return "open"
    if not stopped:
        return "starting"
    return "lost" if stopped.problem else "ended"


def _midi_state(midi: MidiStatus) -> str:
    if midi.port:
        return "open"
    return "failed" if midi.problem else "off"
