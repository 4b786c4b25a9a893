"""What the app knows, gathered from the engine's events."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from ..engines.events import Chord, Event, Gate, NoteOff, NoteOn, Picture, Pitch, Start, Status, Stopped


@dataclass
class State:
    start: Start | None = None
    status: Status | None = None
    stopped: Stopped | None = None
    picture: Picture | None = None
    gate_open: bool = False
    held: list[int] = field(default_factory=list)
    note: int | None = None  # the latest, which stays after it has ended
    pitch: Pitch | None = None
    chord: Chord | None = None
    chords: deque[str] = field(default_factory=lambda: deque(maxlen=16))

    @property
    def settings(self) -> dict[str, Any]:
        return self.status.settings if self.status else {}

    def take(self, event: Event) -> None:
        match event:
            case Start():
                self.start, self.stopped, self.gate_open = event, None, False
            case Stopped():
                self.stopped, self.picture, self.gate_open = event, None, False
            case Status():
                self.status = event
            case Picture():
                self.picture = event
            case Gate():
                self.gate_open = event.open
            case NoteOn():
                self.held.append(event.note)
                self.note, self.pitch = event.note, None
            case NoteOff() if event.note in self.held:
                self.held.remove(event.note)
            case Pitch():
                self.note, self.pitch = event.note, event
            case Chord():
                self.chord = None if event.label == "N" else event
                if self.chord and event.name not in list(self.chords)[-1:]:
                    self.chords.append(event.name)
