"""The recording's spectral peaks by semitone, which the editor draws behind the notes. No detector shapes them."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ..audio.channels import OneChannel
from ..audio.files import open_file
from ..audio.timeline import Piece, conformed
from ..dsp.arrays import Floats
from ..dsp.resample import RATE
from ..dsp.spectrum import Spectrum
from ..protocol.review import GetPitchContent, PitchContent
from ..theory.notes import HIGHEST, LOWEST, to_hz

_A4_NOTE, _MIDI_NOTES = 69, 128
# A window's length, and the notes that it is for: a low one needs a long window, which would blur the others.
_WINDOWS = ((4096, range(LOWEST, 55)), (2048, range(55, HIGHEST + 1)))
_LONGEST_WINDOW = _WINDOWS[0][0]
_LEVELS_DB = (-27, -18, -9)  # under the strongest peak of all the columns
_COLUMN_RANGE_DB = 18  # a peak so far under its column's strongest is left out
_QUIETEST_DBFS = -60  # the strongest peak is taken to be no less, so that hiss is not drawn


def pitch_content(path: str, request: GetPitchContent, a4_hz: float, channel: int | None = None) -> PitchContent:
    step = request.column_seconds * RATE
    first = round(request.start_seconds * RATE) - _LONGEST_WINDOW // 2
    samples = _read(path, channel, first, round(step * request.columns) + _LONGEST_WINDOW)
    amplitudes = np.full((request.columns, _MIDI_NOTES), 1e-9)
    for column, row in enumerate(amplitudes):
        centre = round((column + 0.5) * step) + _LONGEST_WINDOW // 2
        for length, notes in _WINDOWS:
            spectrum = Spectrum(samples[centre - length // 2 : centre + length // 2], RATE, padded=False)
            hz, heights = spectrum.peaks(to_hz(notes.start - 0.5, a4_hz), to_hz(notes.stop - 0.5, a4_hz))
            np.maximum.at(row, np.round(_A4_NOTE + 12 * np.log2(hz / a4_hz)).astype(int), heights)
    db = 20 * np.log10(amplitudes)
    levels = np.digitize(db - max(db.max(), _QUIETEST_DBFS), _LEVELS_DB)
    levels[db < db.max(axis=1, keepdims=True) - _COLUMN_RANGE_DB] = 0
    columns = tuple(row.tobytes().decode() for row in (levels + ord("0")).astype(np.uint8))
    return PitchContent(start_seconds=request.start_seconds, column_seconds=request.column_seconds, columns=columns)


def _read(path: str, channel: int | None, first: int, count: int) -> Floats:
    """Return `count` mono samples at RATE from the `first`, with silence before and after the recording."""
    samples, filled = np.zeros(count, np.float32), max(0, -first)
    with closing(open_file(path)) as source:
        blocks = OneChannel(source, channel).blocks_from(round(max(0, first) * source.rate / RATE))
        for block in conformed((Piece(None, source.rate, each) for each in blocks), RATE, 1):
            part = block[: count - filled, 0]
            samples[filled : filled + len(part)] = part
            if (filled := filled + len(part)) >= count:
                break
    return np.nan_to_num(samples, posinf=0, neginf=0)
