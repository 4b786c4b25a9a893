"""The pitch, offset and level that a note of a file is given, from the sound itself."""

import numpy as np
import pytest

from helpers.running import transcribed
from helpers.sounds import RATE, held, hiss, join, mix, over, pluck, silence, sine, vowel
from tonewire.engines.theory.notes import LOWEST, to_midi
from tonewire.engines.transcription.audio_cache import Audio
from tonewire.engines.transcription.performance import PlayedNote
from tonewire.plugins.detectors.default.decoding.offline import DetectedNote
from tonewire.plugins.detectors.default.recording import measurement


def measured(measure, sound, note, **options):
    """For a note that lasts as long as the sound."""
    audio = Audio.of([sound.astype(np.float32)[:, None]], RATE, 1)
    return measure(audio, PlayedNote(0, audio.seconds, note), a4_hz=440, **options)


@pytest.mark.parametrize(("note", "body"), [(55, 55.8), (55, 54.3), (45, 45.8)])
def test_a_ringing_body_does_not_pull_a_short_notes_pitch(note, body):
    sound = mix((0, pluck(note, 0.2, fundamental=0.4)), (0, sine(body, 0.2, peak=0.1)))
    hz = measured(measurement.played_hz, sound, note, polyphonic=False)
    assert to_midi(hz, 440) == pytest.approx(note, abs=0.15)


def test_a_short_note_that_is_out_of_tune_is_measured_so():
    hz = measured(measurement.played_hz, pluck(55.3, 0.2), 55, polyphonic=False)
    assert to_midi(hz, 440) == pytest.approx(55.3, abs=0.03)


@pytest.mark.parametrize("semitones", [1, 2])
def test_a_sung_note_lasts_while_the_voice_falls_away(semitones):
    fall = np.linspace(0, 1, RATE // 5)
    sound = vowel(np.concatenate([held(57, 0.5), 57 - semitones * fall]))
    sound[-len(fall) :] *= 0.01**fall
    take = over(join(silence(0.2), sound, silence(0.3)), hiss, -50)
    (note,) = transcribed(take, chords=False, instrument="voice").notes
    assert note.offset == pytest.approx(0.9, abs=0.1)


def test_a_level_is_held_near_the_notes_own_partials_and_less_so_in_the_treble():
    notes = (48, 60, 84)
    audio = Audio.of([sine(note, 0.3, peak=0.01).astype(np.float32)[:, None] for note in notes], RATE, 1)
    played = [PlayedNote(0.3 * place, 0.3 * (place + 1), note) for place, note in enumerate(notes)]
    bass_db, middle_db, treble_db = measurement.ceilings_db(audio, played, 440)
    assert max(bass_db, middle_db) < -30
    assert treble_db - middle_db == pytest.approx(7, abs=1.5)


def stroke_gains_db(notes, sounds):
    detected = [DetectedNote(note - LOWEST, 0.3 * beat, 1, -20) for beat, note in enumerate(notes)]
    audio = Audio.of([join(*sounds).astype(np.float32)[:, None]], RATE, 1)
    return measurement.stroke_gains_db(audio, detected)


def test_of_two_notes_that_are_as_loud_the_one_in_the_treble_was_struck_harder():
    assert stroke_gains_db([48, 60, 84], [pluck(60, 0.3)] * 3) == pytest.approx([0, 0, 7], abs=0.1)


def test_of_two_notes_that_are_as_loud_the_brighter_was_struck_harder():
    dull, usual, bright = stroke_gains_db([57] * 3, [pluck(57, 0.3, fundamental=level) for level in (3, 1, 0.3)])
    assert dull < usual == 0 < bright


def test_each_of_many_notes_has_the_level_that_it_has_alone():
    """The highest have partials over half the rate."""
    notes = [PlayedNote(0.1 * place, 0.1 * (place + 1), note) for place, note in enumerate(range(21, 109))]
    audio = Audio.of([sine(note.note, 0.1, peak=note.note / 200).astype("f4")[:, None] for note in notes], RATE, 1)
    alone = [db for note in notes for db in measurement.ceilings_db(audio, [note], 440)]
    assert measurement.ceilings_db(audio, notes, 440) == pytest.approx(alone, abs=1e-3)
