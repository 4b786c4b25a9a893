"""The kinds of clip that the note networks learn from. Each clip is made from its seed alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import HOP, RATE
from tonewire.engines.theory.instruments import Excitation
from tonewire.engines.theory.notes import HIGHEST, LOWEST, to_hz

from ..music import accompaniment, guitar, melodies, piano
from ..music.accompaniment import ChordLabel
from ..music.notes import Note
from ..sampling import bernoulli, categorical, log_uniform, one_of
from ..sources.library import Library
from ..sources.recordings import Take
from ..sources.samples import Instrument
from ..synthesis import effects, noises, vocals, voices, winds
from ..synthesis.labels import Label, Labelled
from ..synthesis.performer import Technique, perform
from ..synthesis.signals import bandpass, mix_in, peaking, resampled, rms, swell, times_of
from ..synthesis.studio import record

HOPS = 640
LENGTH = HOPS * HOP
SECONDS = LENGTH / RATE
_DECAYING = {"piano": 4, "keys": 0.8, "guitar": 4, "distorted": 0.6, "plucked": 1.8, "bass": 4.5, "string": 4}
_SUSTAINED = {"bowed": 5, "brass": 3.5, "reed": 4.5, "flute": 2.5, "organ": 0.6, "choir": 1.2}
_REAL_SHARE = {"piano": 0.65, "guitar": 0.75, "brass": 0.25, "bowed": 0.4}  # of a family's clips; elsewhere half
_RANGE_EXTENSION = 3  # semitones past an instrument's samples


def _instrument(rng: Generator, library: Library, family: str) -> Instrument:
    members = [instrument for instrument in library.instruments if instrument.family == family]
    real = bernoulli(rng, _REAL_SHARE.get(family, 0.5))
    members = [member for member in members if member.real == real] or members or library.instruments
    source = one_of(rng, sorted({member.source for member in members}))
    return one_of(rng, [member for member in members if member.source == source])


def _voice_of(rng: Generator, library: Library, family: str) -> tuple[voices.Voice, dict[str, int]]:
    """A voice of this family, and its range as keyword arguments."""
    if family == "string":
        lowest, highest = categorical(rng, {(LOWEST, HIGHEST): 2, (LOWEST, 50): 2, (38, 86): 3})
        return voices.string(rng), {"lowest": lowest, "highest": highest}
    instrument = _instrument(rng, library, family)
    lowest, highest = instrument.note_range
    compass = {"lowest": max(LOWEST, lowest - _RANGE_EXTENSION), "highest": min(HIGHEST, highest + _RANGE_EXTENSION)}
    return voices.sampler(rng, instrument, decays=family not in _SUSTAINED), compass


def _line(rng: Generator, compass: dict[str, int], *, decays: bool) -> list[Note]:
    style = categorical(
        rng, {"melody": 10, "single": 7, "repeats": 1 if decays else 2.5, "trills": 0.7 if decays else 1.5}
    )
    if style == "melody":
        return melodies.melody(rng, SECONDS, **compass, decays=decays)
    compose = {"single": melodies.single_notes, "repeats": melodies.repeats, "trills": melodies.trills}[style]
    return compose(rng, SECONDS, **compass)


def _drive_db(rng: Generator, share: float) -> float:
    return rng.uniform(6, 32) if bernoulli(rng, share) else 0


def _decaying(rng: Generator, library: Library) -> Labelled:
    family = categorical(rng, _DECAYING)
    voice, compass = _voice_of(rng, library, family)
    technique: Technique = "keyed" if family in ("piano", "keys") else "fretted"
    notes = _line(rng, compass, decays=True)
    if technique == "keyed":
        notes = [Note(note.onset, note.offset, note.midi, note.gain_db) for note in notes]
    elif bernoulli(rng, 0.3):
        melodies.add_glides(rng, notes, share=0.7)
    wide_vibrato = technique == "fretted" and bernoulli(rng, 0.03)
    played = perform(rng, notes, voice, length=LENGTH, technique=technique, wide_vibrato=wide_vibrato)
    return record(rng, played, library, drive_db=_drive_db(rng, 0.15 if family in ("guitar", "bass") else 0))


def _sustained(rng: Generator, library: Library) -> Labelled:
    family = categorical(rng, _SUSTAINED)
    voice, compass = _voice_of(rng, library, family)
    notes = _line(rng, compass, decays=False)
    if bernoulli(rng, 0.1):
        melodies.add_glides(rng, notes, share=0.6)
    wide_vibrato = bernoulli(rng, 0.1 if family == "bowed" else 0.03)
    played = perform(rng, notes, voice, length=LENGTH, technique="sustained", wide_vibrato=wide_vibrato)
    if bernoulli(rng, 0.2):
        played.audio = effects.tremolo(rng, played.audio)
    return record(rng, played, library)


def _blown(rng: Generator, library: Library) -> Labelled:
    lowest = categorical(rng, {LOWEST: 1.5, 34: 2.5, 46: 2.5, 55: 2.5, 72: 1.2})
    played = winds.blow(rng, _line(rng, {"lowest": lowest, "highest": lowest + 36}, decays=False), length=LENGTH)
    if bernoulli(rng, 0.2):
        played.audio = effects.tremolo(rng, played.audio)
    return record(rng, played, library)


def _tones(rng: Generator, library: Library) -> Labelled:
    lowest, highest = categorical(rng, {(LOWEST, 50): 2, (40, 84): 2, (72, HIGHEST): 1})
    notes = _line(rng, {"lowest": lowest, "highest": highest}, decays=False)
    if bernoulli(rng, 0.2):
        melodies.add_glides(rng, notes, share=0.6)
    technique: Technique = one_of(rng, ("keyed", "fretted", "sustained"))
    return record(rng, perform(rng, notes, voices.oscillator(rng), length=LENGTH, technique=technique), library)


def _singing(rng: Generator, library: Library) -> Labelled:
    lowest = int(rng.triangular(38, 50, 70))
    notes = melodies.song(rng, SECONDS, lowest=lowest, highest=lowest + 14)
    return record(rng, vocals.sing(rng, notes, library.speakers, length=LENGTH), library)


def _vocalise(rng: Generator, library: Library) -> Labelled:
    """Real sung vowels, often with an opera singer's vibrato."""
    voice, compass = _voice_of(rng, library, "choir")
    notes = one_of(rng, (melodies.song, melodies.single_notes))(rng, SECONDS, **compass)
    played = perform(rng, notes, voice, length=LENGTH, technique="sustained", wide_vibrato=bernoulli(rng, 0.45))
    return record(rng, played, library)


