"""Impulse responses from files, their decay, and blends of several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing

import numpy as np
import soxr

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.spectrum import Doubles
from .files import open_file

LONGEST_SECONDS = 60
_RESAMPLER_LEAD_FRAMES, _RESAMPLER_TAIL_FRAMES = 256, 64
_STILL_FALLING = 0.7  # the energy of the last sixth over that of the one before
_ENVELOPE_STEPS_PER_SECOND = 50
_OVER_NOISE = 3  # the power ratio at which the decay meets the noise
_FIT_RANGE_DB = (-5, -25)
_MIN_FIT_SAMPLES = 8


def read_short(path: str, longest_seconds: float, what: str) -> tuple[Floats, int]:
    """Return a whole file, of shape (frames, channels), and its rate. `what` names it in error messages."""
    too_long = TonewireError(f"{path} is longer than the limit of {longest_seconds:g} s for {what}. Cut it shorter.")
    with closing(open_file(path)) as source:
        blocks = []
        frames = 0
        for block in source.blocks():
            frames += len(block)
            if max(frames, source.frames or 0) > longest_seconds * source.rate:
                raise too_long
            blocks.append(block)
    if not blocks or not np.isfinite(samples := np.concatenate(blocks)).all() or not samples.any():
        raise TonewireError(f"{path} is empty, silent or holds NaN, so it cannot be {what}. Record or export it again.")
    return samples, source.rate


def read_response(path: str, rate: int | None = None) -> tuple[Floats, int]:
    """Return an impulse response and its rate. It is resampled to `rate`, if that is given, with the same gain."""
    response, own_rate = read_short(path, LONGEST_SECONDS, "an impulse response")
    return _resample(response, own_rate, rate or own_rate), rate or own_rate


def _resample(response: Floats, own_rate: int, rate: int) -> Floats:
    if rate == own_rate:
        return response
    # A response that begins with its peak rings before it once it is resampled, and that part is folded in.
    period = own_rate // math.gcd(own_rate, rate)  # so many input frames make a whole number of output frames
    margin = period * math.ceil(_RESAMPLER_LEAD_FRAMES / period)
    padded = np.pad(response, ((margin, _RESAMPLER_TAIL_FRAMES), (0, 0)))
    resampled = soxr.resample(padded, own_rate, rate, "VHQ") * (own_rate / rate)
    start = margin * rate // own_rate
    resampled[start] += resampled[:start].sum(axis=0)
    return np.asarray(resampled[start : start + max(1, round(len(response) * rate / own_rate))], np.float32)


def blended(paths: Sequence[str]) -> tuple[Floats, int]:
    """Return the mean of some responses, and its rate. They are brought to one rate and energy, and time-aligned."""
    found = [read_response(path) for path in paths]
    rate = max(rate for _, rate in found)
    channels = max(response.shape[1] for response, _ in found)
    parts = [_resample(*pair, rate)[:, np.arange(channels) % pair[0].shape[1]] for pair in found]
    parts = [part / np.sqrt(np.square(part).sum() / channels) for part in parts]
    size = 2 << max(map(len, parts)).bit_length()
    first = np.fft.rfft(parts[0], size, axis=0)
    starts = []
    for part in parts:
        correlation = np.fft.irfft((first * np.fft.rfft(part, size, axis=0).conj()).sum(axis=1))
        lag = int(np.abs(correlation).argmax())
        part *= np.sign(correlation[lag])  # one of opposite polarity would cancel the rest
        starts.append(lag - size if lag > size // 2 else lag)
    mix = np.zeros((max(start + len(part) for start, part in zip(starts, parts, strict=True)) - min(starts), channels))
    for start, part in zip(starts, parts, strict=True):
        mix[start - min(starts) :][: len(part)] += part / len(parts)
    return mix[-min(starts) :].astype(np.float32), rate


def loudest_channel(sound: Floats | Doubles) -> Doubles:
    return np.asarray(sound[:, sound.var(axis=0).argmax()], float)


def decay_seconds(response: Floats | Doubles, rate: int) -> float | None:
    """Return the reverberation time (RT60), from Schroeder's backward integral between -5 and -25 dB.

    A response ends either in noise, which the integral leaves out, or still falling, which it extrapolates. None means
    that there is too little to fit.
    """
    powers = np.square(loudest_channel(response))
    step = rate // _ENVELOPE_STEPS_PER_SECOND
    sixth = len(powers) // 6 + 1
    before, last = powers[-2 * sixth : -sixth].sum(), powers[-sixth:].sum()
    if last < _STILL_FALLING * before:
        decay_curve = np.cumsum(powers[::-1])[::-1] + last * last / (before - last)
    else:
        levels = np.convolve(np.add.reduceat(powers, np.arange(0, len(powers), step)), np.ones(3))[1:-1] / (3 * step)
        above_noise_frames = (np.flatnonzero(levels > _OVER_NOISE * last / sixth).max(initial=0) + 2) * step
        decay_curve = np.cumsum((powers[:above_noise_frames] - last / sixth)[::-1])[::-1]
    level_db = 10 * np.log10(np.maximum(decay_curve / max(decay_curve[0], 1e-30), 1e-12))
    start, end = (int(np.argmax(np.append(level_db < db, True))) for db in _FIT_RANGE_DB)
    if end - start < _MIN_FIT_SAMPLES:
        return None
    return float(-60 / np.polyfit(np.arange(start, end) / rate, level_db[start:end], 1)[0])
