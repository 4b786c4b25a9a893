"""The note networks' features: one definition, for training and for inference.

A frame is the last 128 ms of sound. It becomes a row of *planes* (spectra, spectral flux, a prediction error and
autocorrelations) on the grid of grid.py. A row depends on its own frame alone, so frames may be skipped.
"""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from .....engines.dsp import kernel
from .....engines.dsp.arrays import Floats
from .....engines.dsp.resample import HOP, RATE
from .....engines.dsp.spectrum import asymmetric_window
from . import grid
from .grid import Spectral

FRAME_LENGTH = 2048
_BINS = FRAME_LENGTH // 2 + 1
_FLUX_LAG = 2 * HOP
_DYNAMIC_RANGE = 800  # amplitudes this far under the frame's peak are where the logarithm levels off
_LOG_SCALE, _LOG_OFFSET, _FLUX_SCALE = 0.3, -0.7, 0.6  # these bring the features to about unit size
_LEVEL_CENTRE_DB, _LEVEL_SCALE_DB = -40.0, 30.0
_TEMPLATE_LENGTHS = (96, 320)  # how many of the newest samples each cross-correlation looks for in the past
_PRE_EMPHASIS = 0.85
_PHASE_FLOOR = 1e-3  # a bin this far under its next value, as after digital silence, has the phase of rounding errors
FEATURE_LIMIT = 1.98  # no feature is larger, so that training can store them in a byte


