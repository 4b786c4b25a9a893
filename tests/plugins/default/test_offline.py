"""The notes of a whole recording, on activations that the tests draw."""

import numpy as np
import pytest

from tonewire.plugins.detectors.default.decoding.offline import offline_notes
from tonewire.plugins.detectors.default.decoding.thresholds import OfflineThresholds
from tonewire.plugins.detectors.default.networks.activations import Activations
from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.layout import OFFLINE_HEADS, OFFLINE_STEP_SECONDS, Head

CLEAR, SOFT, WEAK = 0.95, 0.5, 0.3  # onset probabilities
THRESHOLDS = OfflineThresholds(onset=0.2, repeat=0.4, soft_delay_seconds=0, frame=0.4, soft_onset_seconds=0.3)


def drawn(notes):
    """Activations for rows of onset, offset, MIDI note and onset probability."""
    steps = round(max(offset for _, offset, _, _ in notes) / OFFLINE_STEP_SECONDS) + 20
    heads = np.zeros((steps, OFFLINE_HEADS, len(NOTES)), np.float32)
    for onset, offset, note, probability in notes:
        first, last = round(onset / OFFLINE_STEP_SECONDS), round(offset / OFFLINE_STEP_SECONDS)
        heads[first - 1 : first + 2, Head.ONSET, note - NOTES[0]] = probability * np.array([0.55, 1, 0.55])
        heads[first:last, Head.FRAME, note - NOTES[0]] = 1
    return Activations([heads], steps=steps)


def onsets_of(notes):
    return [round(note.onset, 2) for note in offline_notes(drawn(notes), THRESHOLDS, poly=False)]


def legato(*notes):
    """From rows of onset, MIDI note and onset probability. The last note lasts 0.4 s."""
    offsets = [onset for onset, _, _ in notes[1:]] + [notes[-1][0] + 0.4]
    return [
        (onset, offset, note, probability) for (onset, note, probability), offset in zip(notes, offsets, strict=True)
    ]


def test_soft_repeats_do_not_lower_the_threshold_for_the_next():
    repeats = [(0.4 * beat, 69, SOFT if beat < 5 else WEAK) for beat in range(2, 9)]
    assert onsets_of(legato((0.4, 69, CLEAR), *repeats)) == [0.4, 0.8, 1.2, 1.6]


def test_a_clear_grace_note_is_kept_and_a_scoop_is_not():
    assert onsets_of(legato((0.4, 73, CLEAR), (0.5, 74, SOFT))) == [0.4, 0.5]
    assert onsets_of(legato((0.4, 73, SOFT), (0.5, 74, CLEAR))) == [0.5]


def test_a_fairly_clear_onset_just_before_a_soft_one_is_one_note():
    assert onsets_of(legato((0.4, 73, 0.7), (0.5, 74, SOFT))) == [0.4]


def found_together(notes):
    found = offline_notes(drawn(notes), THRESHOLDS, poly=True)
    return {(round(note.onset, 2), NOTES[note.index]): note for note in found}


@pytest.mark.parametrize(("interval", "is_note"), [(12, False), (19, False), (24, False), (16, True), (-12, True)])
def test_a_weak_onset_on_a_partial_of_a_clear_note_is_no_note(interval, is_note):
    found = found_together([(0.4, 0.6, 50, CLEAR), (0.4, 0.6, 50 + interval, WEAK)])
    assert set(found) == {(0.4, 50), *[(0.4, 50 + interval)] * is_note}


def test_a_clear_octave_is_two_notes():
    assert set(found_together([(0.4, 0.6, 50, CLEAR), (0.4, 0.6, 62, CLEAR)])) == {(0.4, 50), (0.4, 62)}


@pytest.mark.parametrize(
    ("line", "probability", "is_repeat"),
    [([60] * 10, WEAK, True), (range(60, 90, 3), SOFT, False), (range(60, 90, 3), CLEAR, True)],
    ids=["weak, in strumming", "soft, where nothing is repeated", "clear, where nothing is repeated"],
)
def test_a_ringing_note_is_struck_again_more_readily_among_other_repeats(line, probability, is_repeat):
    above = legato(*((0.4 + 0.3 * beat, note, CLEAR) for beat, note in enumerate(line)))
    found = found_together([*above, *legato((0.4, 43, CLEAR), (2.04, 43, probability))])
    assert ((2.04, 43) in found) == is_repeat


@pytest.mark.parametrize(("probability", "pitches"), [(SOFT, {60}), (0, {60, 61})], ids=["struck", "bent"])
def test_a_note_glides_only_to_a_pitch_that_was_not_struck(probability, pitches):
    note = found_together([(0.4, 0.8, 60, CLEAR), (0.8, 1.4, 61, probability)])[0.4, 60]
    assert {NOTES[index] for index in note.path} == pitches
    assert note.offset == pytest.approx(0.8 if probability else 1.4, abs=0.02)
