"""The spectrum, the meters and the waves, as the app draws them."""

from __future__ import annotations

import numpy as np

from ..dsp.arrays import Floats, History
from ..dsp.levels import to_db
from ..dsp.resample import RATE
from ..dsp.spectrum import Doubles, taper
from ..protocol.events import SpectrumFrame
from .pipeline import Pipeline

FULL_SCALE = 0.999
_LENGTH = 4096
_FLOOR_DB = -110
_CLIP_HOPS = 100  # long enough to be seen
_BANDS, _WAVE_POINTS, _WAVE_SECONDS, _SCOPE_SECONDS = 160, 240, 0.025, 0.1


class Analyser:
    """Bass notes need a long window to stand apart; the rest get a short one, and so move sooner."""

    def __init__(self, pipeline: Pipeline, *, scope: bool) -> None:
        density, self._pipeline = SpectrumFrame.POINTS_PER_SEMITONE, pipeline
        midi = np.arange(SpectrumFrame.FIRST_NOTE * density, SpectrumFrame.LAST_NOTE * density + 1) / density
        bins = np.minimum(pipeline.settings.a4_hz * 2 ** ((midi - 69) / 12) * _LENGTH / RATE, _LENGTH / 2)
        self._bass_bins = bins[bins < 80]
        self._edges = np.round(bins[bins >= 80] * 2 ** (-0.5 / 12 / density)).astype(np.intp)
        self._windows = np.stack([taper("hann", _LENGTH), np.pad(taper("hann", _LENGTH // 2), (_LENGTH // 2, 0))])
        self._power = 0.0
        self._clip_hops = 0
        self._scope = _Scope(pipeline.rate) if scope else None

    def hear(self, before: Floats, after: Floats, peak: float) -> None:
        gate = self._pipeline.gate
        self._power = max(gate.power, 0.8 * self._power + 0.2 * gate.power)
        self._clip_hops = _CLIP_HOPS if peak >= FULL_SCALE else max(0, self._clip_hops - 1)
        if self._scope:
            self._scope.before.push(before[:, min(gate.channel, before.shape[1] - 1)])
            self._scope.after.push(after[:, gate.channel])

    def paint(self) -> SpectrumFrame:
        pipeline = self._pipeline
        long, short = np.abs(np.fft.rfft(self._windows * pipeline.history.last(_LENGTH), norm="ortho"))
        bass = np.interp(self._bass_bins, np.arange(81), long[:81])
        waves, bands_db = self._scope.paint(pipeline.filters.delay_frames) if self._scope else ((), ())
        return SpectrumFrame(
            at=round(pipeline.at, 3),
            spectrum_db=_decibels(np.concatenate([bass, np.maximum.reduceat(short, self._edges)]) * _LENGTH**0.5),
            level_db=round(to_db(self._power), 1),
            gate_db=round(pipeline.gate.opens_at_db, 1),
            clipping=self._clip_hops > 0,
            channel=pipeline.gate.channel + 1,
            waves=waves,
            bands_db=bands_db,
        )


class _Scope:
    """The same moment before and after the filters, at the input's own rate."""

    def __init__(self, rate: int) -> None:
        self._rate, self._length = rate, 1 << round(np.log2(_SCOPE_SECONDS * rate))
        self.before, self.after = History(self._length + 2 * rate), History(self._length)
        self._bins = np.geomspace(*SpectrumFrame.SCOPE_HZ, _BANDS) * self._length / rate

    def paint(self, delay_frames: int) -> tuple[tuple[tuple[int, ...], ...], tuple[tuple[int, ...], ...]]:
        length, span = self._length, round(_WAVE_SECONDS * self._rate)
        pair = np.stack(
            [self.before.last(length + min(delay_frames, 2 * self._rate))[:length], self.after.last(length)]
        )
        start = (
            length - 2 * span + int(pair[0, -2 * span : -span].argmax())
        )  # from a crest, so that a note stands still
        waves = pair[:, start + np.arange(_WAVE_POINTS) * span // _WAVE_POINTS]
        waves = np.round(100 * waves / max(np.abs(waves).max(), 0.01)).astype(int)
        spectra = np.abs(np.fft.rfft(pair * taper("hann", length), norm="ortho")) * length**0.5
        edges = np.minimum(np.round(self._bins), length // 2).astype(np.intp)
        heights = np.maximum.reduceat(spectra, edges, axis=1) * (self._bins < length // 2)
        return tuple(tuple(wave) for wave in waves.tolist()), tuple(map(_decibels, heights))


def _decibels(heights: Doubles) -> tuple[int, ...]:
    return tuple((20 * np.log10(np.maximum(heights, 10 ** (_FLOOR_DB / 20)))).round().astype(int).tolist())
