"""tonewire hears an instrument and names its notes and chords, live. See docs/python.md."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import listen
    from .engines.errors import TonewireError
    from .engines.events import Bend, Chord, Event, Gate, NoteOff, NoteOn, Notice, Pitch, Start

__version__ = "0.1.0"
__all__ = [
    "Bend",
    "Chord",
    "Event",
    "Gate",
    "NoteOff",
    "NoteOn",
    "Notice",
    "Pitch",
    "Start",
    "TonewireError",
    "listen",
]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `tonewire --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = {"listen": ".api", "TonewireError": ".engines.errors"}.get(name, ".engines.events")
    return getattr(import_module(home, __name__), name)
