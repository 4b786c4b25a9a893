"""The instruments that `--instrument` knows."""

from __future__ import annotations

from .notes import HIGHEST, LOWEST

# The lowest and highest MIDI note of each, with room for low tunings.
INSTRUMENTS = {
    "guitar": (35, 88),
    "bass": (LOWEST, 67),
    "ukulele": (50, 88),
    "violin": (53, 105),
    "viola": (46, 93),
    "cello": (34, 84),
    "piano": (LOWEST, HIGHEST),
    "winds": (22, HIGHEST),
    "voice": (36, 88),
}


def note_range(instrument: str | None) -> tuple[int, int]:
    return INSTRUMENTS[instrument] if instrument else (LOWEST, HIGHEST)
