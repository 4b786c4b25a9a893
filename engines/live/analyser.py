"""The spectrum analyser, level meter and oscilloscope behind the app's displays."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..dsp.arrays import Floats, History
from ..dsp.levels import to_db
from ..dsp.resample import RATE
from ..dsp.spectrum import Doubles, taper
from ..dsp.sums import peak_of
from ..protocol.events import Event
from ..protocol.requests import SetAnalyser
from ..protocol.status import SpectrumFrame
from .part import Part
from .pipeline import Pipeline

CLIPPING_PEAK = 0.999  # a sample this near full scale counts as clipped
_FFT_SIZE = 4096
_CROSSOVER_BIN = 80  # from the long window to the short one
_A4_MIDI = 69
_FLOOR_DB = -110
_METER_DECAY = 0.8  # of the power, each hop
_PEAK_DECAY = np.float32(0.97)  # of an input's meter, each hop
_HOPS_PER_FRAME = 3
_CLIP_HOLD_HOPS = 100  # long enough to be seen
_SCOPE_BANDS = 160
_SCOPE_WINDOW_SECONDS = 0.1
_MAX_LATENCY_SECONDS = 2  # of the filters, that the scope compensates
_WAVE_POINTS = 240
_WAVE_SECONDS = 0.025
_WAVE_PEAK = 100  # waveforms are sent as whole numbers, scaled to peak at this
_QUIETEST_WAVE = 0.01  # a lower peak is not magnified further

Rows = tuple[tuple[int, ...], ...]  # the dry signal's row, and then the wet one's


class Analysers:
    """An analyser for each part that an app is drawing, and the meters of every part and every input."""

    def __init__(self, pipeline: Pipeline, request: SetAnalyser) -> None:
        self._pipeline = pipeline
        self._made_for = self._subjects()
        parts = [part for part in pipeline.parts if part.name in request.parts] or pipeline.parts[:1]
        self._analysers = [Analyser(part, pipeline.rate, scope=request.kind == "scope") for part in parts]
        self._input_peaks: Floats | np.float32 = np.float32(0)

    def is_stale(self) -> bool:
        """Whether the parts or their tuning have changed."""
        return self._subjects() != self._made_for

    def after_hop(self, dry: Floats) -> list[Event]:
        """Take a hop of the input, of shape (frames, channels), and return the frames that are due."""
        pipeline = self._pipeline
        peaks = self._input_peaks = np.maximum(np.abs(dry).max(axis=0), _PEAK_DECAY * self._input_peaks)
        for analyser in self._analysers:
            analyser.add_hop()
        if pipeline.hops % _HOPS_PER_FRAME:
            return []
        inputs_db = _decibels(peaks)
        parts_db = {part.name: inputs_db[part.input_channel] for part in pipeline.parts if part.name}
        return [each.frame(pipeline.at, inputs_db=inputs_db, parts_db=parts_db) for each in self._analysers]

    def _subjects(self) -> list[tuple[Part, float]]:
        return [(part, part.settings.a4_hz) for part in self._pipeline.parts]


class Analyser:
    """Computes a log-frequency spectrum. A long window resolves the bass, and a short one keeps the rest quick."""

    def __init__(self, part: Part, rate: int, *, scope: bool) -> None:
        self._part = part
        density = SpectrumFrame.POINTS_PER_SEMITONE
        midi = np.arange(SpectrumFrame.FIRST_NOTE * density, SpectrumFrame.LAST_NOTE * density + 1) / density
        bins = np.minimum(part.settings.a4_hz * 2 ** ((midi - _A4_MIDI) / 12) * _FFT_SIZE / RATE, _FFT_SIZE / 2)
        self._bass_bins = bins[bins < _CROSSOVER_BIN]
        # A treble point shows the peak of its band, which starts half a point below it.
        self._treble_edges = np.round(bins[bins >= _CROSSOVER_BIN] * 2 ** (-0.5 / 12 / density)).astype(np.intp)
        # The short window is padded to the same FFT size, and covers the newer half.
        short_window = np.pad(taper("hann", _FFT_SIZE // 2), (_FFT_SIZE // 2, 0))
        self._windows = np.stack([taper("hann", _FFT_SIZE), short_window])
        self._power = 0.0
        self._clip_hops = 0
        self._scope = _Scope(rate) if scope else None

    def add_hop(self) -> None:
        """Update the meters and the scope with the part's last hop."""
        gate, dry, wet = self._part.gate, self._part.dry, self._part.wet
        peak = peak_of(dry)
        self._power = max(gate.power, _METER_DECAY * self._power + (1 - _METER_DECAY) * gate.power)
        self._clip_hops = _CLIP_HOLD_HOPS if peak >= CLIPPING_PEAK else max(0, self._clip_hops - 1)
        if self._scope:
            self._scope.dry.push(dry[:, min(gate.channel, dry.shape[1] - 1)])
            self._scope.wet.push(wet[:, gate.channel])

    def frame(self, at: float, **meters: Any) -> SpectrumFrame:
        """Return the spectrum and the meters as they are now."""
        part = self._part
        windowed = self._windows * part.history.last(_FFT_SIZE)
        long_spectrum, short_spectrum = np.abs(np.fft.rfft(windowed, norm="ortho"))
        bass = np.interp(self._bass_bins, np.arange(_CROSSOVER_BIN + 1), long_spectrum[: _CROSSOVER_BIN + 1])
        treble = np.maximum.reduceat(short_spectrum, self._treble_edges)
        waves, bands_db = self._scope.traces(part.filters.delay_frames) if self._scope else ((), ())
        return SpectrumFrame(
            at=round(at, 3),
            part=part.name or None,
            spectrum_db=_decibels(np.concatenate([bass, treble]) * _FFT_SIZE**0.5),
            level_db=round(to_db(self._power), 1),
            gate_db=round(part.gate.threshold_db, 1),
            clipping=self._clip_hops > 0,
            channel=part.input_channel + 1,
            voices=part.voices,
            waves=waves,
            bands_db=bands_db,
            **meters,
        )