def _play_guitar(rng: Generator, library: Library, notes: list[Note], *, overdriven_share: float) -> Labelled:
    voice, _ = _voice_of(rng, library, categorical(rng, {"guitar": 4, "string": 1}))
    played = perform(rng, notes, voice, length=LENGTH, technique="fretted")
    drive_db = _drive_db(rng, overdriven_share)
    if bernoulli(rng, 0.4):
        played.audio = effects.soundboard(rng, played.audio)
    return record(rng, played, library, drive_db=drive_db)


def _performance_name(rng: Generator, library: Library, part: str) -> str:
    return one_of(rng, [name for name in library.guitar_performances if part in name])


def _guitar_solo(rng: Generator, library: Library) -> Labelled:
    performance = library.guitar_performances[_performance_name(rng, library, "solo")]
    notes = guitar.performed(rng, SECONDS, performance, guitar.Excerpt.random(rng, SECONDS, performance))
    melodies.add_glides(rng, notes, share=0.15)
    return _play_guitar(rng, library, notes, overdriven_share=0.2)


def _guitar_comping(rng: Generator, library: Library) -> Labelled:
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
    played = _play_guitar(rng, library, notes, overdriven_share=0.22)
    played.chords = [chord for chord in chords if chord.start < min(chord.end, SECONDS)]
    return played


def _guitar_chords(rng: Generator, library: Library) -> Labelled:
    notes, chords = accompaniment.accompany(rng, SECONDS, on_guitar=True)
    return replace(_play_guitar(rng, library, notes, overdriven_share=0.12), chords=chords)


def _keyboard_chords(rng: Generator, library: Library) -> Labelled:
    notes, chords = accompaniment.accompany(rng, SECONDS, on_guitar=False)
    voice, _ = _voice_of(rng, library, categorical(rng, {"piano": 5, "keys": 1, "organ": 1}))
    return replace(record(rng, perform(rng, notes, voice, length=LENGTH, technique="keyed"), library), chords=chords)


