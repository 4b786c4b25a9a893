"""The gate and the hum guard of a whole recording: which of a detector's notes were really played."""

from __future__ import annotations

import numpy as np

from ..dsp.levels import to_db
from ..dsp.resample import RATE
from ..dsp.spectrum import Spectrum
from ..live.gate import QUIETEST_DB
from ..live.hum import is_near_mains
from ..theory.notes import to_hz
from .audio_cache import Audio
from .performance import PlayedNote

_CREST_DB = 6.0  # how far `level_db` lies over the RMS
_ATTACK_LENGTH = 2048
_RANGE_DB = 60.0  # a note so far under the loudest is a tail or a leak
_HUM_CENTS = 3.0


def over_gate(audio: Audio, notes: list[PlayedNote], a4_hz: float, gate_dbfs: float | None) -> list[PlayedNote]:
    """Return the notes that reach the gate, which with None is set from the loudest."""
    levels_db = [level_db(audio, note, a4_hz) for note in notes]
    if gate_dbfs is None:
        gate_dbfs = max(QUIETEST_DB, max(levels_db, default=0) - _RANGE_DB)
    return [note for note, db in zip(notes, levels_db, strict=True) if db - _CREST_DB >= gate_dbfs]


def is_hum(audio: Audio, note: PlayedNote, a4_hz: float) -> bool:
    return is_near_mains(to_hz(note.pitch, a4_hz), _HUM_CENTS) and _has_steady_level(audio, note)


def level_db(audio: Audio, note: PlayedNote, a4_hz: float) -> float:
    """The peak that the note's own partials would make, whatever else sounds with it."""
    middle = note.onset + min(0.07, (note.offset - note.onset) / 2)
    spectrum = Spectrum(audio.around(middle, _ATTACK_LENGTH), RATE, padded=False)
    bins = np.round(to_hz(note.note, a4_hz) * np.arange(1, 9) / spectrum.bin_hz).astype(np.intp)
    heights = spectrum.amplitudes[bins[bins < _ATTACK_LENGTH // 2, None] + np.arange(-1, 2)].max(axis=1)
    return to_db(2 * float(heights @ heights))


def _has_steady_level(audio: Audio, note: PlayedNote) -> bool:
    """Whether the sound holds its level for the second after its start, or the last second, as hum does."""
    start = min(note.onset, audio.seconds - 1.0)
    early, late = (float(audio.around(start + seconds, RATE // 5).var()) for seconds in (0.3, 0.9))
    return start >= 0 and abs(early - late) < 0.15 * early
