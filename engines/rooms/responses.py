"""Impulse responses from files, their decay, and blends of several."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import numpy as np
import soxr

from ..audio.files import open_file
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.spectrum import Doubles

LONGEST_SECONDS = 60
_STILL_FALLING = 0.7  # the energy of the last sixth over that of the one before


def read_short(path: str, longest_seconds: float, what: str) -> tuple[Floats, int]:
    """A whole file and its rate."""
    too_long = TonewireError(f"{path} is longer than the limit of {longest_seconds:g} s for {what}. Cut it shorter.")
    with closing(open_file(path)) as source:
        blocks, frames = [], 0
        for block in source.blocks():
            frames += len(block)
            if max(frames, source.frames or 0) > longest_seconds * source.rate:
                raise too_long
            blocks.append(block)
    if not blocks or not np.isfinite(samples := np.concatenate(blocks)).all() or not samples.any():
        raise TonewireError(f"{path} is empty, silent or holds NaN, so it cannot be {what}. Record or export it again.")
    return samples, source.rate


def read_response(path: str, rate: int | None = None) -> tuple[Floats, int]:
    """At `rate`, if that is given, with the same gain as it had."""
    response, own_rate = read_short(path, LONGEST_SECONDS, "an impulse response")
    return _at_rate(response, own_rate, rate or own_rate), rate or own_rate


def _at_rate(response: Floats, own_rate: int, rate: int) -> Floats:
    if rate == own_rate:
        return response
    # A response that begins with its peak rings before it once it is resampled, and that part is folded in.
    margin = own_rate // np.gcd(own_rate, rate) * -(-256 * np.gcd(own_rate, rate) // own_rate)
    moved = soxr.resample(np.pad(response, ((margin, 64), (0, 0))), own_rate, rate, "VHQ") * (own_rate / rate)
    start = margin * rate // own_rate
    moved[start] += moved[:start].sum(axis=0)
    return np.asarray(moved[start : start + max(1, round(len(response) * rate / own_rate))], np.float32)


def blended(paths: Sequence[str]) -> tuple[Floats, int]:
    """The mean of some responses: at one rate, length and energy, and each lined up with the first."""
    found = [read_response(path) for path in paths]
    rate, channels = max(rate for _, rate in found), max(response.shape[1] for response, _ in found)
    parts = [_at_rate(*pair, rate)[:, np.arange(channels) % pair[0].shape[1]] for pair in found]
    parts = [part / np.sqrt(np.square(part).sum() / channels) for part in parts]
    size = 2 << max(map(len, parts)).bit_length()
    first, starts = np.fft.rfft(parts[0], size, axis=0), []
    for part in parts:
        match = np.fft.irfft((first * np.fft.rfft(part, size, axis=0).conj()).sum(axis=1))
        lag = int(np.abs(match).argmax())
        part *= np.sign(match[lag])  # one that is upside down would cancel the rest
        starts.append(lag - size * (lag > size // 2))
    mix = np.zeros((max(start + len(part) for start, part in zip(starts, parts, strict=True)) - min(starts), channels))
    for start, part in zip(starts, parts, strict=True):
        mix[start - min(starts) :][: len(part)] += part / len(parts)
    return mix[-min(starts) :].astype(np.float32), rate


def loudest_channel(sound: Floats | Doubles) -> Doubles:
    return np.asarray(sound[:, sound.var(axis=0).argmax()], float)


def decay_seconds(response: Floats | Doubles, rate: int) -> float | None:
    """The time to fall 60 dB, from the fall of Schroeder's backward integral between -5 and -25 dB.

    A response ends either in noise, which the integral leaves out, or still falling, which it carries on.
    """
    powers, step = np.square(loudest_channel(response)), rate // 50
    sixth = len(powers) // 6 + 1
    before, last = powers[-2 * sixth : -sixth].sum(), powers[-sixth:].sum()
    if last < _STILL_FALLING * before:
        left = np.cumsum(powers[::-1])[::-1] + last * last / (before - last)
    else:
        levels = np.convolve(np.add.reduceat(powers, np.arange(0, len(powers), step)), np.ones(3))[1:-1] / (3 * step)
        heard = (np.flatnonzero(levels > 3 * last / sixth).max(initial=0) + 2) * step
        left = np.cumsum((powers[:heard] - last / sixth)[::-1])[::-1]
    level_db = 10 * np.log10(np.maximum(left / max(left[0], 1e-30), 1e-12))
    start, end = (int(np.argmax(np.append(level_db < db, True))) for db in (-5, -25))
    if end - start < 8:
        return None
    return float(-60 / np.polyfit(np.arange(start, end) / rate, level_db[start:end], 1)[0])