_window = partial(asymmetric_window, frame_length=FRAME_LENGTH)
# The first four are the planes of the same number. The next three are what each flux is measured from.
_WINDOWS = np.stack(
    [
        _window(256, fall=40),
        _window(512, fall=80),
        _window(1024, fall=192),
        _window(2048, fall=512),
        _window(1024, fall=192, lag=2 * _FLUX_LAG),
        _window(256, fall=40, lag=_FLUX_LAG),
        _window(512, fall=80, lag=_FLUX_LAG),
        _window(1024, fall=192, lag=_FLUX_LAG),
    ]
)
_MEAN = np.full(FRAME_LENGTH, 1 / FRAME_LENGTH, np.float32)
_TREBLE_TILT = np.sqrt(np.linspace(0.02, 1, FRAME_LENGTH // 4 + 1, dtype=np.float32))
_BAND_OF_BIN = np.digitize(np.arange(_BINS) * RATE / FRAME_LENGTH, grid.BAND_EDGES_HZ) - 1
_BANDS = np.float32(0.02) * (_BAND_OF_BIN[:, None] == np.arange(len(grid.BAND_EDGES_HZ)))
_AMPLITUDE_SCALE = 2 * np.sqrt(FRAME_LENGTH)  # from a spectral peak to the amplitude of its sine
_HEIGHTS = (grid.NOTES - 64) / 30
_CONSTANTS = np.concatenate([[_LOG_OFFSET, 0], _HEIGHTS, np.maximum(-_HEIGHTS - 0.5, 0)])


def level_feature(peak_db: Floats) -> Floats:
    """The feature for a frame whose strongest partial is at `peak_db` dBFS."""
    scaled = (peak_db - _LEVEL_CENTRE_DB) / _LEVEL_SCALE_DB
    return np.minimum(np.maximum(scaled, -1.9), 1.3)


def _grid_positions(a4_hz: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Where the grid lies in a spectrum, in bins, and in a correlation, in samples."""
    tuning = a4_hz / 440
    bins = np.minimum(grid.GRID_HZ * tuning * FRAME_LENGTH / RATE, _BINS - 2)
    return bins, np.minimum(grid.GRID_PERIODS / tuning, grid.LAG_COUNT - 1)


def empty_rows(batch_size: int) -> Floats:
    """Rows with only their constants filled in."""
    rows = np.zeros((batch_size, grid.ROW_WIDTH), np.float32)
    rows[:, grid.SILENCE :] = _CONSTANTS
    return rows


class FeatureExtractor:
    """Turns `batch_size` frames, shape (batch_size, FRAME_LENGTH), into rows of `grid.ROW_WIDTH` features."""

    def __init__(self, *, batch_size: int = 1, a4_hz: float = 440.0) -> None:
        shape = (batch_size, grid.PERIODICITY_PLANES)
        bins, lags = _grid_positions(a4_hz)
        self._by_hz = grid.GridSampler(bins, shape=(batch_size, len(Spectral), _BINS))
        self._by_period = grid.GridSampler(lags, shape=(*shape, grid.LAG_COUNT))
        self._rows = empty_rows(batch_size)
        self._spectral = self._rows[:, : grid.PERIODICITY_START].reshape(batch_size, len(Spectral), -1)
        self._periodicity = self._rows[:, grid.PERIODICITY_START : grid.LEVEL].reshape(*shape, -1)
        self._reversed = np.zeros((*shape, FRAME_LENGTH // 2), np.float32)
        self._cross_spectra = np.zeros((*shape, FRAME_LENGTH // 4 + 1), np.complex64)
        self._norms = np.zeros((*shape, grid.LAG_COUNT), np.float32)
        self.peak_db = np.zeros(batch_size, np.float32)  # of each frame's strongest partial, in dBFS

    def __call__(self, frames: Floats) -> Floats:
        """The rows, in a buffer that the next call overwrites."""
        frames = frames - (frames @ _MEAN)[:, None]
        spectra = np.fft.rfft(frames[:, None] * _WINDOWS, norm="ortho")
        magnitudes = np.abs(spectra)
        magnitudes[:, Spectral.PREDICTION_ERROR] = _prediction_error(spectra, magnitudes)
        self._fill_spectral(magnitudes)
        self._cross_correlate(frames)
        self._fill_periodicity(magnitudes)
        return self._rows.clip(-FEATURE_LIMIT, FEATURE_LIMIT, out=self._rows)

    def _fill_spectral(self, magnitudes: Floats) -> None:
        """Log magnitudes relative to the frame's peak, and the flux of the three shortest windows."""
        planes, bins = self._spectral, len(grid.GRID_HZ)
        self._by_hz(magnitudes, out=planes[..., :bins])
        planes[..., bins:] = magnitudes @ _BANDS
        peaks = planes[:, : Spectral.PREDICTION_ERROR].max(axis=(1, 2)) + 1e-9
        self.peak_db = 20 * np.log10(peaks * np.float32(_AMPLITUDE_SCALE))
        self._rows[:, grid.LEVEL] = level_feature(self.peak_db)
        planes *= (_DYNAMIC_RANGE / peaks)[:, None, None]
        planes += 1
        np.log(planes, out=planes)
        levels, earlier = planes[:, : Spectral.FLUX_16_MS], planes[:, Spectral.FLUX_16_MS :]
        earlier -= levels[:, : Spectral.WINDOW_128_MS]
        earlier *= -_FLUX_SCALE
        levels *= _LOG_SCALE
        levels += _LOG_OFFSET

    def _cross_correlate(self, frames: Floats) -> None:
        """The first two periodicity planes: how well the newest 6 ms (pre-emphasised) and 20 ms match the past."""
        signals, norms, lags = self._reversed, self._norms, grid.LAG_COUNT
        signals[:, 1] = frames[:, : -FRAME_LENGTH // 2 - 1 : -1]
        signals[:, 0, :-1] = signals[:, 1, :-1] - _PRE_EMPHASIS * signals[:, 1, 1:]
        energies = np.square(signals[:, :2]).cumsum(axis=-1)
        for plane, length in enumerate(_TEMPLATE_LENGTHS):
            signals[:, 2 + plane, :length] = signals[:, plane, :length]
            template_energy = energies[:, plane, length, None]
            past_energy = energies[:, plane, length : length + lags] - energies[:, plane, :lags]
            norms[:, plane] = (past_energy + 0.02 * template_energy) * template_energy
        norms[:, :2] = np.sqrt(norms[:, :2] + 1e-26) / 32  # the transforms below scale by 1 / 32
        transforms = np.fft.rfft(signals, norm="ortho")
        np.multiply(transforms[:, :2], transforms[:, 2:].conj(), out=self._cross_spectra[:, :2])

    def _fill_periodicity(self, magnitudes: Floats) -> None:
        """The last two planes are generalised autocorrelations: of what is new in the spectrum, and of all of it."""
        coarse, norms = magnitudes[..., ::2], self._norms
        flux = np.maximum(coarse[:, Spectral.WINDOW_32_MS] - coarse[:, Spectral.FLUX_32_MS], 0)
        self._cross_spectra[:, 2] = np.sqrt(flux * _TREBLE_TILT)
        self._cross_spectra[:, 3] = np.sqrt(coarse[:, Spectral.WINDOW_64_MS] * _TREBLE_TILT)
        correlations = np.fft.irfft(self._cross_spectra, norm="ortho")[..., : grid.LAG_COUNT]
        norms[:, 2:] = (correlations[:, 2:, :1] + 0.1 * correlations[:, 3:, :1] + 1e-6) / 3
        self._by_period(np.asarray(correlations / norms, np.float32), out=self._periodicity)


def _prediction_error(spectra: NDArray[np.complexfloating], magnitudes: Floats) -> Floats:
    """How far the 64 ms spectrum is from what steady partials would give (Bello, Duxbury, Davies and Sandler, 2004).

    Ringing notes cancel, so a string that is struck again shows even when it gets no louder.
    """
    now, before, oldest = Spectral.WINDOW_64_MS, Spectral.FLUX_64_MS, Spectral.PREDICTION_ERROR
    rotation = spectra[:, before] * spectra[:, oldest].conj()
    floored = np.maximum(magnitudes[:, oldest], _PHASE_FLOOR * magnitudes[:, before])
    rotation *= 1 / (magnitudes[:, before] * floored + 1e-24)
    error: Floats = np.abs(spectra[:, now] - spectra[:, before] * rotation)
    return error


@lru_cache(maxsize=kernel.SHARED_TUNINGS)
def kernel_tables(a4_hz: float) -> kernel.Arrays:
    """The tables that kernel/features.h takes."""
    windows = kernel.floats(_WINDOWS.T / np.sqrt(FRAME_LENGTH))
    band_edges = kernel.indices(np.searchsorted(_BAND_OF_BIN, range(len(grid.BAND_EDGES_HZ) + 1)))
    tables: kernel.Arrays = [kernel.twiddles(FRAME_LENGTH), windows, _TREBLE_TILT, band_edges]
    for fractions, starts, ends in map(grid.runs_of, _grid_positions(a4_hz)):
        tables += [fractions, kernel.indices(starts), kernel.indices(ends)]
    return tables


class CompiledFeatureExtractor:
    """The same, in kernel/features.h."""

    def __init__(self, *, batch_size: int = 1, a4_hz: float = 440.0) -> None:
        self._rows = empty_rows(batch_size)
        self.peak_db = np.zeros(batch_size, np.float32)
        tables = kernel_tables(a4_hz)
        self._extractors = [
            kernel.bind("features", *tables, row[: grid.SILENCE], peak_db)
            for row, peak_db in zip(self._rows, self.peak_db[:, None], strict=True)
        ]

    def __call__(self, frames: Floats) -> Floats:
        for index, extract in enumerate(self._extractors):
            extract(np.ascontiguousarray(frames[index], np.float32))
        return self._rows


def feature_extractor(*, batch_size: int = 1, a4_hz: float = 440.0) -> FeatureExtractor | CompiledFeatureExtractor:
    """The fastest extractor that there is. Its next call may overwrite `peak_db`."""
    kind = CompiledFeatureExtractor if kernel.instruction_set else FeatureExtractor
    return kind(batch_size=batch_size, a4_hz=a4_hz)
