"""One line, with other music leaking into its microphone."""

from __future__ import annotations

from numpy.random import Generator

from ..sampling import categorical
from ..sources.library import Library
from ..synthesis import effects
from ..synthesis.labels import Label, Labelled
from ..synthesis.signals import amplitude, rms
from . import guitars, keyboards, takes

_BLEED_DB = (-26.0, -13.0)


def guitar_with_bleed(rng: Generator, library: Library) -> Labelled:
    """The other music has no onsets. It may count as sounding, since chords are named without `--poly` too."""
    line = categorical(rng, {takes.real_guitar: 1, guitars.guitar_solo: 1})(rng, library)
    scenes = {guitars.guitar_comping: 3, guitars.guitar_chords: 1, takes.real_guitar_duet: 1, keyboards.piano_piece: 1}
    other = categorical(rng, scenes)(rng, library)
    distant = effects.room(rng, other.audio, library)
    line.audio += distant * rms(line.audio) / rms(distant) * amplitude(rng.uniform(*_BLEED_DB))
    line.labels += [
        Label(label.onset, label.onset, label.midi, is_onset=False, may_sound_until=label.offset)
        for label in other.labels
    ]
    return line