def _power_chords(rng: Generator, library: Library) -> Labelled:
    voice, _ = _voice_of(rng, library, categorical(rng, {"guitar": 4, "string": 1.5, "bass": 0.5}))
    return _amplified(rng, library, guitar.power_chords(rng, SECONDS), voice)


def _high_gain(rng: Generator, library: Library) -> Labelled:
    """Power chords hit hard on slack strings, near the bridge, where the fundamental is weak."""
    voice, _ = _voice_of(rng, library, categorical(rng, {"guitar": 4, "distorted": 2, "string": 2}))
    notes, sharp_semitones = guitar.power_chords(rng, SECONDS), rng.uniform(0, 0.6)
    for note in notes:
        note.sharp_semitones = sharp_semitones * rng.uniform(0.5, 1.2) * (1.2 if note.muted else 0.6)
    highpass_hz = log_uniform(rng, 40, 500)

    def bridge_pickup(note: Note, midi: np.ndarray) -> np.ndarray:
        sound = peaking(voice(note, midi), 2 * to_hz(note.midi), q=2, db=rng.uniform(-3, 9))
        return bandpass(sound, highpass_hz, 7800)

    return _amplified(rng, library, notes, bridge_pickup)


def _amplified(rng: Generator, library: Library, notes: list[Note], voice: voices.Voice) -> Labelled:
    played, scrape_level = perform(rng, notes, voice, length=LENGTH, technique="fretted"), log_uniform(rng, 0.1, 3)
    for note in notes:  # the amplifier makes the pick's scrape as loud as the string
        scrape = noises.burst(rng, log_uniform(rng, 0.004, 0.03), low_hz=log_uniform(rng, 200, 2000), high_hz=7000)
        mix_in(played.audio, scrape * scrape_level * rng.random(), at=note.onset - rng.uniform(0, 0.004))
    return record(rng, played, library, drive_db=rng.uniform(14, 56))


def _slides(rng: Generator, library: Library) -> Labelled:
    """Long notes that are nearly all bent or slid."""
    family = categorical(rng, {"guitar": 4, "string": 2, "bass": 1, "bowed": 1, "distorted": 0.5, "oscillator": 1.5})
    voice = voices.oscillator(rng) if family == "oscillator" else _voice_of(rng, library, family)[0]
    lowest = {"bass": 28, "bowed": 55}.get(family, 45)
    notes = melodies.long_notes(rng, SECONDS, lowest=lowest, highest=lowest + 30, shortest_seconds=0.6)
    melodies.add_glides(rng, notes, share=0.9, semitones=melodies.WIDE_GLIDES)
    technique: Technique = "sustained" if family == "bowed" else "fretted"
    return record(rng, perform(rng, notes, voice, length=LENGTH, technique=technique), library)


def _long_tones(rng: Generator, library: Library) -> Labelled:
    """Held notes that swell out of nothing and waver, none of which is a second onset."""
    family = categorical(rng, {"flute": 4, "brass": 3, "reed": 2, "bowed": 2, "choir": 1.5})
    voice, compass = _voice_of(rng, library, family)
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


def _piano(rng: Generator, library: Library) -> Labelled:
    family = categorical(rng, {"piano": 12, "keys": 0.6, "organ": 0.5, "plucked": 0.3, "bowed": 0.3})
    voice, _ = _voice_of(rng, library, family)
    return record(rng, perform(rng, piano.two_hands(rng, SECONDS), voice, length=LENGTH, technique="keyed"), library)


def _excerpt(rng: Generator, take: Take, *, semitones: int, uncertain_seconds: float = 0) -> Labelled:
    """Part of a real take, played faster or slower to move its pitch."""
    shift = semitones + rng.uniform(-0.2, 0.15)
    speed = 2 ** (shift / 12)
    length = int(LENGTH * speed) + 64
    start = int(rng.integers(len(take.audio) - length))
    labels = [
        Label(onset, offset, round(midi + shift), is_onset=onset > 0, uncertain_seconds=uncertain_seconds)
        for (onset, offset), midi in zip((take.notes[:, :2] - start / RATE) / speed, take.notes[:, 2], strict=True)
        if offset > 0 and onset < SECONDS
    ]
    audio = resampled(take.audio[start : start + length], speed=speed)[:LENGTH]
    audio[:HOP] *= np.linspace(0, 1, HOP)
    return Labelled(audio, labels)


