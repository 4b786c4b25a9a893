"""Modal synthesis of struck instruments whose partials are not harmonic, or bloom late: bars, tines and pans."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tonewire.engines.theory.notes import to_hz

from ..music.notes import Note
from ..sampling import bernoulli, categorical, log_uniform
from .noises import burst, thud
from .signals import amplitude, mix_in, times_of
from .voices import Voice

_HIGHEST_HZ = 7600
_NEIGHBOUR_SEMITONES = (-12, -7, -5, -4, -3, 2, 3, 4, 5, 7, 8, 10, 14, 16, 17)  # of the areas that ring in sympathy


@dataclass(frozen=True)
class _Kind:
    ratios: tuple[float, ...]  # of the modes' frequencies to the first one's
    scatter: float  # of those, between instruments, as a share
    lowest: int
    highest: int
    decay_seconds: tuple[float, float]  # the least and the greatest time constant of the first mode
    is_pan: bool = False  # its upper modes are fed by the first, so they bloom, and may outgrow it


_KINDS = {
    _Kind((1, 2.76, 5.4, 8.93), 0.03, 67, 108, (0.3, 2)): 2,  # a plain bar: a glockenspiel
    _Kind((1, 3.95, 9.6), 0.03, 45, 96, (0.12, 2)): 1.5,  # an undercut bar: a marimba or a vibraphone
    _Kind((1, 3, 6.2), 0.03, 65, 105, (0.08, 0.4)): 0.7,  # a xylophone
    _Kind((1, 6, 16), 0.12, 50, 96, (0.2, 1.2)): 2,  # a tine: a kalimba or a music box
    _Kind((1, 2, 3, 4, 5, 6), 0.004, 48, 88, (0.15, 1.2), is_pan=True): 4.5,
}


def random_voice(rng: Generator) -> tuple[Voice, dict[str, int]]:
    """An instrument, and its range as keyword arguments."""
    kind = categorical(rng, _KINDS)
    orders = np.arange(len(kind.ratios))
    usual_ratios = kind.ratios * (1 + kind.scatter * rng.normal(size=len(orders)) * (orders > 0))
    usual_db = (rng.uniform(0, 14) if kind.is_pan else rng.uniform(-14, 6)) - rng.uniform(3, 8) * orders
    decay_seconds, bloom_seconds = log_uniform(rng, *kind.decay_seconds), log_uniform(rng, 0.01, 0.15)
    mallet_level, sympathy_db = log_uniform(rng, 0.02, 0.7), rng.uniform(-32, -12)

    def voice(note: Note, midi: np.ndarray) -> np.ndarray:
        times, hz = times_of(len(midi)), to_hz(float(midi[0]))
        ratios = usual_ratios * (1 + kind.scatter * rng.normal(size=len(orders)) * (orders > 0))
        levels_db = (usual_db + rng.normal(0, 4, len(orders))) * (orders > 0)
        rises = np.where(kind.is_pan & (orders > 0), bloom_seconds, log_uniform(rng, 0.0004, 0.004))
        modes = list(zip(ratios, levels_db, rises, strict=True))
        if kind.is_pan:
            for semitones in rng.choice(_NEIGHBOUR_SEMITONES, rng.integers(5)):
                modes.append((2 ** (semitones / 12), sympathy_db + rng.normal(0, 4), bloom_seconds))
        sound = np.zeros_like(times)
        for ratio, level_db, rise_seconds in modes:
            if ratio * hz < _HIGHEST_HZ:
                seconds = decay_seconds * ratio ** -rng.uniform(*((-0.2, 0.6) if kind.is_pan else (0.4, 1.3)))
                sound += amplitude(level_db) * _mode(rng, times, ratio * hz, rise_seconds, seconds)
        mallet = burst(rng, log_uniform(rng, 0.001, 0.01), low_hz=log_uniform(rng, 100, 2000), high_hz=7000)
        mix_in(sound, (thud(rng) if bernoulli(rng, 0.4) else mallet) * mallet_level, at=0)
        return sound

    return voice, {"lowest": kind.lowest, "highest": kind.highest}


def _mode(rng: Generator, times: np.ndarray, hz: float, rise_seconds: float, decay_seconds: float) -> np.ndarray:
    """A decaying sine. It may beat, as a pair of nearly equal modes does."""
    rise = 1 - np.exp(-np.minimum(times / (rise_seconds * log_uniform(rng, 0.5, 2)), 30))
    beats = 1 + rng.random() ** 2 * np.cos(2 * np.pi * log_uniform(rng, 0.7, 9) * times + rng.uniform(-1.5, 1.5))
    return rise * beats * np.exp(-np.minimum(times / decay_seconds, 30)) * np.sin(2 * np.pi * hz * times)
