"""The recordings that checkpoints and thresholds are chosen on. No weights have learned from any of them.

They are the takes, samples, noises and speakers that are left out of `train`, and the half "fit" of each `dev` set.
A few clips of each way of playing that has no real recording are rendered from the same left-out sources.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.accuracy import CASES
from benchmarks.corpus import Take, concatenated
from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.instruments import instrument_named
from tonewire.plugins.detectors.default.decoding.thresholds import Mode, mode_of

from ..runtime import cached
from ..scenes.table import SCENES
from ..sources import recordings
from ..sources.library import Library
from ..sources.samples import SAMPLE_RATE
from ..synthesis.signals import resampled

_VOICE, _POLY, _GUITAR = {"instrument": "voice"}, {"poly": True}, {"instrument": "guitar"}
_TAKE_SETTINGS = {"guitar": {}, "violin": {}, "voice-pjs": _VOICE, "piano-goldberg": _POLY}
_RENDERED_SCENES = ("fast-repeats", "finger-vibrato", "ringing", "vocalise")
_RENDERED_CLIPS, _RENDERED_SEED = 14, 4
_LONGEST_SECONDS = 100  # of each set from `train`
_SAMPLE_SECONDS, _SAMPLE_STRIDE = 1.2, 2
_MINOR_WEIGHT = 0.4  # of a set that is rendered, altered, or too small to go by


@dataclass(frozen=True)
class ValidationSet:
    name: str
    takes: list[Take]
    settings: dict = field(default_factory=dict)
    weight: float = 1.0

    @property
    def mode(self) -> Mode:
        excitation = instrument_named(self.settings.get("instrument")).excitation
        return mode_of(poly="poly" in self.settings, excitation=excitation)


def _take(name: str, audio: np.ndarray, labels: list[tuple]) -> Take:
    return Take(name, np.float32(audio), [(*label[:3], 0) for label in labels], len(audio) / RATE / 60, RATE)


def _real_takes(takes: list[recordings.Take]) -> list[Take]:
    """The first _LONGEST_SECONDS of them."""
    kept, seconds = [], _LONGEST_SECONDS
    for take in takes:
        if seconds > 0:
            labels = [note for note in take.notes if note[0] < seconds]
            kept.append(_take(take.name, take.audio[: round(seconds * RATE)], labels))
        seconds -= len(take.audio) / RATE
    return kept


def _single_notes(library: Library) -> list[Take]:
    real = [each for each in library.instruments if each.real and each.source != "guitar takes"]
    clips = []
    for sample in [sample for instrument in real for sample in instrument.samples][::_SAMPLE_STRIDE]:
        audio = 0.3 * resampled(sample.audio, speed=SAMPLE_RATE / RATE)[: round(_SAMPLE_SECONDS * RATE)]
        clips.append(_take("", audio, [(0.005, len(audio) / RATE, sample.midi)]))
    return concatenated(clips)


def _rendered(library: Library, scene: str) -> list[Take]:
    takes = []
    for number in range(_RENDERED_CLIPS):
        made = SCENES[scene].make(np.random.default_rng((_RENDERED_SEED, number)), library)
        labels = [(label.onset, label.offset, label.midi) for label in made.labels if label.is_onset]
        takes.append(_take(f"{scene} {number}", made.audio, labels))
    return takes


def _make_sets(dev: Path, work: Path) -> list[ValidationSet]:
    library = Library.load(work, "validation")
    noise = [_take(name, audio[: _LONGEST_SECONDS * RATE // 5], []) for name, audio in library.noises.items()]
    talker = next(speaker for speaker in library.speakers if speaker.fluent)
    talk = 0.3 * np.concatenate([utterance.audio for utterance in talker.utterances])[: _LONGEST_SECONDS * RATE]
    sets = [
        ValidationSet(f"dev/{case.name}", case.takes(dev, "fit"), case.settings, _MINOR_WEIGHT if case.condition else 1)
        for case in CASES
        if not case.chords
    ]
    sets += [
        ValidationSet(f"train/{name}", _real_takes(library.takes[name]), settings, _MINOR_WEIGHT)
        for name, settings in _TAKE_SETTINGS.items()
    ]
    sets += [
        ValidationSet("train/samples", _single_notes(library), {}, _MINOR_WEIGHT),
        ValidationSet("train/noise", noise, {}, _MINOR_WEIGHT),
        ValidationSet("train/noise, --poly", noise, _POLY, _MINOR_WEIGHT),
        ValidationSet("speech", [_take(talker.name, talk, [])], _GUITAR, _MINOR_WEIGHT),
    ]
    for scene in _RENDERED_SCENES:
        settings = _VOICE if SCENES[scene].excitation == "sung" else {}
        sets.append(ValidationSet(f"rendered/{scene}", _rendered(library, scene), settings, _MINOR_WEIGHT))
    return sets


def chord_sets(dev: Path) -> list[ValidationSet]:
    return [ValidationSet(f"dev/{case.name}", case.takes(dev, "fit")) for case in CASES if case.chords]


def validation_sets(dev: Path, work: Path) -> list[ValidationSet]:
    return cached(work / "validation.sets", _make_sets, dev, work)
