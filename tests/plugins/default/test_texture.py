"""One line or several, in a recording."""

from itertools import pairwise

import numpy as np
import pytest

import tonewire
from helpers.sounds import RATE, bowed, held, join, mix, pluck, silence, strum, tune
from tonewire.plugins.detectors.default.decoding.offline import DetectedNote
from tonewire.plugins.detectors.default.recording import texture

MELODY = [67, 69, 71, 72, 74, 71]
CHORDS = [[40, 47, 52, 55, 59, 64], [48, 52, 55, 60, 64]]


def overlaps(result):
    return any(first.offset > second.onset for first, second in pairwise(result.notes))


def test_a_line_in_a_hall_is_one_line():
    dry = join(silence(0.2), bowed(join(*(held(note, 0.3) for note in MELODY))), silence(1))
    echo = np.random.default_rng(0).normal(0, 0.005, RATE) * np.exp(-6 * np.arange(RATE) / RATE)
    wet = np.fft.irfft(np.fft.rfft(dry) * np.fft.rfft(echo, len(dry)), len(dry))
    result = tonewire.transcribe(dry + wet, rate=RATE)
    assert not result.poly and not overlaps(result) and [note.note for note in result.notes] == MELODY


def test_a_held_bass_under_a_melody_is_several_lines():
    result = tonewire.transcribe(mix((0, tune(MELODY)), (0.3, pluck(41, 2.4))), rate=RATE)
    assert result.poly and {41, *MELODY} <= {note.note for note in result.notes}


def test_a_tune_in_octaves_is_several_lines():
    assert tonewire.transcribe(tune(MELODY) + tune([note - 24 for note in MELODY]), rate=RATE).poly


def test_chords_are_found_in_a_recording_that_is_mostly_rests():
    assert tonewire.transcribe(join(silence(10), tune(CHORDS, 1, strum), silence(1)), rate=RATE).poly


@pytest.mark.parametrize("options", [{"poly": False}, {"instrument": "winds"}])
def test_one_line_can_be_insisted_on(options):
    result = tonewire.transcribe(tune(CHORDS, 1, strum), rate=RATE, **options)
    assert not result.poly and not overlaps(result)


@pytest.mark.parametrize(
    ("saved", "flags", "words"),
    [("poly = false", [], "several lines"), ("poly = true", ["--no-poly"], "one line")],
)
def test_the_summary_says_which_and_a_flag_overrules_it(wav, config, transcribe, saved, flags, words):
    config(saved)
    chord = wav(tune(CHORDS[:1], 1, strum))
    assert words in transcribe(chord, "--format=csv", *flags).stdout


def test_two_notes_that_a_scale_snaps_to_one_pitch_do_not_overlap():
    sound = mix((0.3, pluck(64, 1.5)), (0.8, pluck(65, 1.5)))
    result = tonewire.transcribe(sound, rate=RATE, poly=True, scale="C major pentatonic")
    assert [note.note for note in result.notes] == [64, 64] and not overlaps(result)


@pytest.mark.parametrize("goes_with", [texture._doubles, texture._accompanies])
def test_looking_only_at_nearby_notes_finds_all_that_go_together(goes_with):
    rng = np.random.default_rng(0)
    notes = [
        DetectedNote(int(rng.choice([30, 31, 37, 42])), onset, 1, 0, offset=onset + rng.choice([0.01, 0.1, 1.5]))
        for onset in np.cumsum(rng.exponential(0.15, 300))
    ]
    expected = np.mean([any(goes_with(other, note) for other in notes) for note in notes])
    assert 0 < texture._share_of_notes(notes, goes_with) == expected < 1
