"""Clips on disk, as quantised features with their labels. All the networks learn from the same ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tonewire.engines.chords import chroma
from tonewire.engines.dsp.resample import HOP
from tonewire.plugins.detectors.default.networks import grid
from tonewire.plugins.detectors.default.networks.features import FRAME_LENGTH, feature_extractor
from tonewire.plugins.detectors.default.networks.frame_skipping import TransientDetector

from ..music.accompaniment import ChordLabel
from ..runtime import in_parallel, load, save
from ..sampling import bernoulli, categorical
from ..scenes.choices import HOPS
from ..scenes.table import SCENES, SHARES, Part
from ..sources.library import Library
from ..synthesis.labels import Label

_SEEDS: dict[Part, int] = {"general": 3, "hard": 5, "plain": 6}
CLIPS_PER_SHARD = 100
QUANTISATION = 64  # a feature is stored as an int8, times this
CHORD_HOPS = np.arange(chroma.STEP_HOPS - 1, HOPS, chroma.STEP_HOPS)
_CHORDLESS_SHARE = 0.05  # of melodies and noises, which teach the chord networks what is no chord
_BATCH_FRAMES = 8


@dataclass
class Clip:
    scene: str
    labels: list[Label]
    speech_hz: np.ndarray | None
    chords: list[ChordLabel] | None
    spectral_chroma: np.ndarray | None  # for a clip that the chord networks learn from
    peak_db: np.ndarray  # of each frame
    transients: np.ndarray  # whether the level jumps in each hop
    features: np.ndarray | None = None  # shape (HOPS, ROW_WIDTH), mapped from the shard's file


def frames_of(audio: np.ndarray, length: int = FRAME_LENGTH) -> np.ndarray:
    """The `length` samples that end at each hop."""
    return sliding_window_view(np.pad(audio, (length - HOP, 0)), length)[::HOP]


def extract(audio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each hop's quantised features, and its peak in dBFS."""
    extractor, frames = feature_extractor(batch_size=_BATCH_FRAMES), frames_of(audio)
    features, peak_db = np.empty((len(frames), grid.ROW_WIDTH), np.int8), np.empty(len(frames), np.float32)
    for start in range(0, len(frames), _BATCH_FRAMES):
        batch = slice(start, start + _BATCH_FRAMES)
        features[batch] = np.rint(extractor(frames[batch]) * QUANTISATION)
        peak_db[batch] = extractor.peak_db
    return features, peak_db


_library_of = cache(Library.load)


def _write_shard(work: Path, part: Part, number: int) -> None:
    path = work / part / f"{number:03}.clips"
    if path.exists():
        return
    path.parent.mkdir(exist_ok=True)
    library, clips = _library_of(work, "training"), []
    with path.with_suffix(".features").open("wb") as file:
        for index in range(CLIPS_PER_SHARD):
            rng = np.random.default_rng((_SEEDS[part], number, index))
            scene = categorical(rng, SHARES[part])
            made = SCENES[scene].make(rng, library)
            features, peak_db = extract(made.audio)
            detector = TransientDetector()
            transients = np.array([detector.detect(frame) for frame in frames_of(made.audio)])
            file.write(features.data)
            spectral_chroma = None
            if made.chords is not None or (not SCENES[scene].polyphonic and bernoulli(rng, _CHORDLESS_SHARE)):
                spectral_chroma = chroma.SpectralChroma()(frames_of(made.audio, chroma.FRAME_LENGTH)[CHORD_HOPS])
            clips.append(Clip(scene, made.labels, made.speech_hz, made.chords, spectral_chroma, peak_db, transients))
    save(clips, path)
    print(f"{part} shard {number} is written", flush=True)


def write_shards(work: Path, part: Part, *, count: int) -> None:
    in_parallel(_write_shard, [work] * count, [part] * count, range(count))


def read_clips(work: Path, part: Part = "general") -> list[Clip]:
    clips = []
    for path in sorted((work / part).glob("*.clips")):
        stored = np.memmap(path.with_suffix(".features"), np.int8, "r", shape=(CLIPS_PER_SHARD, HOPS, grid.ROW_WIDTH))
        for clip, features in zip(load(path), np.asarray(stored), strict=True):
            clip.features = features
            clips.append(clip)
    return clips
