"""tonewire hears an instrument and names its notes and chords, live or from a recording."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import listen, transcribe
    from .engines.diagnostics.errors import TonewireError
    from .engines.dsp.semitones import Semitones, semitone_transform
    from .engines.protocol.events import (
        Alert,
        Bend,
        Chord,
        Event,
        Expression,
        Gate,
        NoteOff,
        NoteOn,
        Notice,
        Pitch,
        Start,
        Strings,
    )
    from .transcription import TranscribedChord, TranscribedNote, Transcription

__version__ = "0.1.0"
__all__ = [
    "Alert",
    "Bend",
    "Chord",
    "Event",
    "Expression",
    "Gate",
    "NoteOff",
    "NoteOn",
    "Notice",
    "Pitch",
    "Semitones",
    "Start",
    "Strings",
    "TonewireError",
    "TranscribedChord",
    "TranscribedNote",
    "Transcription",
    "listen",
    "semitone_transform",
    "transcribe",
]
_MODULES = {
    "listen": ".api",
    "transcribe": ".api",
    "Transcription": ".transcription",
    "TranscribedChord": ".transcription",
    "TranscribedNote": ".transcription",
    "TonewireError": ".engines.diagnostics.errors",
    "Semitones": ".engines.dsp.semitones",
    "semitone_transform": ".engines.dsp.semitones",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `tonewire --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES.get(name, ".engines.protocol.events"), __name__), name)
