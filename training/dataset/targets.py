"""What each head should say at each step of a clip, and how much each answer counts."""

from __future__ import annotations

import numpy as np

from tonewire.engines.dsp.resample import HOP_SECONDS
from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.layout import (
    LEVEL_UNIT_DB,
    OFFLINE_HEADS,
    ONSET_SECONDS,
    RECENT_ONSET_SECONDS,
    Head,
)

from ..scenes.table import SCENES
from ..synthesis.labels import Label
from .shards import Clip

SPEECH = -1  # the last target is for the auxiliary head that finds talk
_EARLY_SECONDS, _EARLY_WEIGHT = 0.045, 2.0  # an answer just after an onset counts for more, since that is the latency
_LATE_LEVEL_WEIGHT = 0.25  # most notes have been sent by then
_ONSET_MARGIN_SECONDS, _RECENT_MARGIN_SECONDS, _OFFSET_MARGIN_SECONDS = 0.02, 0.01, 0.025
_ONSET_PEAK_SECONDS = 0.045  # an offline onset's target falls to nothing this far to either side
_OFFLINE_DELAY_SECONDS = 0.02  # an offline step stands for the start of its newest 20 ms
_OFFLINE_LEVEL_SECONDS, _OFFLINE_LEVEL_WEIGHT = 0.08, 0.6
_LABELLED_MARGIN_SECONDS = 0.06
_LEVEL_LIMITS = (-5.0, 4.0)


def _blank(clip: Clip, hops: np.ndarray, heads: int) -> tuple[np.ndarray, np.ndarray]:
    targets = np.zeros((len(NOTES), len(hops), heads + 1), np.float32)
    weights = np.ones_like(targets)
    weights[..., Head.LEVEL] = 0
    times = hops * HOP_SECONDS
    for label in clip.labels:
        weights[label.midi - NOTES[0], (times >= label.offset) & (times < label.may_sound_until), Head.FRAME] = 0
        if label.onset <= 0:  # the clip's start cuts into this note, which is and is not an onset
            weights[label.midi - NOTES[0], times < ONSET_SECONDS] = 0
    if SCENES[clip.scene].is_model_labelled:
        spans = [
            (label.onset - _LABELLED_MARGIN_SECONDS, label.offset + _LABELLED_MARGIN_SECONDS) for label in clip.labels
        ]
        weights[:, sum(((times > start) & (times < end) for start, end in spans), np.zeros(len(hops))) == 0] = 0
    if clip.speech_hz is not None:
        voiced = np.flatnonzero(clip.speech_hz[np.maximum(hops - 1, 0)])
        midi = 69 + 12 * np.log2(clip.speech_hz[np.maximum(hops[voiced] - 1, 0)] / 440)
        targets[np.clip(np.round(midi).astype(int) - NOTES[0], 0, len(NOTES) - 1), voiced, SPEECH] = 1
    return targets, weights


def _set_level(target: np.ndarray, weight: np.ndarray, label: Label, steps: np.ndarray, peak_db: np.ndarray) -> None:
    if label.level_db is not None:
        target[steps, Head.LEVEL] = np.clip((label.level_db - peak_db[steps]) / LEVEL_UNIT_DB, *_LEVEL_LIMITS)
        weight[steps, Head.LEVEL] = 1


def causal_targets(clip: Clip, hops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Targets and weights at these hops, each of shape (notes, hops, heads + 1)."""
    targets, weights = _blank(clip, hops, len(Head))
    weights[..., Head.AGE] = 0
    scene = SCENES[clip.scene]
    times, early, peak_db = (hops + 1) * HOP_SECONDS, np.zeros(len(hops), bool), clip.peak_db[hops]
    for label in sorted(clip.labels, key=lambda label: label.onset):
        target, weight, ages = targets[label.midi - NOTES[0]], weights[label.midi - NOTES[0]], times - label.onset
        held = (ages > 0) & (times <= label.offset)
        weight[(times > label.offset) & (times <= label.offset + _OFFSET_MARGIN_SECONDS), Head.FRAME] = 0
        target[held, Head.FRAME] = weight[held, Head.FRAME] = 1
        if not label.is_onset:
            continue
        ages -= scene.settling_seconds
        young = (ages > 0) & (ages <= ONSET_SECONDS)
        weight[(ages > ONSET_SECONDS) & (ages <= ONSET_SECONDS + _ONSET_MARGIN_SECONDS), Head.ONSET] = 0
        is_margin = (ages > RECENT_ONSET_SECONDS) & (ages <= RECENT_ONSET_SECONDS + _RECENT_MARGIN_SECONDS)
        weight[is_margin, Head.RECENT_ONSET] = 0
        target[young, Head.ONSET] = np.maximum(target[young, Head.ONSET], label.probability)
        weight[young, Head.ONSET] = 1
        weight[young, Head.AGE] = label.probability
        target[young, Head.AGE] = ages[young] / ONSET_SECONDS
        target[young & (ages <= RECENT_ONSET_SECONDS), Head.RECENT_ONSET] = label.probability
        _set_level(target, weight, label, young & held, peak_db)
        weight[young & (ages > _EARLY_SECONDS), Head.LEVEL] *= _LATE_LEVEL_WEIGHT
        weight[(ages > scene.settling_seconds - label.uncertain_seconds) & (ages <= 0)] = 0
        early |= young & (ages <= _EARLY_SECONDS)
    if scene.excitation == "struck":  # a bowed, blown or sung attack has no clear pitch so soon
        weights[:, early, Head.ONSET] *= _EARLY_WEIGHT
    return targets, weights * scene.live_weight


def offline_targets(clip: Clip, hops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for the offline network's heads."""
    targets, weights = _blank(clip, hops, OFFLINE_HEADS)
    times, peak_db = (hops + 1) * HOP_SECONDS - _OFFLINE_DELAY_SECONDS, clip.peak_db[hops]
    for label in clip.labels:
        target, weight, ages = targets[label.midi - NOTES[0]], weights[label.midi - NOTES[0]], times - label.onset
        held = (ages >= 0) & (times < label.offset)
        target[held, Head.FRAME] = 1
        if label.is_onset:
            peak = label.probability * (1 - np.abs(ages) / _ONSET_PEAK_SECONDS)
            target[:, Head.ONSET] = np.maximum(target[:, Head.ONSET], peak)
            _set_level(target, weight, label, held & (ages <= _OFFLINE_LEVEL_SECONDS), peak_db)
    weights[..., Head.LEVEL] *= _OFFLINE_LEVEL_WEIGHT
    return targets, weights
