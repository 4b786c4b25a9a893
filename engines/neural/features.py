"""What the network sees: the one definition, for training and for playing.

A frame is the last 128 ms of sound. It becomes a few *planes* (spectra, their rises, and
autocorrelations) on one grid of three points a semitone. Every note then reads the planes at the
same places relative to its own frequency, so one set of weights serves all 88.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import Floats
from ..dsp.resample import RATE
from ..theory.notes import HIGHEST, LOWEST

SPAN = 2048
NOTES = np.arange(LOWEST, HIGHEST + 1)
RISE_HOPS = 2

_GRID_MIDI = np.arange(14 * 3, 119 * 3) / 3
_GRID_HZ = 440 * 2 ** ((_GRID_MIDI - 69) / 12)
_BAND_EDGES = np.array([4, 20, 40, 80, 160, 320, 560])  # in bins
_MATCHED = (96, 320)  # how many of the newest samples each autocorrelation looks for in the past
_LAGS = 700


def lopsided(length: int, fall: int, span: int = SPAN) -> Floats:
    """A window that peaks `fall` samples before the newest, so that it hears a change early."""
    shape = np.concatenate([np.hanning(2 * (length - fall) + 1)[: length - fall], np.hanning(2 * fall + 1)[fall:-1]])
    return np.pad(shape / shape.sum(), (span - length, 0)).astype(np.float32)


_WINDOWS = np.stack([lopsided(256, 40), lopsided(512, 80), lopsided(1024, 192), lopsided(2048, 512)])
_MEAN = np.full(SPAN, 1 / SPAN, np.float32)
_TREBLE = np.sqrt(np.linspace(0.02, 1, SPAN // 4 + 1, dtype=np.float32))
_BANDS = np.float32(0.02) * (np.digitize(np.arange(SPAN // 2 + 1), _BAND_EDGES)[:, None] == 1 + np.arange(7))


class _Regrid:
    """Reads rows at rising positions: between two samples where those are close, else the largest nearby."""

    def __init__(self, positions: NDArray[np.float64]) -> None:
        close = int(np.argmax(np.diff(positions) > 1.5))
        self._below = positions[:close].astype(np.intp)
        self._share = (positions[:close] % 1).astype(np.float32)
        self._edges = np.ceil(positions[close:] * 2 ** (-1 / 72)).astype(np.intp)

    def __call__(self, rows: Floats, out: Floats) -> None:
        close = len(self._below)
        below = rows.take(self._below, axis=-1)
        out[..., :close] = below + self._share * (rows[..., 1:].take(self._below, axis=-1) - below)
        np.maximum.reduceat(rows, self._edges, axis=-1, out=out[..., close:])


_PERIODS = (RATE / _GRID_HZ[_GRID_HZ > RATE / _LAGS])[::-1]
_LINE = len(_GRID_HZ) + len(_BAND_EDGES)  # the length of one spectral plane
_HEIGHTS = (NOTES - 64) / 30
_CONSTANTS = np.concatenate([[-0.7, 0], _HEIGHTS, np.maximum(-_HEIGHTS - 0.5, 0)])
_LAGS_START = 7 * _LINE
_CONSTANTS_START = _LAGS_START + 4 * len(_PERIODS)
WIDTH = _CONSTANTS_START + len(_CONSTANTS)


class Planes:
    """Turns each batch of `hops` successive frames, shape (hops, SPAN), into rows of `WIDTH` values."""

    def __init__(self, hops: int = 1, a4_hz: float = 440.0) -> None:
        self._by_hz = _Regrid(np.minimum(_GRID_HZ * a4_hz / 440 * SPAN / RATE, SPAN / 2))
        self._by_period = _Regrid(np.minimum(_PERIODS * 440 / a4_hz, _LAGS - 1))
        self._rows = np.zeros((hops, WIDTH), np.float32)
        self._rows[:, _CONSTANTS_START:] = _CONSTANTS
        self._spectral = self._rows[:, :_LAGS_START].reshape(hops, 7, _LINE)
        self._periodic = self._rows[:, _LAGS_START:_CONSTANTS_START].reshape(hops, 4, -1)
        # These two also hold the frames just before the batch.
        self._grids = np.zeros((RISE_HOPS + hops, len(_WINDOWS), _LINE), np.float32)
        self._short = np.zeros((RISE_HOPS + hops, SPAN // 4 + 1), np.float32)
        self._pasts = np.zeros((hops, 4, SPAN // 2), np.float32)
        self._powers = np.zeros((hops, 4, SPAN // 4 + 1), np.complex64)
        self._scales = np.zeros((hops, 4, _LAGS), np.float32)

    def __call__(self, frames: Floats) -> Floats:
        """The rows, in a buffer that the next call overwrites."""
        frames = frames - (frames @ _MEAN)[:, None]
        spectra = np.abs(np.fft.rfft(frames[:, None] * _WINDOWS, norm="ortho"))
        self._levels(spectra)
        self._periodicities(frames, spectra)
        return self._rows

    def _levels(self, spectra: Floats) -> None:
        """The four spectra and the rises of the three shortest, relative to the frame's peak."""
        grids, planes = self._grids, self._spectral
        grids[:RISE_HOPS] = grids[-RISE_HOPS:]
        now = grids[RISE_HOPS:]
        self._by_hz(spectra, now[..., : len(_GRID_HZ)])
        now[..., len(_GRID_HZ) :] = spectra @ _BANDS
        planes[:, :4], planes[:, 4:] = now, grids[:-RISE_HOPS, :3]
        planes *= 500 / (now.max(axis=(1, 2), keepdims=True) + 1e-8)
        planes += 1
        np.log(planes, out=planes)
        planes[:, 4:] = (planes[:, :3] - planes[:, 4:]) * 0.6
        planes[:, :4] = planes[:, :4] * 0.3 - 0.7

    def _periodicities(self, frames: Floats, spectra: Floats) -> None:
        """At each lag: how well the newest 6 ms (its treble) and 20 ms match the past; then the
        autocorrelation of a flattened spectrum, for what is new in the sound and for all of it."""
        pasts, powers, scales, short = self._pasts, self._powers, self._scales, self._short
        pasts[:, 1] = frames[:, : -SPAN // 2 - 1 : -1]
        pasts[:, 0, :-1] = pasts[:, 1, :-1] - 0.85 * pasts[:, 1, 1:]
        energy = np.square(pasts[:, :2]).cumsum(axis=-1)
        for row, count in enumerate(_MATCHED):
            pasts[:, 2 + row, :count] = pasts[:, row, :count]
            newest = energy[:, row, count, None]
            scales[:, row] = (energy[:, row, count : count + _LAGS] - energy[:, row, :_LAGS] + 0.02 * newest) * newest
        scales[:, :2] = np.sqrt(scales[:, :2] + 1e-26) / 32
        transforms = np.fft.rfft(pasts, norm="ortho")
        np.multiply(transforms[:, :2], transforms[:, 2:].conj(), out=powers[:, :2])

        short[:RISE_HOPS] = short[-RISE_HOPS:]
        short[RISE_HOPS:] = spectra[:, 1, ::2]
        powers[:, 2] = np.sqrt(np.maximum(short[RISE_HOPS:] - short[:-RISE_HOPS], 0) * _TREBLE)
        powers[:, 3] = np.sqrt(spectra[:, 2, ::2] * _TREBLE)
        lags = np.fft.irfft(powers, norm="ortho")[..., :_LAGS].astype(np.float32, copy=False)
        scales[:, 2:] = (lags[:, 2:, :1] + 0.1 * lags[:, 3:, :1] + 1e-6) / 3
        self._by_period(lags / scales, self._periodic)
        np.minimum(self._periodic, 1.5, out=self._periodic)


def _places() -> NDArray[np.intp]:
    """For each note, where in a row its features lie."""
    points, periods, silent = len(_GRID_HZ), len(_PERIODS), _CONSTANTS_START
    own = np.searchsorted(_GRID_MIDI, NOTES - 0.01)

    def steps(ratios: list[float], beside: tuple[int, ...] = (0,)) -> list[int]:
        return [round(36 * np.log2(ratio)) + side for ratio in ratios for side in beside]

    def spectral(plane: int, offsets: list[int]) -> NDArray[np.intp]:
        at = own[:, None] + offsets
        return np.where((at >= 0) & (at < points), plane * _LINE + at, silent + (plane > 3))

    def periodic(plane: int, offsets: list[int]) -> NDArray[np.intp]:
        at = points - 1 - (own[:, None] + offsets)
        return np.where((at >= 0) & (at < periods), _LAGS_START + plane * periods + at, silent + 1)

    def shared(plane: int) -> NDArray[np.intp]:
        return np.tile(plane * _LINE + points + np.arange(len(_BAND_EDGES)), (len(NOTES), 1))

    core = steps([1 / 2, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8])
    wide = core + steps([1 / 3, 2 / 3, 4 / 3, 7 / 2, 9, 10])
    flanks = steps([1, 2, 3], (-3, 3))
    cycles = steps([1], (-3, -1, 0, 1, 3)) + steps([1 / 3, 1 / 2, 2 / 3, 2, 3])
    notes = np.arange(len(NOTES))[:, None]
    columns = [
        spectral(0, core + flanks),
        spectral(1, core + flanks + steps([4, 5], (-2, 2))),
        spectral(2, wide + flanks + steps([2, 4], (-1, 1))),
        spectral(3, wide + flanks + steps([1, 3], (-1, 1))),
        spectral(4, steps([1, 2, 3, 4, 6])),
        spectral(5, core + steps([1, 2], (-3, 3))),
        spectral(6, core + steps([1, 2], (-3, 3))),
        *(periodic(plane, cycles) for plane in range(4)),
        shared(0),
        shared(4),
        silent + 2 + notes + [0, len(NOTES)],
    ]
    return np.concatenate(columns, axis=1)


PLACES = _places()
