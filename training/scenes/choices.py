"""What all scenes share: their length, and the random choice of an instrument and a line."""

from __future__ import annotations

from numpy.random import Generator

from tonewire.engines.dsp.resample import HOP, RATE
from tonewire.engines.theory.notes import HIGHEST, LOWEST

from ..music import melodies
from ..music.notes import Note
from ..sampling import bernoulli, categorical, one_of
from ..sources.library import Library
from ..sources.samples import Instrument
from ..synthesis import struck, voices

HOPS = 640
LENGTH = HOPS * HOP
SECONDS = LENGTH / RATE
DECAYING = {"piano": 4, "keys": 0.8, "guitar": 4, "distorted": 0.6, "plucked": 1.2, "bass": 4.5, "string": 3}
DECAYING |= {"harp": 1, "bars": 1, "modes": 1.2}
SUSTAINED = {"bowed": 5, "brass": 3.5, "reed": 4.5, "flute": 2.5, "organ": 0.6, "choir": 1.2}
_REAL_SHARE = {"piano": 0.65, "guitar": 0.75, "brass": 0.25, "bowed": 0.4}  # of a family's clips; elsewhere half
_RANGE_EXTENSION = 3  # semitones past an instrument's samples


def _instrument(rng: Generator, library: Library, family: str) -> Instrument:
    members = [instrument for instrument in library.instruments if instrument.family == family]
    real = bernoulli(rng, _REAL_SHARE.get(family, 0.5))
    members = [member for member in members if member.real == real] or members or library.instruments
    source = one_of(rng, sorted({member.source for member in members}))
    return one_of(rng, [member for member in members if member.source == source])


def voice_of(rng: Generator, library: Library, family: str) -> tuple[voices.Voice, dict[str, int]]:
    """A voice of this family, and its range as keyword arguments."""
    if family == "string":
        lowest, highest = categorical(rng, {(LOWEST, HIGHEST): 2, (LOWEST, 50): 2, (38, 86): 3})
        return voices.string(rng), {"lowest": lowest, "highest": highest}
    if family == "modes":
        return struck.random_voice(rng)
    instrument = _instrument(rng, library, family)
    lowest, highest = instrument.note_range
    compass = {"lowest": max(LOWEST, lowest - _RANGE_EXTENSION), "highest": min(HIGHEST, highest + _RANGE_EXTENSION)}
    return voices.sampler(rng, instrument, decays=family not in SUSTAINED), compass


def random_line(rng: Generator, compass: dict[str, int], *, decays: bool) -> list[Note]:
    style = categorical(
        rng, {"melody": 10, "single": 7, "repeats": 1 if decays else 2.5, "trills": 0.7 if decays else 2.2}
    )
    if style == "melody":
        return melodies.melody(rng, SECONDS, **compass, decays=decays)
    compose = {"single": melodies.single_notes, "repeats": melodies.repeats, "trills": melodies.trills}[style]
    return compose(rng, SECONDS, **compass)


def random_drive_db(rng: Generator, share: float) -> float:
    return rng.uniform(6, 32) if bernoulli(rng, share) else 0
