"""Guitar solos, accompaniments and power chords, clean and overdriven."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.notes import to_hz

from ..music import accompaniment, guitar, melodies
from ..music.accompaniment import ChordLabel
from ..music.notes import Note
from ..sampling import bernoulli, categorical, log_uniform, one_of
from ..sources.library import Library
from ..synthesis import effects, noises, voices
from ..synthesis.labels import Labelled
from ..synthesis.performer import perform
from ..synthesis.signals import bandpass, mix_in, peaking
from ..synthesis.studio import record
from .choices import LENGTH, SECONDS, random_drive_db, voice_of

_CHORUS_SHARE = 0.1


def _play_guitar(rng: Generator, library: Library, notes: list[Note], *, overdriven_share: float) -> Labelled:
    voice, _ = voice_of(rng, library, categorical(rng, {"guitar": 4, "string": 1}))
    played = perform(rng, notes, voice, length=LENGTH, technique="fretted")
    drive_db = random_drive_db(rng, overdriven_share)
    if bernoulli(rng, 0.4):
        played.audio = effects.soundboard(rng, played.audio)
    return record(rng, played, library, drive_db=drive_db, chorus_share=_CHORUS_SHARE)


def _performance_name(rng: Generator, library: Library, part: str) -> str:
    return one_of(rng, [name for name in library.guitar_performances if part in name])


def guitar_solo(rng: Generator, library: Library) -> Labelled:
    performance = library.guitar_performances[_performance_name(rng, library, "solo")]
    notes = guitar.performed(rng, SECONDS, performance, guitar.Excerpt.random(rng, SECONDS, performance))
    melodies.add_glides(rng, notes, share=0.15, has_frets=True)
    return _play_guitar(rng, library, notes, overdriven_share=0.2)


def fast_repeats(rng: Generator, library: Library) -> Labelled:
    """Tremolo picking, or palm-muted riffs on the low strings, which are mostly overdriven."""
    voice, _ = voice_of(rng, library, categorical(rng, {"guitar": 5, "string": 1.5, "bass": 1, "plucked": 0.7}))
    is_riff = bernoulli(rng, 0.5)
    lowest, highest = (28, 55) if is_riff else (43, 86)
    notes = melodies.picked_repeats(rng, SECONDS, lowest=lowest, highest=highest, muted_share=0.8 * is_riff)
    played = perform(rng, notes, voice, length=LENGTH, technique="fretted")
    return record(rng, played, library, drive_db=rng.uniform(8, 40) * bernoulli(rng, 0.7 if is_riff else 0.2))


def finger_vibrato(rng: Generator, library: Library) -> Labelled:
    """Long notes that fade while they waver, under a finger or through a chorus pedal."""
    voice, _ = voice_of(rng, library, categorical(rng, {"guitar": 6, "string": 2, "bass": 1, "distorted": 0.5}))
    notes = melodies.long_notes(rng, SECONDS, lowest=40, highest=82, shortest_seconds=1.1)
    has_chorus = bernoulli(rng, 0.3)
    played = perform(rng, notes, voice, length=LENGTH, technique="fretted", vibrato="usual" if has_chorus else "finger")
    for note in notes if bernoulli(rng, 0.4) else ():  # the string rubs on its fret at each swing
        level = log_uniform(rng, 0.01, 0.15)
        for seconds in np.arange(note.onset + 0.3, note.offset, rng.uniform(0.08, 0.22)):
            rub = noises.burst(rng, log_uniform(rng, 0.004, 0.03), low_hz=log_uniform(rng, 200, 2500), high_hz=7000)
            mix_in(played.audio, rub * level * rng.random(), at=seconds)
    played.audio = one_of(rng, (effects.tremolo, effects.soundboard, effects.body))(rng, played.audio)
    return record(rng, played, library, drive_db=random_drive_db(rng, 0.15), chorus_share=float(has_chorus))


def guitar_comping(rng: Generator, library: Library, *, overdriven_share: float = 0.33) -> Labelled:
    """What real guitarists played from a lead sheet."""
    name = _performance_name(rng, library, "comp")
    performance = library.guitar_performances[name]
    excerpt = guitar.Excerpt.random(rng, SECONDS, performance)
    notes = guitar.performed(rng, SECONDS, performance, excerpt)
    melodies.add_glides(rng, notes, share=categorical(rng, {0: 10, 0.15: 1}))
    first_onset = min((note.onset for note in notes), default=SECONDS)
    chords = [
        ChordLabel(
            max(excerpt.moved(chord.start), first_onset),
            excerpt.moved(chord.end),
            chord.harmony.moved(excerpt.transposition),
        )
        for chord in accompaniment.lead_sheet(name, performance)
    ]
    played = _play_guitar(rng, library, notes, overdriven_share=overdriven_share)
    played.chords = [chord for chord in chords if chord.start < min(chord.end, SECONDS)]
    return played


def guitar_chords(rng: Generator, library: Library) -> Labelled:
    notes, chords = accompaniment.accompany(rng, SECONDS, on_guitar=True)
    return replace(_play_guitar(rng, library, notes, overdriven_share=0.12), chords=chords)


def power_chords(rng: Generator, library: Library) -> Labelled:
    voice, _ = voice_of(rng, library, categorical(rng, {"guitar": 4, "string": 1.5, "bass": 0.5}))
    return _amplified(rng, library, guitar.power_chords(rng, SECONDS), voice)


def high_gain(rng: Generator, library: Library) -> Labelled:
    """Power chords hit hard on slack strings, near the bridge, where the fundamental is weak."""
    voice, _ = voice_of(rng, library, categorical(rng, {"guitar": 4, "distorted": 2, "string": 2}))
    notes, sharp_semitones = guitar.power_chords(rng, SECONDS), rng.uniform(0, 0.85)
    for note in notes:
        note.sharp_semitones = sharp_semitones * rng.uniform(0.5, 1.2) * (1.2 if note.muted else 0.6)
    highpass_hz = log_uniform(rng, 40, 500)

    def bridge_pickup(note: Note, midi: np.ndarray) -> np.ndarray:
        sound = peaking(voice(note, midi), 2 * to_hz(note.midi), q=2, db=rng.uniform(-3, 9))
        return bandpass(sound, highpass_hz, 7800)

    return _amplified(rng, library, notes, bridge_pickup)


def heavy_chords(rng: Generator, library: Library) -> Labelled:
    """Power chords whose difference tone is nearly as loud as their root, after a long scrape of the pick."""
    voice, _ = voice_of(rng, library, categorical(rng, {"guitar": 4, "string": 2}))
    notes = guitar.power_chords(rng, SECONDS)
    for note in notes:
        note.sharp_semitones = rng.uniform(0, 0.7)
    played = perform(rng, notes, voice, length=LENGTH, technique="fretted")
    scrape_level, usual_seconds = log_uniform(rng, 0.1, 1), rng.uniform(0.015, 0.06)
    for note in notes:
        seconds = usual_seconds * rng.uniform(0.6, 1.3)
        scrape = noises.burst(rng, seconds * 0.6, low_hz=log_uniform(rng, 60, 600), high_hz=log_uniform(rng, 800, 6000))
        mix_in(played.audio, scrape * scrape_level * np.abs(played.audio).max() / 3, at=note.onset - seconds)
    audio = effects.overdrive(rng, played.audio, library, drive_db=rng.uniform(14, 45))
    audio = audio + effects.difference_tones(rng, played.audio, audio) * log_uniform(rng, 1, 6)
    played.audio = peaking(audio, rng.uniform(70, 130), q=rng.uniform(0.6, 1.5), db=rng.uniform(3, 14))
    return record(rng, played, library, is_real=True)


def driven_comping(rng: Generator, library: Library) -> Labelled:
    return guitar_comping(rng, library, overdriven_share=0.7)


def _amplified(rng: Generator, library: Library, notes: list[Note], voice: voices.Voice) -> Labelled:
    played, scrape_level = perform(rng, notes, voice, length=LENGTH, technique="fretted"), log_uniform(rng, 0.1, 3)
    for note in notes:  # the amplifier makes the pick's scrape as loud as the string
        scrape = noises.burst(rng, log_uniform(rng, 0.004, 0.03), low_hz=log_uniform(rng, 200, 2000), high_hz=7000)
        mix_in(played.audio, scrape * scrape_level * rng.random(), at=note.onset - rng.uniform(0, 0.004))
    if bernoulli(rng, 0.5):  # the pick drags over the windings before it lets the string go
        for note in notes:
            seconds = rng.uniform(0.01, 0.06)
            drag = bandpass(
                rng.normal(size=int(seconds * RATE)), log_uniform(rng, 100, 1200), log_uniform(rng, 1500, 7000)
            )
            mix_in(played.audio, drag * scrape_level * rng.uniform(0.05, 0.4), at=note.onset - seconds)
    return record(rng, played, library, drive_db=rng.uniform(14, 56))
