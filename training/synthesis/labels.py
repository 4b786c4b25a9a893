"""What is true of a clip."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from tonewire.engines.dsp.resample import HOP_SECONDS, RATE

from ..music.accompaniment import ChordLabel
from .signals import hop_levels

_ATTACK_HOPS = 20  # a note's level is its greatest in this time
_CREST_DB = 7.0  # from its RMS to about its peak
_ONSET_SHARE = 0.1  # of the early peak


@dataclass
class Label:
    """One pitch for a stretch of time."""

    onset: float
    offset: float
    midi: int
    level_db: float | None = None  # the peak level that stands for how hard it was played, if that is known
    envelope: np.ndarray | None = None  # RMS at each hop from the onset, to tell when it is lost in noise
    is_onset: bool = True  # False where a bend or a slide arrives at this pitch
    uncertain_seconds: float = 0.0  # how long before the onset the pitch may already be there
    may_sound_until: float = 0.0  # where the offset is not known, it lies between `offset` and this
    probability: float = 1.0  # of the onset; less only where it is model-labelled


@dataclass
class Labelled:
    audio: np.ndarray
    labels: list[Label] = field(default_factory=list)
    speech_hz: np.ndarray | None = None  # the pitch of any talk at each hop; 0 where there is none
    chords: list[ChordLabel] | None = None  # None if they are not known


def attack_level(envelope: np.ndarray) -> float:
    return float(envelope[:_ATTACK_HOPS].max()) + 1e-9


def peak_db(level: float) -> float:
    return float(20 * np.log10(level) + _CREST_DB)


def attack_seconds(sound: np.ndarray) -> float:
    """How long the sound takes to reach a tenth of its early peak, which is where its onset is labelled."""
    start = np.abs(sound[: RATE // 4])
    return int(np.argmax(start > _ONSET_SHARE * start.max())) / RATE


def measured_label(audio: np.ndarray, *, onset: float, offset: float, midi: int) -> Label:
    """The label of a note that sounds alone in `audio`."""
    envelope = hop_levels(audio[int(onset * RATE) : int(max(offset, onset + HOP_SECONDS) * RATE)])
    return Label(onset, offset, midi, level_db=peak_db(attack_level(envelope)), envelope=envelope)
