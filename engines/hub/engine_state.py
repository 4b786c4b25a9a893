"""What the hub knows of its engine: enough to bring a new subscriber up to date, to report, and to raise alerts."""

from __future__ import annotations

import time
from collections import deque
from typing import Any, TypeVar

from ..protocol.events import (
    Alert,
    Chord,
    Event,
    Gate,
    Health,
    MidiOptions,
    MidiStatus,
    NoteOff,
    NoteOn,
    Pitch,
    Recent,
    Start,
    Status,
    Stopped,
    from_json,
)
from ..protocol.outputs import OutputStatus

E = TypeVar("E", bound=Event)
_RECENT_EVENTS = 1000
_HEARTBEATS_PER_MINUTE = 120  # the engine's watchdog sends a `Health` twice a second
_LASTING_EVENTS = (
    Status,
    MidiStatus,
    MidiOptions,
    OutputStatus,
    Start,
    Gate,
    Stopped,
)  # the newest of each still holds
_UNHEALTHY_ALERTS = ("input_lost", "midi_lost", "recording")


class EngineState:
    """A summary of every event that the hub has published. `held_notes` is what it still owes note-offs for."""

    def __init__(self) -> None:
        self.at = 0.0  # seconds of input
        self.last_sound_at = 0.0  # seconds of input
        self.held_notes: dict[int, NoteOn] = {}
        self.active_alerts: dict[str, Alert] = {}
        self.last_minute: deque[Health] = deque(maxlen=_HEARTBEATS_PER_MINUTE)
        self._created_at = time.monotonic()
        self._latest: dict[type[Event], Any] = {}
        self._recent: deque[Event] = deque(maxlen=_RECENT_EVENTS)
        self._note_count = 0
        self._dropout_count = 0
        self._lost_seconds = 0.0
        self._engine_exited = False

    def latest(self, cls: type[E]) -> E | None:
        """Return the newest event of a class."""
        return self._latest.get(cls)

    def update(self, event: Event) -> None:
        self._latest[type(event)] = event
        self.at = max(self.at, getattr(event, "at", 0.0))
        match event:
            case Start():
                self._recent.clear()
                self._engine_exited = False
                self.last_sound_at = self.at = 0.0
                for cls in (Stopped, Gate, Health, Pitch):
                    self._latest.pop(cls, None)
            case NoteOn():
                self.held_notes[event.note] = event
                self._note_count += 1
            case NoteOff():
                self.held_notes.pop(event.note, None)
            case Recent():  # from another machine's hub
                for missed in filter(None, map(from_json, event.lines)):
                    self.update(missed)
            case Health():
                self.last_minute.append(event)
                self._dropout_count += event.dropouts
                self._lost_seconds += event.lost_seconds
            case Alert() if event.active:
                self.active_alerts[event.name] = event
            case Alert():
                self.active_alerts.pop(event.name, None)
        if isinstance(event, NoteOn | NoteOff | Chord):
            self._recent.append(event)

    def track_silence(self) -> None:
        """Move `last_sound_at` up to now if a note is held or the gate is open. Call at each tick."""
        gate = self.latest(Gate)
        if self.held_notes or (gate and gate.open):
            self.last_sound_at = self.at

    def is_redundant(self, event: Event) -> bool:
        """Return whether an event repeats what is known, and so need not be published.

        That is the note-off of a note that has ended, a further report of a lost input, or an unchanged status.
        """
        if isinstance(event, NoteOff):
            return event.note not in self.held_notes
        if isinstance(event, Stopped) and event.lost:
            previous = self.latest(Stopped)
            return bool(previous and previous.lost)
        if isinstance(event, OutputStatus):
            return event == (self.latest(OutputStatus) or OutputStatus())
        return isinstance(event, MidiStatus) and event == self.latest(MidiStatus)

    def release_events(self) -> list[Event]:
        """Return the events that end the held notes and the chord, which a dead or silent engine cannot send."""
        events: list[Event] = [NoteOff(at=self.at, time=self.at, note=note) for note in self.held_notes]
        chord = self.latest(Chord)
        if chord and chord.label != "N":
            events.append(Chord(at=self.at, time=self.at, label="N", name="N"))
        return events

    def on_engine_exit(self) -> list[Event]:
        """Mark the engine as gone, and return the events that end its notes and its recording alert."""
        self._engine_exited = True
        events = self.release_events()
        if "recording" in self.active_alerts:
            events.append(Alert(at=self.at, name="recording", active=False, message="Recording will be tried again."))
        return events

    def snapshot(self) -> list[Event]:
        """Return the events that bring a new subscriber up to date."""
        known = [self._latest[cls] for cls in _LASTING_EVENTS if cls in self._latest]
        return [*known, Recent(lines=tuple(event.to_json() for event in self._recent)), *self.active_alerts.values()]

    def report(self) -> dict[str, Any]:
        """Return the engine's fields of `tonewire status --json`."""
        # Copied, since the metrics server calls this from its own thread.
        latest = self._latest.copy()
        alerts = self.active_alerts.copy()
        held_notes = list(self.held_notes.values())
        start, stopped, gate, status = (latest.get(cls) for cls in (Start, Stopped, Gate, Status))
        health = latest.get(Health, Health())
        midi = latest.get(MidiStatus, MidiStatus())
        is_open = bool(start and not stopped and not self._engine_exited)
        return {
            "healthy": is_open and not any(name in alerts for name in _UNHEALTHY_ALERTS),
            "input": start.source if start else None,
            "input_state": _input_state(is_open, stopped),
            "rate": start.rate if start else None,
            "level_db": health.level_db,
            "gate_open": bool(is_open and gate and gate.open),
            "note": held_notes[-1].name if held_notes else None,
            "notes": self._note_count,
            "uptime_seconds": round(time.monotonic() - self._created_at, 1),
            "load": health.load,
            "dropouts": self._dropout_count,
            "lost_seconds": round(self._lost_seconds, 2),
            "midi_state": _midi_state(midi),
            "midi_port": midi.port,
            "midi_problem": midi.problem,
            "take": status.take if status else None,
            "alerts": {name: alert.message for name, alert in alerts.items()},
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
