import numpy as np
import pytest

from helpers.sounds import pluck
from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.notes import LOWEST
from tonewire.plugins.detectors.default.networks.candidates import CandidateSelector
from tonewire.plugins.detectors.default.networks.causal import CausalNetwork
from tonewire.plugins.detectors.default.networks.features import FRAME_LENGTH, feature_extractor
from tonewire.plugins.detectors.default.networks.layout import Head, conditioning

SILENT = np.zeros((len(Head), 88), "f4")


def row_at_onset(note):
    frame = np.pad(pluck(note, 0.2, RATE)[:640], (FRAME_LENGTH - 640, 0)).astype("f4")
    return feature_extractor()(frame[None])[0]


@pytest.mark.parametrize("note", [36, 45, 57, 70, 84, 96])
def test_a_note_that_starts_is_a_candidate_at_once(note):
    notes = CandidateSelector().select(row_at_onset(note), SILENT)
    assert note - LOWEST in notes and len(notes) <= 30


def test_a_sounding_note_is_always_a_candidate_and_no_note_waits_long():
    selector, row, outputs = CandidateSelector(), row_at_onset(57), SILENT.copy()
    outputs[Head.FRAME, 80] = 0.01
    steps = [set(selector.select(row, outputs).tolist()) for _ in range(22)]
    assert all(80 in notes for notes in steps)
    assert set().union(*steps) == set(range(88))


def test_a_dormant_note_keeps_its_outputs():
    network, conditions = CausalNetwork(), conditioning(poly=True, excitation="any")
    before = network(row_at_onset(57), conditions)
    after = network(row_at_onset(60), conditions, np.array([36, 39], np.uint16))
    assert np.flatnonzero((before != after).any(axis=0)).tolist() == [36, 39]
