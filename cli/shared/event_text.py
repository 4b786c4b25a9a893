"""Formats events as lines for people to read."""

from __future__ import annotations

from ...engines.config.settings import Settings
from ...engines.diagnostics.text import printable
from ...engines.protocol.events import Chord, Event, NoteOff, NoteOn, Pitch, Start, Strings
from ...engines.theory.naming import Naming

_SETTLED_SECONDS = 0.35
_MIN_CHANGE_CENTS = 3.0


class EventFormatter:
    """Gives a line for each note, chord and strum reading, and for a held note's pitch whenever that has moved."""

    def __init__(self, settings: Settings) -> None:
        self._gate_dbfs = settings.gate_dbfs
        self._name = Naming(scale=settings.scale).note
        self._onsets: dict[int, float] = {}
        self._printed_at = 0.0
        self._printed_cents: float | None = None

    def format(self, event: Event) -> str | None:
        match event:
            case Start():
                gate = "" if self._gate_dbfs is None else f", to what is over {self._gate_dbfs:g} dBFS"
                return f"Listening to {printable(event.source)} at {event.rate / 1000:g} kHz{gate}"
            case NoteOn():
                self._onsets[event.note] = event.time
                self._printed_at = event.at
                self._printed_cents = None
                return _line(event.time, "note", f"{self._name(event.note):<4} velocity {event.velocity}")
            case NoteOff():
                seconds = event.time - self._onsets.pop(event.note)
                return _line(event.time, "  off", f"{self._name(event.note):<4} after {seconds:.2f} s")
            case Pitch() if event.at - self._printed_at >= _SETTLED_SECONDS and len(self._onsets) == 1:
                cents = 100 * event.note + event.cents
                if self._printed_cents is None or abs(cents - self._printed_cents) >= _MIN_CHANGE_CENTS:
                    self._printed_at = event.at
                    self._printed_cents = cents
                    reading = f"{self._name(event.note):<4} {event.hz:.2f} Hz  {event.cents:+z.1f} cents"
                    return _line(event.at, "  pitch", reading)
            case Strings():
                offsets = ("?" if cents is None else f"{cents:+z.1f}" for cents in event.cents)
                pairs = zip(map(self._name, event.notes), offsets, strict=True)
                return _line(event.at, "strings", "  ".join(f"{name} {offset:<5}" for name, offset in pairs).rstrip())
            case Chord() if event.label != "N":
                return _line(event.time, "chord", f"{event.name:<4} {' '.join(event.notes)}")
        return None


def _line(seconds: float, kind: str, text: str) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60000)
    return f"{minutes:3d}:{milliseconds / 1000:06.3f}  {kind:<8} {text}"
