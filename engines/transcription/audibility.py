"""The gate and the hum guard of a whole recording: which of a detector's notes were really played."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..dsp.levels import to_db
from ..dsp.resample import RATE
from ..dsp.spectrum import taper
from ..live.gate import QUIETEST_DB
from ..live.hum import is_near_mains
from ..theory.notes import to_hz
from .audio_cache import Audio
from .performance import PlayedNote

_CREST_DB = 6.0  # how far `own_levels_db` lie over the RMS
_ATTACK_LENGTH, _ATTACK_SECONDS = 2048, 0.07  # a window, and how long after the onset its middle is
_PARTIALS = np.arange(1, 9)
_BATCH_NOTES = 32
_RANGE_DB = 60.0  # a note so far under the loudest is a tail or a leak
_HUM_CENTS = 3.0


def over_gate(audio: Audio, notes: list[PlayedNote], a4_hz: float, gate_dbfs: float | None) -> list[PlayedNote]:
    """Return the notes that reach the gate, which with None is set from the loudest."""
    levels_db = list(own_levels_db(audio, notes, a4_hz))
    if gate_dbfs is None:
        gate_dbfs = max(QUIETEST_DB, max(levels_db, default=0) - _RANGE_DB)
    return [note for note, db in zip(notes, levels_db, strict=True) if db - _CREST_DB >= gate_dbfs]


def is_hum(audio: Audio, note: PlayedNote, a4_hz: float) -> bool:
    return is_near_mains(to_hz(note.pitch, a4_hz), _HUM_CENTS) and _has_steady_level(audio, note)


def own_levels_db(audio: Audio, notes: Sequence[PlayedNote], a4_hz: float) -> Iterator[float]:
    """Yield the peak that each note's own partials would make, whatever else sounds with it."""
    for first in range(0, len(notes), _BATCH_NOTES):
        batch = notes[first : first + _BATCH_NOTES]
        middles = [note.onset + min(_ATTACK_SECONDS, (note.offset - note.onset) / 2) for note in batch]
        attacks = np.array([audio.around(middle, _ATTACK_LENGTH) for middle in middles])
        spectra = np.fft.rfft((attacks - attacks.mean(axis=1, keepdims=True)) * taper("hann", _ATTACK_LENGTH))
        partials_hz = np.outer([to_hz(note.note, a4_hz) for note in batch], _PARTIALS)
        bins = np.round(partials_hz / (RATE / _ATTACK_LENGTH)).astype(np.intp)
        near = np.minimum(bins, _ATTACK_LENGTH // 2 - 1)[..., None] + np.arange(-1, 2)
        heights = np.abs(spectra[np.arange(len(batch))[:, None, None], near]).max(axis=2)
        powers = 2 * np.square(heights).sum(axis=1, where=bins < _ATTACK_LENGTH // 2)
        yield from map(to_db, powers.tolist())


def _has_steady_level(audio: Audio, note: PlayedNote) -> bool:
    """Whether the sound holds its level for the second after its start, or the last second, as hum does."""
    start = min(note.onset, audio.seconds - 1.0)
    early, late = (float(audio.around(start + seconds, RATE // 5).var()) for seconds in (0.3, 0.9))
    return start >= 0 and abs(early - late) < 0.15 * early
