"""The spectrum and the meters, as the app draws them."""

from __future__ import annotations

import numpy as np

from ..dsp.arrays import History
from ..dsp.levels import to_db
from ..dsp.resample import RATE
from ..dsp.spectrum import taper
from ..events import Picture
from .gate import SilenceGate

_LENGTH = 4096
_FLOOR_DB = -110
_CLIP_HOPS = 100  # long enough to be seen
_FULL_SCALE = 0.999


class Painter:
    """Bass notes need a long window to stand apart; the rest get a short one, and so move sooner."""

    def __init__(self, a4_hz: float) -> None:
        density = Picture.POINTS_PER_SEMITONE
        midi = np.arange(Picture.FIRST_NOTE * density, Picture.LAST_NOTE * density + 1) / density
        bins = np.minimum(a4_hz * 2 ** ((midi - 69) / 12) * _LENGTH / RATE, _LENGTH / 2)
        self._bass_bins = bins[bins < 80]
        self._edges = np.round(bins[bins >= 80] * 2 ** (-0.5 / 12 / density)).astype(np.intp)
        self._windows = np.stack([taper("hann", _LENGTH), np.pad(taper("hann", _LENGTH // 2), (_LENGTH // 2, 0))])
        self._power = 0.0
        self._clip_hops = 0

    def hear(self, peak: float, power: float) -> None:
        self._power = max(power, 0.8 * self._power + 0.2 * power)
        self._clip_hops = _CLIP_HOPS if peak >= _FULL_SCALE else max(0, self._clip_hops - 1)

    def paint(self, history: History, gate: SilenceGate) -> Picture:
        long, short = np.abs(np.fft.rfft(self._windows * history.last(_LENGTH), norm="ortho"))
        bass = np.interp(self._bass_bins, np.arange(81), long[:81])
        heights = np.concatenate([bass, np.maximum.reduceat(short, self._edges)]) * _LENGTH**0.5
        spectrum_db = 20 * np.log10(np.maximum(heights, 10 ** (_FLOOR_DB / 20)))
        return Picture(
            spectrum_db=tuple(spectrum_db.round().astype(int).tolist()),
            level_db=round(to_db(self._power), 1),
            gate_db=round(gate.opens_at_db, 1),
            clipping=self._clip_hops > 0,
            channel=gate.channel + 1,
        )