def _real_guitar(rng: Generator, library: Library) -> Labelled:
    played = _excerpt(rng, one_of(rng, library.guitar_takes), semitones=int(rng.integers(-7, 8)))
    return record(rng, played, library, is_real=True, drive_db=_drive_db(rng, 0.12))


def _real_guitar_duet(rng: Generator, library: Library) -> Labelled:
    """Two takes at once, or one doubled at an interval: real polyphony from solo playing."""
    takes = [one_of(rng, library.guitar_takes) for _ in range(2)]
    lower, upper = (_excerpt(rng, take, semitones=int(rng.integers(-9, 1)) + 6 * n) for n, take in enumerate(takes))
    mix_in(lower.audio, upper.audio * rms(lower.audio) / rms(upper.audio) * log_uniform(rng, 0.6, 1.6), at=0)
    played = Labelled(lower.audio, lower.labels + upper.labels)
    return record(rng, played, library, is_real=True, drive_db=_drive_db(rng, 0.15))


def _real_violin(rng: Generator, library: Library) -> Labelled:
    played = _excerpt(
        rng, one_of(rng, library.violin_takes), semitones=int(rng.integers(-9, 3)), uncertain_seconds=0.03
    )
    return record(rng, played, library, is_real=True)


def _speech(rng: Generator, library: Library) -> Labelled:
    return record(rng, vocals.talk(rng, library.speakers, length=LENGTH), library)


def _noise(rng: Generator, library: Library) -> Labelled:
    kind = categorical(rng, {"recorded": 4, "clatter": 3, "rumble": 2, "metronome": 0.4, "room": 0.6})
    if kind == "recorded":
        audio = sum(noises.recorded(rng, LENGTH, library) for _ in range(rng.integers(1, 3)))
    elif kind == "clatter":
        audio = noises.clatter(rng, LENGTH, library, per_second=log_uniform(rng, 1, 12))
    else:
        audio = {"rumble": noises.rumble, "metronome": noises.metronome, "room": noises.background}[kind](rng, LENGTH)
    return record(rng, Labelled(audio), library)


@dataclass(frozen=True)
class Scene:
    make: Callable[[Generator, Library], Labelled]
    share: float  # of the clips, relative to the others
    excitation: Excitation  # what `--instrument` would say of it; "any" if it has no notes
    polyphonic: bool = False
    fine_tuning_share: float = 0  # of the further clips that the second half of training adds


SCENES = {
    "decaying": Scene(_decaying, 13, "struck"),
    "guitar-solo": Scene(_guitar_solo, 4, "struck"),
    "real-guitar": Scene(_real_guitar, 5, "struck"),
    "sustained": Scene(_sustained, 14, "sustained"),
    "blown": Scene(_blown, 5, "sustained"),
    "real-violin": Scene(_real_violin, 2, "sustained"),
    "tones": Scene(_tones, 2.5, "sustained"),
    "singing": Scene(_singing, 9, "sung"),
    "vocalise": Scene(_vocalise, 2, "sung"),
    "guitar-comping": Scene(_guitar_comping, 9, "struck", polyphonic=True),
    "guitar-chords": Scene(_guitar_chords, 8, "struck", polyphonic=True),
    "keyboard-chords": Scene(_keyboard_chords, 2, "struck", polyphonic=True),
    "real-guitar-duet": Scene(_real_guitar_duet, 2, "struck", polyphonic=True),
    "power-chords": Scene(_power_chords, 4.5, "struck", polyphonic=True),
    "piano": Scene(_piano, 12, "struck", polyphonic=True, fine_tuning_share=20),
    "high-gain": Scene(_high_gain, 0, "struck", polyphonic=True, fine_tuning_share=34),
    "slides": Scene(_slides, 0, "struck", fine_tuning_share=18),
    "long-tones": Scene(_long_tones, 0, "sustained", fine_tuning_share=28),
    "speech": Scene(_speech, 4, "any"),
    "noise": Scene(_noise, 4.5, "any"),
}
