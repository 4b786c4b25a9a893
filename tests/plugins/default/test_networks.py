"""The NumPy networks against their PyTorch twins, whose outputs `python -m training` stores."""

from pathlib import Path

import numpy as np
import pytest

from helpers.running import ROOT
from helpers.sounds import join, pluck, silence
from tonewire.engines.chords.networks import CausalChordNetwork, OfflineChordNetwork
from tonewire.engines.dsp.layers import load_weights
from tonewire.engines.dsp.resample import RATE
from tonewire.engines.transcription.audio_cache import Audio
from tonewire.plugins.detectors.default.networks.causal import CausalNetwork
from tonewire.plugins.detectors.default.networks.features import FRAME_LENGTH, FeatureExtractor, feature_extractor
from tonewire.plugins.detectors.default.networks.grid import GridSampler
from tonewire.plugins.detectors.default.networks.layout import Head, conditioning
from tonewire.plugins.detectors.default.networks.offline import STEP, WEIGHTS, OfflineNetwork
from tonewire.plugins.detectors.default.networks.offline_layers import OfflineLayers, Window

TOLERANCE = 1e-3


@pytest.fixture(scope="module")
def stored():
    with np.load(Path(__file__).with_name("data") / "network_references.npz") as references:
        return dict(references) | {"rows": (references["rows"] / references["quantisation"]).astype(np.float32)}


def test_the_causal_note_network_matches_its_twin(stored):
    network = CausalNetwork()
    outputs = np.array([network(row, stored["conditions"]) for row in stored["rows"]])
    assert outputs[:, Head.ONSET].max() > 0.5
    assert np.abs(outputs - stored["notes_causal"]).max() < TOLERANCE


def test_the_offline_note_network_matches_its_twin(stored):
    layers, notes = OfflineLayers(load_weights(WEIGHTS), stored["conditions"]), np.arange(88)
    (outputs,) = layers.decode([Window(notes, layers.encode(stored["rows"], notes))], margin=0)
    assert outputs[:, Head.FRAME].max() > 0.5
    assert np.abs(outputs - stored["notes_offline"]).max() < TOLERANCE


def test_the_offline_windows_give_what_encoding_every_note_at_every_step_gives():
    """The second window has notes in both of its margins, and the fourth has none."""
    plucks = [pluck(note, 0.43, RATE) for note in range(40, 88, 3)]
    audio, conditions = Audio(join(*plucks, silence(7, RATE))), conditioning(poly=True, excitation="struck")
    heads = np.concatenate(list(OfflineNetwork(conditions).analyse(audio.read, steps=650)))
    assert len(heads) == 650 and not heads[480:, Head.FRAME].any()

    frames = np.array([audio.read(step * STEP - FRAME_LENGTH, step * STEP) for step in range(141, 341)])
    weights = load_weights(WEIGHTS)
    layers = OfflineLayers(weights, conditions)
    encoded = layers.encode(feature_extractor(batch_size=len(frames))(frames), np.arange(88))
    logits = encoded @ weights["candidate.weight"][0] + weights["candidate.bias"]
    notes = np.flatnonzero(np.minimum(logits[1:], logits[:-1]).max(axis=0) > np.log(1 / 9))
    (expected,) = layers.decode([Window(notes, encoded[:, notes])], margin=20)
    assert expected[:, Head.FRAME].max() > 0.5
    assert np.abs(heads[160:320] - expected)[:, : Head.LEVEL].max() < TOLERANCE


def test_the_chord_networks_match_their_twins(stored):
    causal = CausalChordNetwork()
    assert np.abs([causal(step) for step in stored["chroma"]] - stored["chords_causal"]).max() < TOLERANCE
    assert np.abs(OfflineChordNetwork()(stored["chroma"]) - stored["chords_offline"]).max() < TOLERANCE


def test_a_frames_features_do_not_depend_on_the_frames_around_it():
    frames = np.random.default_rng(0).normal(size=(16, FRAME_LENGTH)).astype("f4")
    single = FeatureExtractor()
    backwards = np.concatenate([single(frame[None]).copy() for frame in frames[::-1]])
    assert np.abs(FeatureExtractor(batch_size=16)(frames) - backwards[::-1]).max() < TOLERANCE


def test_the_grid_loses_no_peak_between_its_points():
    positions = 10 * 2 ** (np.arange(220) / 36)
    rows, sampled = np.eye(700, dtype="f4")[100:670], np.zeros((570, 220), "f4")
    GridSampler(positions, shape=rows.shape)(rows, out=sampled)
    assert (sampled.sum(axis=1) == 1).all()
    assert np.abs(np.log2(positions[sampled.argmax(axis=1)] / np.arange(100, 670))).max() < 1 / 70


def test_the_weights_are_small():
    assert sum(path.stat().st_size for path in ROOT.glob("[ep]*/**/weights/*")) < 2_000_000
