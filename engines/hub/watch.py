"""What the hub knows of its engine: enough to bring a new subscriber up to date, and to raise alerts."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

from ..config.settings import AlertSettings
from ..diagnostics.system import unmute_remedy
from ..protocol.events import (
    Alert,
    Chord,
    Event,
    Gate,
    Health,
    MidiStatus,
    NoteOff,
    NoteOn,
    Pitch,
    Recent,
    Start,
    Status,
    Stopped,
    from_json,
)  # fmt: skip

_RECENT_EVENTS = 1000
_MINUTE_BEATS = 120
_FAILURES = ("input_lost", "midi_lost", "recording")
_ALL_CLEAR = {
    "silence": "There is sound again.",
    "zeros": "The input is no longer exact silence.",
    "clipping": "The input has stopped clipping.",
    "dropouts": "The dropouts have stopped.",
    "input_lost": "The input is back.",
    "midi_lost": "The MIDI port is back.",
    "recording": "Recording will be tried again.",
}
ALERTS = tuple(_ALL_CLEAR)


class Watch:
    def __init__(self, limits: AlertSettings) -> None:
        self._limits, self._born = limits, time.monotonic()
        self._latest: dict[type[Event], Any] = {}
        self._recent: deque[Event] = deque(maxlen=_RECENT_EVENTS)
        self._minute: deque[Health] = deque(maxlen=_MINUTE_BEATS)
        self._alerts: dict[str, Alert] = {}
        self._totals = Counter[str]()
        self._lost_seconds = self._sound_at = self.at = 0.0
        self._engine_gone = False
        self.held: dict[int, NoteOn] = {}

    def hear(self, event: Event) -> None:
        self._latest[type(event)] = event
        self.at = max(self.at, getattr(event, "at", 0.0))
        match event:
            case Start():
                self._recent.clear()
                self._engine_gone = False
                self._sound_at = self.at = 0.0
                for kind in (Stopped, Gate, Health, Pitch):
                    self._latest.pop(kind, None)
            case NoteOn():
                self.held[event.note] = event
                self._totals["notes"] += 1
            case NoteOff():
                self.held.pop(event.note, None)
            case Recent():  # from another machine's hub
                for missed in filter(None, map(from_json, event.lines)):
                    self.hear(missed)
            case Health():
                self._minute.append(event)
                self._totals["dropouts"] += event.dropouts
                self._lost_seconds += event.lost_seconds
            case Alert() if event.active:
                self._alerts[event.name] = event
            case Alert():
                self._alerts.pop(event.name, None)
        if isinstance(event, NoteOn | NoteOff | Chord):
            self._recent.append(event)

    def is_news(self, event: Event) -> bool:
        """An engine that waits for its input says the same again and again."""
        if isinstance(event, NoteOff):
            return event.note in self.held
        if isinstance(event, Stopped) and event.lost:
            return not getattr(self._latest.get(Stopped), "lost", False)
        return not (isinstance(event, MidiStatus) and event == self._latest.get(MidiStatus))

    def endings(self) -> list[Event]:
        """What a dead or mute engine did not live to say."""
        at, chord = self.at, self._latest.get(Chord)
        offs: list[Event] = [NoteOff(at=at, time=at, note=note) for note in self.held]
        return offs + [Chord(at=at, time=at, label="N", name="N")] * bool(chord and chord.label != "N")

    def mourn(self) -> list[Event]:
        """The engine has gone, and its troubles with it."""
        self._engine_gone = True
        over = Alert(at=self.at, name="recording", active=False, message=_ALL_CLEAR["recording"])
        return self.endings() + [over] * ("recording" in self._alerts)

    def catching_up(self) -> list[Event]:
        known = [self._latest[kind] for kind in (Status, MidiStatus, Start, Gate, Stopped) if kind in self._latest]
        return [*known, Recent(lines=tuple(event.to_json() for event in self._recent)), *self._alerts.values()]

    def alerts(self, *, midi_is_needed: bool) -> Iterator[Alert]:
        """Those that have begun or ended."""
        limits, latest = self._limits, self._latest
        health, stopped, midi = latest.get(Health, Health()), latest.get(Stopped), latest.get(MidiStatus, MidiStatus())
        if self.held or (Gate in latest and latest[Gate].open):
            self._sound_at = self.at
        clipped = sum(beat.clipped_seconds for beat in self._minute)
        dropouts = sum(beat.dropouts for beat in self._minute)
        troubles = {
            "input_lost": stopped and stopped.lost and f"{stopped.problem} It is being waited for.",
            "midi_lost": midi_is_needed and midi.problem,
            "zeros": 0 < limits.zero_seconds <= health.zero_seconds
            and f"The input is exact silence, so it may be muted, or the microphone not allowed. {unmute_remedy()}",
            "silence": 0 < limits.silence_seconds <= self.at - self._sound_at
            and f"Nothing has been heard for {limits.silence_seconds:g} s. Check the instrument and its cable.",
            "clipping": 0 < limits.clipping_seconds <= clipped + 1e-9 and "The input is clipping. Turn it down.",
            "dropouts": 0 < limits.dropouts <= dropouts
            and "Sound is being dropped. Close other programs, or give the sound server larger blocks.",
        }
        for name, message in troubles.items():
            if bool(message) != (name in self._alerts):
                yield Alert(at=self.at, name=name, active=bool(message), message=message or _ALL_CLEAR[name])

    def facts(self) -> dict[str, Any]:
        """What `tonewire status --json` prints."""
        latest = self._latest.copy()
        start, stopped, gate, status = (latest.get(kind) for kind in (Start, Stopped, Gate, Status))
        health, midi, alerts = latest.get(Health, Health()), latest.get(MidiStatus, MidiStatus()), self._alerts.copy()
        hearing, held = bool(start and not stopped and not self._engine_gone), list(self.held.values())
        return {
            "healthy": hearing and not any(name in alerts for name in _FAILURES),
            "input": start.source if start else None,
            "input_state": "open" if hearing else "starting" if not stopped else "lost" if stopped.problem else "ended",
            "rate": start.rate if start else None,
            "level_db": health.level_db,
            "gate_open": bool(hearing and gate and gate.open),
            "note": held[-1].name if held else None,
            "notes": self._totals["notes"],
            "uptime_seconds": round(time.monotonic() - self._born, 1),
            "load": health.load,
            "dropouts": self._totals["dropouts"],
            "lost_seconds": round(self._lost_seconds, 2),
            "midi_state": "open" if midi.port else "failed" if midi.problem else "off",
            "midi_port": midi.port,
            "midi_problem": midi.problem,
            "take": status.take if status else None,
            "alerts": {name: alert.message for name, alert in alerts.items()},
        }
