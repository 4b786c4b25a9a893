"""Plays notes on a voice as a player would: with tuning, vibrato, scoops, releases and handling noise."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import HOP, HOP_SECONDS, RATE
from tonewire.engines.theory.notes import HIGHEST, LOWEST, to_hz

from ..music.notes import Note
from ..sampling import bernoulli, categorical, log_uniform, smooth_noise
from .labels import Label, Labelled, attack_level, attack_seconds, peak_db
from .noises import burst, lead_in, thud
from .signals import amplitude, hop_levels, lowpass, mix_in, times_of
from .voices import Voice

Technique = Literal["fretted", "keyed", "sustained"]
Vibrato = Literal["usual", "wide", "finger"]  # a finger that rocks a fretted string can only raise its pitch
_LARGEST_DETUNING = 0.495  # semitones
_PITCH_STEP = 16  # samples between the points of a pitch curve
_RELEASE_TIME_CONSTANTS = 6
_SHARP_SECONDS = 0.15
_ARRIVAL_SHARE = 0.75  # of a slur or a portamento, where its onset is labelled


@dataclass(frozen=True)
class _Style:
    """What stays the same through a performance."""

    technique: Technique
    tuning_semitones: float
    vibrato_semitones: float
    is_vibrato_upward: bool
    scoop_semitones: float
    release_seconds: float
    finger_noise: float
    lead_in_share: float
    touch_share: float  # of plucks, before which the pick sounds the string
    register_db: np.ndarray  # how much louder each note comes out than it was played

    @staticmethod
    def random(rng: Generator, technique: Technique, vibrato: Vibrato) -> _Style:
        fretted, sustained = technique == "fretted", technique == "sustained"
        has_vibrato = bernoulli(rng, {"fretted": 0.2, "keyed": 0, "sustained": 0.4}[technique])
        depths = {
            "usual": log_uniform(rng, 0.03, 0.45) if has_vibrato else 0,
            "wide": rng.uniform(0.5, 1.15),
            "finger": rng.uniform(0.12, 0.65),
        }
        tunings = {0.04 * rng.normal(): 5, 0.15 * rng.normal(): 4, rng.uniform(-0.55, 0.55): 1.3}
        releases = {"fretted": (0.005, 0.05), "keyed": (0.015, 0.1), "sustained": (0.006, 0.09)}[technique]
        register_db = rng.normal(0, 0.05) * (np.arange(128) - 60) + rng.normal(
            0, 1.8 if technique == "keyed" else 1, 128
        )
        return _Style(
            technique=technique,
            tuning_semitones=categorical(rng, tunings),
            vibrato_semitones=depths[vibrato],
            is_vibrato_upward=fretted and vibrato != "wide" and bernoulli(rng, 0.7),
            scoop_semitones=categorical(rng, {0.1: 3, 0.45: 3, 1.3: 1}) if sustained else 0,
            release_seconds=log_uniform(rng, *releases),
            finger_noise=log_uniform(rng, 0.02, 0.6) if not sustained and bernoulli(rng, 0.65) else 0,
            lead_in_share=categorical(rng, {0: 2 if sustained else 5, 0.7: 1}),
            touch_share=categorical(rng, {0: 4, 0.3: 1}) if fretted else 0,
            register_db=register_db,
        )


def perform(
    rng: Generator, notes: list[Note], voice: Voice, *, length: int, technique: Technique, vibrato: Vibrato = "usual"
) -> Labelled:
    """`length` samples of the notes."""
    style, played = _Style.random(rng, technique, vibrato), Labelled(np.zeros(length, np.float32))
    for note in notes:
        held_seconds = min(note.offset, length / RATE) - note.onset
        if held_seconds >= 0.03 and LOWEST <= note.midi <= HIGHEST:
            _play(rng, note, held_seconds, voice, style, played)
    return played


def _vibrato(rng: Generator, times: np.ndarray, style: _Style) -> np.ndarray:
    """In semitones. Its rate and its depth wander."""
    delay_seconds = rng.uniform(0.05, 0.5) if style.technique == "fretted" else rng.uniform(0, 0.15)
    growth = np.clip((times - delay_seconds) / rng.uniform(0.15, 0.5), 0, 1)
    phase_noise, depth_noise = smooth_noise(rng, len(times), period=300, rows=2) * rng.random()
    swing = np.sin(2 * np.pi * rng.uniform(4.2, 7) * times + rng.uniform(0, 6) + 0.6 * phase_noise)
    return style.vibrato_semitones * (swing + style.is_vibrato_upward) * growth * (1 + 0.2 * depth_noise)


def _pitch_curve(rng: Generator, note: Note, length: int, style: _Style) -> np.ndarray:
    """The MIDI pitch at each sample."""
    times = np.arange(length // _PITCH_STEP + 1) * _PITCH_STEP / RATE
    detuning = np.clip(style.tuning_semitones + rng.normal(0, 0.05), -_LARGEST_DETUNING, _LARGEST_DETUNING)
    midi = note.pitch_curve(note.onset + times) + detuning
    if not any(change.is_onset for change in note.changes):
        midi += _vibrato(rng, times, style)
    if style.technique == "fretted":  # a hard pluck starts sharp
        midi += log_uniform(rng, 0.01, 0.25) * np.exp(-times / rng.uniform(0.03, 0.15))
        midi += note.sharp_semitones * np.exp(-times / _SHARP_SECONDS)
    elif style.technique == "sustained":
        midi += 0.04 * smooth_noise(rng, len(times), period=120)
        if note.slurred_from is None:
            start = style.scoop_semitones * rng.normal(-0.4, 0.8)
        else:
            start = np.sign(note.slurred_from - note.midi) * rng.random()
        midi += start * np.exp(-times / log_uniform(rng, 0.008, 0.04))
    return np.repeat(midi.astype(np.float32), _PITCH_STEP)[:length]


def _play(rng: Generator, note: Note, held_seconds: float, voice: Voice, style: _Style, played: Labelled) -> None:
    release_seconds, sustained = style.release_seconds * rng.uniform(0.7, 1.3), style.technique == "sustained"
    length = int((held_seconds + _RELEASE_TIME_CONSTANTS * release_seconds) * RATE)
    sound = voice(note, _pitch_curve(rng, note, length, style))
    times, slurred = times_of(len(sound)), note.slurred_from is not None
    if note.muted:
        dull = lowpass(sound, to_hz(note.midi) * log_uniform(rng, 1, 12), order=2)
        sound = dull + rng.uniform(0, 0.4) * (sound - dull) * np.exp(-np.minimum(times / 0.015, 30))
        sound *= np.exp(-np.minimum(times / log_uniform(rng, 0.04, 0.2), 30))
    sound = sound * np.exp(np.minimum(held_seconds - times, 0) / release_seconds)
    sound *= np.minimum((times[-1] - times) / 0.03, 1)
    if slurred:
        sound *= np.minimum(times / (log_uniform(rng, 0.008, 0.06) if sustained else log_uniform(rng, 0.002, 0.015)), 1)
    if sustained and bernoulli(rng, 0.4):  # a crescendo or a diminuendo
        sound *= amplitude(rng.normal(0, 3) * np.minimum(times, 1.5))
    level = amplitude(note.gain_db) * (0.6 if slurred and not sustained else 1)
    register_gain = amplitude(style.register_db[note.midi])
    sound *= level * register_gain / attack_level(hop_levels(sound[: RATE // 4]))
    mix_in(played.audio, sound, at=note.onset)

    onset = note.onset + attack_seconds(sound)
    offset = note.onset + min(held_seconds + min(release_seconds, 0.02), times[-1] - 0.01)
    labels = _labels(note, hop_levels(sound) / register_gain, onset=onset, offset=offset)
    played.labels += labels
    if not slurred and bernoulli(rng, style.lead_in_share):
        lead_in(rng, played.audio, onset=onset, level=2 * level)
    if not slurred and labels and bernoulli(rng, style.touch_share) and len(sound) > RATE // 4:
        seconds = labels[0].uncertain_seconds = rng.uniform(0.025, 0.09)
        touch = lowpass(sound[RATE // 10 :][: int(seconds * RATE)], log_uniform(rng, 800, 4000), order=2)
        touch *= np.minimum(times[: len(touch)] / rng.uniform(0.002, 0.02), 1) * amplitude(rng.uniform(-36, -18))
        mix_in(played.audio, touch, at=note.onset - seconds)
    if style.finger_noise:
        _add_handling_noise(rng, played.audio, note, style, level)


def _add_handling_noise(rng: Generator, audio: np.ndarray, note: Note, style: _Style, level: float) -> None:
    """The pick or the key sounds before the string does, and the hand or the damper afterwards."""
    hammer_ons = [change.start for change in note.changes if change.is_onset]
    for moment in (note.onset - log_uniform(rng, 0.005, 0.07), note.offset, *hammer_ons):
        if bernoulli(rng, 0.4):
            continue
        low_hz, high_hz = log_uniform(rng, 80, 2000), log_uniform(rng, 500, 7000)
        noise = burst(rng, log_uniform(rng, 0.001, 0.02), low_hz=low_hz, high_hz=high_hz)
        if style.technique == "keyed":
            noise = 0.4 * thud(rng)
        mix_in(audio, noise * style.finger_noise * rng.random() * level, at=moment)


def _labels(note: Note, envelope: np.ndarray, *, onset: float, offset: float) -> list[Label]:
    """A label for each pitch that the note passes through. `envelope` starts at the note's own onset."""
    starts = [(onset, note.midi, True)]
    for change in note.changes:
        before, target = starts[-1][1], round(change.midi)
        if change.is_onset:
            starts.append((change.start + _ARRIVAL_SHARE * change.seconds, target, True))
            continue
        times = change.start + np.arange(0, change.seconds + HOP_SECONDS, HOP_SECONDS / 2)
        for time, midi in zip(times, np.round(note.pitch_curve(times)), strict=True):
            if midi != before:
                before = int(midi)
                starts.append((time, before, False))
    labels = []
    for (start, midi, is_onset), (end, _, _) in pairwise([*starts, (offset, 0, False)]):
        own = envelope[int((start - note.onset) * RATE / HOP) :]
        if start < min(end, offset) and LOWEST <= midi <= HIGHEST and len(own):
            labels.append(Label(start, min(end, offset), midi, peak_db(attack_level(own)), own, is_onset=is_onset))
    return labels
