"""One note at a time, on any instrument or voice."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from tonewire.engines.theory.notes import HIGHEST, LOWEST

from ..music import melodies
from ..music.notes import Note
from ..sampling import bernoulli, categorical, log_uniform, one_of
from ..sources.library import Library
from ..synthesis import effects, vocals, voices, winds
from ..synthesis.labels import Labelled
from ..synthesis.performer import Technique, Vibrato, perform
from ..synthesis.signals import swell, times_of
from ..synthesis.studio import record
from .choices import DECAYING, LENGTH, SECONDS, SUSTAINED, random_drive_db, random_line, voice_of

_KEYED = ("piano", "keys", "harp", "bars", "modes")  # nothing moves their pitch


def decaying(rng: Generator, library: Library) -> Labelled:
    family = categorical(rng, DECAYING)
    voice, compass = voice_of(rng, library, family)
    technique: Technique = "keyed" if family in _KEYED else "fretted"
    notes = random_line(rng, compass, decays=True)
    if technique == "keyed":
        notes = [Note(note.onset, note.offset, note.midi, note.gain_db) for note in notes]
    elif bernoulli(rng, 0.3):
        melodies.add_glides(rng, notes, share=0.7, has_frets=True)
    vibrato: Vibrato = "wide" if technique == "fretted" and bernoulli(rng, 0.03) else "usual"
    played = perform(rng, notes, voice, length=LENGTH, technique=technique, vibrato=vibrato)
    return record(rng, played, library, drive_db=random_drive_db(rng, 0.15 if family in ("guitar", "bass") else 0))


def ringing(rng: Generator, library: Library) -> Labelled:
    family = categorical(rng, {"harp": 2.5, "bars": 2.5, "modes": 3.5, "guitar": 1.5, "string": 1, "piano": 0.5})
    voice, compass = voice_of(rng, library, family)
    notes = melodies.ringing_line(rng, SECONDS, lowest=max(compass["lowest"], 36), highest=compass["highest"])
    return record(rng, perform(rng, notes, voice, length=LENGTH, technique="keyed"), library)


def sustained(rng: Generator, library: Library) -> Labelled:
    family = categorical(rng, SUSTAINED)
    voice, compass = voice_of(rng, library, family)
    notes = random_line(rng, compass, decays=False)
    if bernoulli(rng, 0.1):
        melodies.add_glides(rng, notes, share=0.6)
    vibrato: Vibrato = "wide" if bernoulli(rng, 0.1 if family == "bowed" else 0.03) else "usual"
    played = perform(rng, notes, voice, length=LENGTH, technique="sustained", vibrato=vibrato)
    if bernoulli(rng, 0.2):
        played.audio = effects.tremolo(rng, played.audio)
    return record(rng, played, library)


def _single_notes(rng: Generator, library: Library, family: str, technique: Technique) -> Labelled:
    voice, compass = voice_of(rng, library, family)
    notes = melodies.single_notes(rng, SECONDS, **compass)
    return record(rng, perform(rng, notes, voice, length=LENGTH, technique=technique), library, is_real=True)


def single_sustained(rng: Generator, library: Library) -> Labelled:
    """Notes out of silence, to the ends of each range, where attacks are slow or thin."""
    family = categorical(rng, {"brass": 4, "flute": 2.5, "reed": 2, "bowed": 3, "choir": 2})
    return _single_notes(rng, library, family, "sustained")


def single_struck(rng: Generator, library: Library) -> Labelled:
    return _single_notes(rng, library, categorical(rng, {"piano": 4, "harp": 1.5, "bass": 2, "plucked": 1}), "keyed")


def blown(rng: Generator, library: Library) -> Labelled:
    lowest = categorical(rng, {LOWEST: 1.5, 34: 2.5, 46: 2.5, 55: 2.5, 72: 1.2})
    played = winds.blow(rng, random_line(rng, {"lowest": lowest, "highest": lowest + 36}, decays=False), length=LENGTH)
    if bernoulli(rng, 0.2):
        played.audio = effects.tremolo(rng, played.audio)
    return record(rng, played, library)


def tones(rng: Generator, library: Library) -> Labelled:
    lowest, highest = categorical(rng, {(LOWEST, 50): 2, (40, 84): 2, (72, HIGHEST): 1})
    notes = random_line(rng, {"lowest": lowest, "highest": highest}, decays=False)
    if bernoulli(rng, 0.2):
        melodies.add_glides(rng, notes, share=0.6)
    technique: Technique = one_of(rng, ("keyed", "fretted", "sustained"))
    return record(rng, perform(rng, notes, voices.oscillator(rng), length=LENGTH, technique=technique), library)


def singing(rng: Generator, library: Library) -> Labelled:
    lowest = int(rng.triangular(38, 50, 70))
    notes = melodies.song(rng, SECONDS, lowest=lowest, highest=lowest + 14)
    return record(rng, vocals.sing(rng, notes, library.speakers, length=LENGTH), library)


def vocalise(rng: Generator, library: Library) -> Labelled:
    """Real sung vowels, often with an opera singer's vibrato."""
    voice, compass = voice_of(rng, library, "choir")
    notes = one_of(rng, (melodies.song, melodies.single_notes))(rng, SECONDS, **compass)
    vibrato: Vibrato = "wide" if bernoulli(rng, 0.55) else "usual"
    played = perform(rng, notes, voice, length=LENGTH, technique="sustained", vibrato=vibrato)
    return record(rng, played, library)


def slides(rng: Generator, library: Library) -> Labelled:
    """Long notes that are nearly all bent or slid."""
    family = categorical(rng, {"guitar": 4, "string": 2, "bass": 1, "bowed": 1, "distorted": 0.5, "oscillator": 1.5})
    voice = voices.oscillator(rng) if family == "oscillator" else voice_of(rng, library, family)[0]
    lowest = {"bass": 28, "bowed": 55}.get(family, 45)
    notes = melodies.long_notes(rng, SECONDS, lowest=lowest, highest=lowest + 30, shortest_seconds=0.6)
    melodies.add_glides(rng, notes, share=0.9, semitones=melodies.WIDE_GLIDES, has_frets=family != "bowed")
    technique: Technique = "sustained" if family == "bowed" else "fretted"
    return record(rng, perform(rng, notes, voice, length=LENGTH, technique=technique), library)


def long_tones(rng: Generator, library: Library) -> Labelled:
    """Held notes that swell out of nothing and waver, none of which is a second onset."""
    family = categorical(rng, {"flute": 4, "brass": 3, "reed": 2, "bowed": 2, "choir": 1.5})
    voice, compass = voice_of(rng, library, family)
    notes, swell_seconds = (
        melodies.long_notes(rng, SECONDS, **compass, shortest_seconds=1),
        log_uniform(rng, 0.005, 0.15),
    )

    def swelling(note: Note, midi: np.ndarray) -> np.ndarray:
        sound = voice(note, midi)
        return sound * swell(rng, times_of(len(sound)), swell_seconds)

    played = perform(rng, notes, swelling, length=LENGTH, technique="sustained")
    for _ in range(categorical(rng, {0: 1, 1: 2, 2: 1})):
        played.audio = effects.tremolo(rng, played.audio)
    return record(rng, played, library)
