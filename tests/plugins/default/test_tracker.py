"""What counts as the same note, on probabilities that the tests draw."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit

from tonewire.engines.dsp.bends import BendTracker
from tonewire.plugins.detectors.default.decoding import live_onsets
from tonewire.plugins.detectors.default.decoding.live_onsets import LiveOnsetPicker
from tonewire.plugins.detectors.default.decoding.thresholds import live_thresholds
from tonewire.plugins.detectors.default.decoding.tracker import NoteTracker, Onset, TrackerOptions, active
from tonewire.plugins.detectors.default.networks.layout import Head

SOLO = TrackerOptions(
    poly=False, allowed=range(88), frame=0.25, release_seconds=0.015, shortest_seconds=0.055, soft_onset_seconds=0.12
)
POLY = replace(SOLO, poly=True)


def held_after(*stretches, options=SOLO):
    """Each is the frame probabilities for 0.3 s, and any onset at its start. It gives each held note's two pitches."""
    tracker, hop = NoteTracker(), 0
    for frames, onset in stretches:
        for step in range(30):
            onsets = [Onset(onset, hop / 100, 1.0)] if onset and not step else []
            tracker.step(hop / 100, frames, onsets, options)
            hop += 1
    return [(note.onset.index, note.pitch) for note in tracker.held]


def test_a_pitch_that_takes_over_with_no_onset_is_a_bend_and_with_one_is_a_new_note():
    assert held_after(({40: 1}, 40), ({42: 1}, None)) == [(40, 42)]
    assert held_after(({40: 1}, 40), ({42: 1}, None), ({40: 1}, None)) == [(40, 40)]
    assert held_after(({40: 1}, 40), ({42: 1}, 42)) == [(42, 42)]


def test_a_note_neither_bends_to_an_old_one_that_rings_on_nor_starts_it_again():
    assert held_after(({40: 1}, 40), ({40: 1, 42: 1}, 42), ({40: 1}, None)) == []


def test_a_pitch_that_sounds_for_long_with_no_onset_is_a_note():
    assert held_after(({40: 0.9}, None)) == [(40, 40)]
    assert held_after(({40: 0.5}, None)) == []


def test_a_chord_that_swells_in_starts_together():
    assert held_after(({40: 0.9, 44: 0.9, 47: 0.9}, None), options=POLY) == [(40, 40), (44, 44), (47, 47)]


def test_a_note_that_comes_back_after_a_dip_sounds_again():
    assert held_after(({40: 1}, 40), ({40: 0.2}, None), ({40: 1}, None)) == [(40, 40)]


def test_a_note_that_swells_in_beside_a_dying_one_is_played():
    assert held_after(({40: 1}, 40), ({42: 0.11}, None), ({42: 1}, None)) == [(42, 42)]


def test_a_pitch_between_two_notes_is_one():
    assert held_after(({40: 0.7, 41: 0.75}, None), ({40: 0.6, 41: 0.4}, None)) == [(41, 40)]


@pytest.mark.parametrize("options", [SOLO, POLY], ids=["solo", "poly"])
def test_whatever_the_network_says_no_pitch_is_held_twice_and_silence_ends_every_note(options):
    rng, notes = np.random.default_rng(0), [0, 1, 40, 41, 42, 44, 52, 87]
    logits = lfilter([1], [1, -0.93], rng.normal(0, 1.2, (1500, len(Head), len(notes))), axis=0)
    outputs = np.zeros((len(logits) + 10, len(Head), 88), "f4")
    outputs[:-10, :, notes] = expit(logits - np.array([3, 1, 0, 0, 0])[:, None])
    picker, tracker, started = LiveOnsetPicker(), NoteTracker(), set()
    for hop, heads in enumerate(outputs):
        onsets = picker.step(hop / 100, heads, tracker.held, live_thresholds("solo", "normal"), options)
        tracker.step(hop / 100, active(heads[Head.FRAME]), onsets, options)
        held = tracker.held
        assert len({note.pitch for note in held}) == len({note.onset.index for note in held}) == len(held)
        assert options.poly or len(held) <= 1
        started.update(held)
    assert len(started) > 50 and tracker.held == []


@pytest.mark.parametrize("mode", ["solo", "poly", "voice"])
def test_a_repeat_that_is_too_unlikely_to_be_weighed_would_have_given_no_evidence(mode):
    thresholds = live_thresholds(mode, "normal")
    odds = thresholds.fast_repeat_odds * max(thresholds.faint_odds, 1)
    assert live_onsets._with_odds(live_onsets._NEGLIGIBLE_PROBABILITY, odds) < thresholds.floor


def destinations(curve):
    """The notes that one on 60 becomes with no wheel, given its pitch every 10 ms, if the detector has it on 61."""
    tracker = BendTracker(60)
    steps = enumerate(curve)
    return {tracker.destination(hop / 100, centre=61, midi=midi, wheel_semitones=0) for hop, midi in steps} - {None}


def test_the_top_of_a_vibrato_is_no_new_note_but_a_held_bend_is():
    swing = np.cos(2 * np.pi * 4.5 * np.arange(100) / 100)
    assert destinations(60.55 - 0.5 * np.clip(1.4 * swing, -1, 1)) == set()
    assert destinations(61 - 0.4 * swing) == destinations(np.full(20, 61)) == {61}
