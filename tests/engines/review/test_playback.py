"""What the editor plays, and the pitch content that it draws."""

from itertools import islice

import numpy as np
import pytest

from helpers.running import notes_in
from helpers.sounds import RATE, hiss, hz_of, join, silence, sine
from tonewire.engines.protocol.review import GetPitchContent, PlayTake
from tonewire.engines.review.edits import Note, NoteIndex
from tonewire.engines.review.pitch_content import pitch_content
from tonewire.engines.review.playback import Music, played, sounded

NOTES = NoteIndex([Note(100, 40, 400), Note(500, 57, 900), Note(1000, 76, 1300)])


def sound_of(music, blocks=None, **request):
    return np.concatenate([block for _, block in islice(played(music, PlayTake(**request), RATE), blocks)])


def strongest_hz(sound):
    return np.abs(np.fft.rfft(sound * np.hanning(len(sound)), 4 * RATE)).argmax() / 4


def test_the_notes_that_are_played_back_are_the_takes_from_there_on():
    music = Music(notes=NOTES, beats=(0.1, 0.6, 1.1))
    sound = sound_of(music, from_seconds=0.45, until_seconds=1.6, clicks=True)[:, 0]
    assert notes_in(sound) == [57, 76] and len(sound) == round(1.15 * RATE)
    assert notes_in(np.concatenate(list(sounded([64], music, RATE)))[:, 0]) == [64]


@pytest.mark.parametrize("speed", [1, 0.7, 0.5, 0.25])
def test_slowed_down_the_recording_keeps_its_pitch_and_stays_with_the_notes_in_the_other_ear(wav, speed):
    recording = wav(join(silence(1, 44100), sine(69, 0.3, 44100), silence(0.4, 44100)), rate=44100)
    music = Music(recording=str(recording), notes=NOTES)
    left, right = sound_of(music, from_seconds=0.95, until_seconds=1.6, speed=speed, hear="both").T
    assert len(left) == round(0.65 / speed * RATE)
    for ear, note in ((left, 69), (right, 76)):
        assert 1200 * np.log2(strongest_hz(ear) / hz_of(note)) == pytest.approx(0, abs=5)
        loud = 0.95 + np.flatnonzero(np.abs(ear) > 0.3 * np.abs(ear).max()) / RATE * speed
        assert (loud[0], loud[-1]) == pytest.approx((1, 1.3), abs=0.035)


def test_a_loop_repeats_exactly_and_an_edit_is_heard_on_its_next_pass(wav):
    music = Music(recording=str(wav(hiss(2, -20))), notes=NOTES)
    request = PlayTake(from_seconds=0.7, until_seconds=0.9, loop_seconds=0.5, hear="both")
    blocks = played(music, request, RATE)
    _, second = list(islice(blocks, 10)), list(islice(blocks, 20))
    music.notes = NoteIndex([Note(500, 62, 900)])
    third = list(islice(blocks, 20))
    assert second[0][0] == third[0][0] == 0.5
    before, after = (np.concatenate([block for _, block in each]) for each in (second, third))
    assert np.array_equal(before[:, 0], after[:, 0]) and np.abs(before[[0, -1]]).max() < 0.01
    assert [strongest_hz(each[:, 1]) for each in (before, after)] == pytest.approx([hz_of(57), hz_of(62)], abs=1)


def test_the_pitch_content_has_each_tone_at_its_time_and_nothing_of_hiss(wav):
    path = str(wav(join(hiss(1, -70), sine(40, 0.5), sine(81, 0.5))))
    columns = pitch_content(path, GetPitchContent(start_seconds=0, column_seconds=0.5, columns=5), 440).columns
    assert [[note for note, level in enumerate(each) if level != "0"] for each in columns] == [[], [], [40], [81], []]
