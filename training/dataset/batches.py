"""Batches for truncated backpropagation through time.

Each *lane* plays clips one after another, a chunk at a time. A batch has a *column* for each (lane, note) that is worth
computing: most of the 88 are plainly silent, so taking the others makes training four times as fast.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import HOP_SECONDS
from tonewire.plugins.detectors.default.networks import grid
from tonewire.plugins.detectors.default.networks.features import level_feature
from tonewire.plugins.detectors.default.networks.frame_skipping import IDLE_STRIDE_HOPS, TRANSIENT_HOPS
from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.harmonic_stack import FEATURE_INDICES
from tonewire.plugins.detectors.default.networks.layout import (
    CONDITIONS,
    NEIGHBOURS,
    OFFLINE_STEP_HOPS,
    Head,
    conditioning,
)

from ..sampling import bernoulli, categorical, one_of
from ..scenes.choices import HOPS
from ..scenes.table import SCENES
from .shards import QUANTISATION, Clip
from .targets import SPEECH, causal_targets, offline_targets

_GAIN_DB = (-52.0, 14.0)
_FALSE_ALARMS = 9  # in a clip, so that a run of analysed hops is no sign of an onset
_EDGE_STEPS = 4  # of an offline chunk, where the network cannot see one way
_CHORDS_AS_MELODY_WEIGHT = 0.15  # for onsets in polyphonic music without `--poly`
_UNNAMED_SPEECH_WEIGHT = 0.3  # for talk with no `--instrument`, when it might have been song
# How much a note is worth computing: one that sounds, its likeliest confusions, its other neighbours, and the rest.
_ACTIVE_PRIORITY, _CONFUSION_PRIORITY, _NEIGHBOUR_PRIORITY, _SALIENT_PRIORITY = 1e4, 10.0, 2.5, 6.0
_CONFUSIONS = np.isin(np.abs(NEIGHBOURS[40] - 40), (1, 12, 19))
_LARGEST_SAMPLING_WEIGHT = 8.0
_SALIENT_NOTES = 6
_SALIENCE_INDICES = grid.Spectral.WINDOW_128_MS * grid.PLANE_WIDTH + np.minimum(
    np.searchsorted(grid.GRID_MIDI, NOTES - 0.01)[:, None] + [0, 36, 57], len(grid.GRID_MIDI) - 1
)


@dataclass
class Chunk:
    rows: np.ndarray  # (steps, ROW_WIDTH)
    conditions: np.ndarray
    targets: np.ndarray  # (notes, steps, heads + 1)
    weights: np.ndarray
    priorities: np.ndarray  # of each note


@dataclass
class Batch:
    features: np.ndarray  # (steps, columns, features), as int8 times QUANTISATION
    lanes: np.ndarray  # of each column
    notes: np.ndarray
    targets: np.ndarray  # (steps, columns, heads + 1)
    weights: np.ndarray


def _random_options(rng: Generator, clip: Clip) -> tuple[np.ndarray, float]:
    """What a user might have said of this clip, and how much its onsets then count."""
    scene = SCENES[clip.scene]
    poly = bernoulli(rng, scene.poly_share)
    if scene.excitation == "any":
        excitation = categorical(
            rng, {"any": 5, "struck": 2.5, "sustained": 2, "sung": 1 if clip.scene == "noise" else 0}
        )
    else:
        excitation = scene.excitation if bernoulli(rng, scene.named_share) else "any"
    if clip.scene == "tones" and excitation != "any":
        excitation = one_of(rng, ("struck", "sustained", "sung"))
    weight = _CHORDS_AS_MELODY_WEIGHT if scene.polyphonic and not poly else 1.0
    if clip.scene == "speech":
        weight = _UNNAMED_SPEECH_WEIGHT if excitation == "any" else 1.0
    return conditioning(poly=poly, excitation=excitation), weight


def analysed_hops(rng: Generator, clip: Clip) -> np.ndarray:
    """What frame skipping would leave: all hops near a transient, an onset or a false alarm, and a third elsewhere."""
    stride = categorical(rng, {1: 1 if clip.labels else 3, IDLE_STRIDE_HOPS: 6})
    analysed = np.arange(HOPS) % stride == rng.integers(stride)
    analysed |= np.convolve(clip.transients, np.ones(TRANSIENT_HOPS))[:HOPS] > 0
    false_alarms = list(rng.uniform(0, HOPS * HOP_SECONDS, _FALSE_ALARMS))
    for seconds in [label.onset for label in clip.labels if label.offset > label.onset] + false_alarms:
        first = max(0, int(seconds / HOP_SECONDS) + rng.integers(-1, 6))
        analysed[first : first + rng.integers(13, 18)] = True
    for label in clip.labels:
        analysed[max(0, int(label.offset / HOP_SECONDS) + 2) :][:5] = True
    return np.flatnonzero(analysed)


def _priorities(rows: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    active = (targets[..., Head.FRAME] + targets[..., Head.ONSET] + targets[..., SPEECH]).any(axis=1)
    priorities = np.ones(len(NOTES) + 1)
    priorities[NEIGHBOURS[active]] = _NEIGHBOUR_PRIORITY
    priorities[:-1][(weights[..., Head.FRAME] == 0).any(axis=1)] = _CONFUSION_PRIORITY  # it may be sounding
    salience = rows[::4].take(_SALIENCE_INDICES, axis=1).sum(axis=2).max(axis=0)
    priorities[np.argsort(-salience)[:_SALIENT_NOTES]] = _SALIENT_PRIORITY
    priorities[NEIGHBOURS[active][:, _CONFUSIONS]] = _CONFUSION_PRIORITY
    return np.where(active, _ACTIVE_PRIORITY, priorities[:-1])


def _lane(rng: Generator, clips: Sequence[Clip], *, steps: int, offline: bool) -> Iterator[Chunk]:
    while True:
        clip = one_of(rng, clips)
        hops = np.arange(rng.integers(2), HOPS, OFFLINE_STEP_HOPS) if offline else analysed_hops(rng, clip)
        spare = len(hops) % steps
        if offline:
            hops = hops[categorical(rng, {0: 1, rng.integers(spare + 1): 1}) :]
        elif bernoulli(rng, 0.7):  # a clip begins in digital silence, which would be a cue to forget the last one
            hops = hops[hops >= min([12, *(label.onset / HOP_SECONDS - 1 for label in clip.labels)])]
        targets, weights = (offline_targets if offline else causal_targets)(clip, hops)
        conditions, onset_weight = _random_options(rng, clip)
        weights[..., Head.ONSET] *= onset_weight
        levels = np.rint(QUANTISATION * level_feature(clip.peak_db[hops] + rng.uniform(*_GAIN_DB)))
        for start in range(0, len(hops) - steps + 1, steps):
            span = slice(start, start + steps)
            rows = clip.features[hops[span]]
            rows[:, grid.LEVEL] = levels[span]
            if offline:
                weights[:, start : start + (_EDGE_STEPS if start else 0)] = 0
                weights[:, span][:, -_EDGE_STEPS:] = 0
            priorities = _priorities(rows, targets[:, span], weights[:, span])
            yield Chunk(rows, conditions, targets[:, span], weights[:, span], priorities)


def _batch(rng: Generator, chunks: list[Chunk], columns: int) -> Batch:
    """Priority sampling (Duffield, Lund and Thorup, 2007): the weights make up for the notes that are left out."""
    priorities = np.concatenate([chunk.priorities for chunk in chunks])
    keys = priorities / (1 - rng.random(len(priorities)))
    ranked = np.argsort(-keys)
    chosen, threshold = np.sort(ranked[:columns]), keys[ranked[columns]] if columns < len(keys) else 0
    sampling_weights = np.clip(threshold / priorities[chosen], 1, _LARGEST_SAMPLING_WEIGHT).astype(np.float32)
    lanes, notes = np.divmod(chosen, len(NOTES))
    features = np.empty((len(chunks[0].rows), columns, FEATURE_INDICES.shape[1] + CONDITIONS), np.int8)
    targets, weights = [], []
    for lane, chunk in enumerate(chunks):
        own = slice(*np.searchsorted(lanes, [lane, lane + 1]))
        features[:, own, :-CONDITIONS] = chunk.rows.take(FEATURE_INDICES[notes[own]], axis=1, mode="wrap")
        features[:, own, -CONDITIONS:] = QUANTISATION * chunk.conditions
        targets.append(chunk.targets[notes[own]])
        weights.append(chunk.weights[notes[own]] * sampling_weights[own, None, None])
    return Batch(features, lanes, notes, *(np.concatenate(parts).swapaxes(0, 1).copy() for parts in (targets, weights)))


def batches(
    rng: Generator, clips: Sequence[Clip], *, lanes: int, steps: int, columns: int, offline: bool
) -> Iterator[Batch]:
    players = [_lane(rng, clips, steps=steps, offline=offline) for _ in range(lanes)]
    while True:
        yield _batch(rng, [next(player) for player in players], columns)