class _Scope:
    """Shows the same moment before and after the filters, at the input's own rate."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._fft_size = 1 << round(np.log2(_SCOPE_WINDOW_SECONDS * rate))
        self.dry = History(self._fft_size + _MAX_LATENCY_SECONDS * rate)
        self.wet = History(self._fft_size)
        self._bins = np.geomspace(*SpectrumFrame.SCOPE_HZ, _SCOPE_BANDS) * self._fft_size / rate

    def traces(self, latency_frames: int) -> tuple[Rows, Rows]:
        """Return the dry and wet waveforms, and the dry and wet band levels in dB."""
        size = self._fft_size
        latency_frames = min(latency_frames, _MAX_LATENCY_SECONDS * self._rate)
        pair = np.stack([self.dry.earlier(size, latency_frames), self.wet.last(size)])
        span = round(_WAVE_SECONDS * self._rate)
        trigger = size - 2 * span + int(pair[0, -2 * span : -span].argmax())  # a crest, so that a note stands still
        waves = pair[:, trigger + np.arange(_WAVE_POINTS) * span // _WAVE_POINTS]
        waves = np.round(_WAVE_PEAK * waves / max(np.abs(waves).max(), _QUIETEST_WAVE)).astype(int)
        spectra = np.abs(np.fft.rfft(pair * taper("hann", size), norm="ortho")) * size**0.5
        edges = np.minimum(np.round(self._bins), size // 2).astype(np.intp)
        magnitudes = np.where(self._bins < size // 2, np.maximum.reduceat(spectra, edges, axis=1), 0)
        return tuple(tuple(wave) for wave in waves.tolist()), tuple(map(_decibels, magnitudes))


def _decibels(magnitudes: Doubles | Floats) -> tuple[int, ...]:
    return tuple((20 * np.log10(np.maximum(magnitudes, 10 ** (_FLOOR_DB / 20)))).round().astype(int).tolist())
