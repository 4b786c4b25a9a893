"""Labelled clips, each made from its seed alone."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from tonewire.engines.dsp.resample import HOP, RATE
from tonewire.engines.neural.features import NOTES, SPAN, Planes
from tonewire.engines.neural.layout import (
    AGE,
    BEGAN_SECONDS,
    FRESH,
    FRESH_SECONDS,
    OUTPUTS,
    POLY,
    SOLO,
    SOUNDING,
    VOICE,
)

from . import breath, noises, players, scores, shaping
from .bank import Bank, Sample
from .chance import between, happens, pick, spread
from .players import Label

HOPS = 448
COUNT = HOPS * HOP
SECONDS = COUNT / RATE
RINGING = {"piano": 4, "keys": 1, "guitar": 3.5, "plucked": 2, "bass": 4}
SUSTAINED = {"bowed": 5, "brass": 3.5, "reed": 4, "flute": 2.2, "organ": 0.8, "choir": 0.7}
# kind: its share of the clips, and how much the SOLO, POLY and VOICE outputs learn from it
KINDS = {
    "ringing": (15, (1, 1, 0)),
    "string": (9, (1, 1, 0)),
    "sustained": (21, (1, 0.5, 0.1)),
    "blown": (11, (1, 0.5, 0.1)),
    "sung": (9, (0.5, 0.2, 1)),
    "strummed": (10, (0.1, 1, 0)),
    "piano": (9, (0.05, 1, 0)),
    "recorded": (5, (1, 1, 0)),
    "noise": (8, (1, 1, 1)),
}
# The second stage adds what the first is fooled by, and the plain tones that rumble and hum must not hide.
HARDER_KINDS = KINDS | {
    "wavering": (12, (1, 0.5, 0.3)),
    "unsteady": (7, (1, 0.3, 0)),
    "scooped": (7, (1, 0.3, 0.5)),
    "syllables": (10, (0.4, 0.1, 1)),
    "rumble": (6, (1, 1, 1)),
    "pure": (6, (1, 1, 0.3)),
    "recorded": (8, (1, 1, 0)),
}
Take = tuple[np.ndarray, list[Label]]


@dataclass
class Clip:
    planes: np.ndarray  # (hops, WIDTH)
    targets: np.ndarray  # (hops, notes, OUTPUTS)
    weights: np.ndarray  # the same shape; 0 where either answer would do


def read_takes(folder: Path) -> list[Take]:
    takes = []
    for table in sorted(folder.rglob("*.notes.csv")):
        audio, rate = soundfile.read(table.with_name(table.name.replace(".notes.csv", ".ogg")), dtype="float32")
        with table.open() as rows:
            notes = [(float(r["onset"]), float(r["offset"]), float(r["midi"])) for r in csv.DictReader(rows)]
        labels = [Label(onset, offset, round(midi), np.ones(1)) for onset, offset, midi in notes]
        takes.append((soxr.resample(audio, rate, RATE), labels))
    return takes


class Studio:
    def __init__(self, bank: Bank, takes: list[Take], kinds: dict = KINDS) -> None:
        self.bank, self.takes, self.kinds = bank, takes, kinds

    def clip(self, seed: tuple[int, ...]) -> Clip:
        rng = np.random.default_rng(seed)
        audio, labels, trust = self.take(rng)
        heard, rows = planes_of(rng, audio, labels)
        return Clip(rows, *(part[heard] for part in _answers(labels, trust)))

    def take(self, rng: Generator) -> tuple[np.ndarray, list[Label], tuple[float, float, float]]:
        kind = pick(rng, {kind: share for kind, (share, _) in self.kinds.items()})
        return *self.record(rng, *self.play(rng, kind), real=kind in ("recorded", "rumble")), self.kinds[kind][1]

    def record(self, rng: Generator, audio: np.ndarray, labels: list[Label], *, real: bool = False) -> Take:
        """The performance as a microphone in a noisy room would catch it."""
        loudness = players.hop_levels(audio).max() + 1e-6
        if labels and happens(rng, 0.15):
            audio = audio + noises.clatter(rng, COUNT, self.bank, 1.5) * loudness * spread(rng, 0.05, 1)
        if happens(rng, 0.3 if real else 0.5):
            audio = shaping.body(rng, audio)
        if happens(rng, 0.3 if real else 0.7):
            audio = shaping.room(rng, audio, between(rng, -24, 3))
        audio = shaping.microphone(rng, audio)
        audio = audio / (players.hop_levels(audio).max() + 1e-9)
        floor = 10 ** (between(rng, -70, -20) / 20) if labels or real else spread(rng, 0.003, 10)
        noise = noises.background(rng, COUNT) * floor
        audio = audio + noise * happens(rng, 0.93)
        if labels and happens(rng, 0.3):
            _cut_rests(rng, audio, labels)
        for label in labels:
            audible = np.flatnonzero(label.levels > max(0.01 * label.levels.max(), 0.3 * floor * loudness))
            if not real and len(audible):
                label.offset = min(label.offset, label.onset + (audible[-1] + 4) * HOP / RATE)
        return (audio * spread(rng, 0.003, 0.3)).astype(np.float32), labels

    def play(self, rng: Generator, kind: str) -> Take:
        if kind == "noise":
            return noises.clatter(rng, COUNT, self.bank, spread(rng, 0.5, 10)), []
        if kind == "rumble":
            return noises.rumble(rng, COUNT), []
        if kind == "pure":
            notes = scores.melody(rng, SECONDS, *pick(rng, {(21, 50): 3, (40, 108): 1.5}), rings=False, apart=0.65)
            for note in notes:
                note.slurred_from = None
            return players.perform(rng, notes, players.oscillator(rng), COUNT, rings=True, fretted=False)
        if kind == "wavering":
            audio, labels = self.long_notes(rng)
            return shaping.waver(rng, audio), labels
        if kind == "unsteady":
            audio, labels = self.play(rng, pick(rng, {"sustained": 3, "blown": 1}))
            return _unsettle(rng, audio, labels), labels
        if kind == "scooped":
            notes = scores.single_notes(rng, SECONDS, *pick(rng, {(28, 55): 1, (36, 72): 2}))
            audio, labels = pick(rng, {breath.sing: 3, breath.blow: 1})(rng, notes, COUNT)
            return _scoop(rng, audio, labels), labels
        if kind == "rebowed":
            samples = self.instrument(rng, pick(rng, {"bowed": 5, "flute": 1, "reed": 1, "brass": 1}))
            low = int(rng.uniform(samples[0].midi, max(samples[-1].midi - 12, samples[0].midi)))
            notes, voice = scores.repeats(rng, SECONDS, low, low + 12), players.sampler(rng, samples, False)
            return players.perform(rng, notes, voice, COUNT, rings=False, fretted=False, lingers=True)
        if kind == "syllables":
            low = int(rng.integers(40, 66))
            return breath.sing(rng, scores.syllables(rng, SECONDS, low, low + 16), COUNT, plainly=True)
        if kind == "recorded":
            return self.excerpt(rng)
        if kind == "blown":
            low = pick(rng, {21: 2, 34: 2, 46: 2.5, 55: 2.5, 72: 1.2})
            return breath.blow(rng, scores.melody(rng, SECONDS, low, low + 36, rings=False), COUNT)
        if kind == "sung":
            low = int(rng.integers(36, 64))
            return breath.sing(rng, scores.melody(rng, SECONDS, low, low + 20, rings=False, apart=0.15), COUNT)
        family = pick(rng, {
            "ringing": RINGING, "sustained": SUSTAINED, "string": {"string": 1},
            "strummed": {"guitar": 3, "string": 2}, "piano": {"piano": 7, "string": 1, "keys": 0.7, "organ": 0.7},
        }[kind])  # fmt: skip
        rings = family not in SUSTAINED
        if family == "string":
            voice, (low, high) = players.string(rng), pick(rng, {(21, 108): 2, (21, 50): 2, (38, 86): 3})
        else:
            samples = self.instrument(rng, family)
            voice, low, high = players.sampler(rng, samples, rings), round(samples[0].midi), round(samples[-1].midi)
        if kind == "strummed":
            notes = scores.strumming(rng, SECONDS)
        elif kind == "piano":
            notes = scores.two_hands(rng, SECONDS, low, max(high, low + 50))
        else:
            notes = scores.melody(rng, SECONDS, low, high, rings=rings)
        notes = [note for note in notes if NOTES[0] <= note.midi <= NOTES[-1]]
        fretted = rings and kind != "piano" and family not in ("piano", "keys")
        for note in notes if rings and not fretted else []:
            note.slurred_from = None
        return players.perform(rng, notes, voice, COUNT, rings=rings, fretted=fretted)

    def instrument(self, rng: Generator, family: str) -> list[Sample]:
        instruments = self.bank.instruments[family]
        return instruments[rng.integers(len(instruments))]

    def long_notes(self, rng: Generator) -> Take:
        samples = self.instrument(rng, pick(rng, {"flute": 3, "bowed": 2, "reed": 1, "brass": 1, "choir": 1}))
        first, second = between(rng, 0.05, 0.4), between(rng, 1.7, 3)
        spans = ((first, second - between(rng, 0.02, 0.4)), (second, SECONDS))
        notes = [scores.Note(*span, min(round(rng.choice([x.midi for x in samples])), NOTES[-1])) for span in spans]
        if happens(rng, 0.4):
            return (breath.sing if notes[0].midi < 60 > notes[1].midi else breath.blow)(rng, notes, COUNT)
        return players.perform(rng, notes, players.sampler(rng, samples, False), COUNT, rings=False, fretted=False)

    def excerpt(self, rng: Generator) -> Take:
        """Part of a real take, played faster or slower to move its pitch."""
        audio, labels = self.takes[rng.integers(len(self.takes))]
        semitones = int(rng.integers(-6, 8))
        speed = 2 ** ((semitones + between(rng, -0.3, 0.1)) / 12)
        length = int(COUNT * speed) + 64
        start = int(rng.integers(len(audio) - length))
        part = soxr.resample(audio[start : start + length], RATE * speed, RATE)[:COUNT]
        moved = [
            Label((x.onset - start / RATE) / speed, (x.offset - start / RATE) / speed, x.midi + semitones, x.levels)
            for x in labels
        ]
        inside = [label for label in moved if label.offset > 0 and label.onset < SECONDS]
        for label in inside:
            label.onset = max(label.onset, 0)
        return part, inside


def _unsettle(rng: Generator, audio: np.ndarray, labels: list[Label]) -> np.ndarray:
    """After a rest, a lip may find its note from a semitone away, and a bow or a breath may ring the body first."""
    t, semitones, free = np.arange(COUNT) / RATE, np.zeros(COUNT), 0.0
    for label in labels:
        if label.onset > free and happens(rng, 0.5):
            since = np.abs(t - label.onset + 0.005)
            semitones += rng.normal(0, 1.2) * np.exp(-((since / between(rng, 0.012, 0.035)) ** 2))
        elif label.onset > free:
            noises.lead_in(rng, audio, label.onset, 4 * label.levels.max())
        free = label.offset + 0.1
    return _bent(audio, semitones)


def _scoop(rng: Generator, audio: np.ndarray, labels: list[Label]) -> np.ndarray:
    """A voice or a horn may slide up to its note from as far as a fourth below."""
    t, semitones = np.arange(COUNT) / RATE, np.zeros(COUNT)
    for label in labels:
        since, depth, seconds = t - label.onset, between(rng, -1, 5), spread(rng, 0.025, 0.09)
        semitones -= depth * np.exp(-((np.maximum(since, 0) / seconds) ** 1.5)) * (since > -0.01)
    moved = np.cumsum(2 ** (semitones / 12)) / RATE
    for label in labels:
        label.onset, label.offset = np.interp([label.onset, label.offset], moved, t)
    return _bent(audio, semitones)


def _bent(audio: np.ndarray, semitones: np.ndarray) -> np.ndarray:
    places = 4 * (np.cumsum(2 ** (semitones / 12)) - 1)
    return np.interp(places, np.arange(4 * COUNT), soxr.resample(audio, RATE, 4 * RATE))


def _cut_rests(rng: Generator, audio: np.ndarray, labels: list[Label]) -> None:
    """Silence between the notes, as an edit or a noise gate leaves it."""
    free = 0.0
    for label in sorted(labels, key=lambda label: label.onset):
        start, end = int(free * RATE), int((label.onset - spread(rng, 0.003, 0.25)) * RATE)
        if end - start > 400:
            audio[start:end] *= np.maximum(1 - np.arange(end - start) / 400, 0) * (free > 0)
        free = max(free, label.offset + 0.02)


def frames_of(audio: np.ndarray, span: int) -> np.ndarray:
    return sliding_window_view(np.pad(audio, (span - HOP, 0)), span)[::HOP]


def planes_of(rng: Generator, audio: np.ndarray, labels: list[Label]) -> tuple[np.ndarray, np.ndarray]:
    """The hops that the network hears, and what it sees at each."""
    frames, heard, planes = frames_of(audio, SPAN), _heard_hops(rng, labels), Planes(16)
    return heard, np.concatenate([planes(frames[hops]).copy() for hops in heard.reshape(-1, 16)])


def _heard_hops(rng: Generator, labels: list[Label]) -> np.ndarray:
    """Live, the network skips hops while nothing changes. It wakes for attacks, and for false alarms."""
    heard = np.arange(HOPS) % pick(rng, {1: 1, 2: 1, 3: 2.5}) == 0
    for onset in [label.onset for label in labels] + [0, *rng.uniform(0, SECONDS, 5)]:
        first = max(0, int(onset * RATE / HOP) + pick(rng, {-3: 1, -1: 1, 0: 3, 1: 1, 2: 0.5}))
        heard[first : first + rng.integers(15, 19)] = True
    hops = np.flatnonzero(heard)
    return hops[: len(hops) // 16 * 16]


def _answers(labels: list[Label], trust: tuple[float, float, float]) -> tuple[np.ndarray, np.ndarray]:
    targets = np.zeros((HOPS, len(NOTES), OUTPUTS), np.float32)
    weights = np.ones_like(targets)
    began = [SOLO, POLY, VOICE]
    weights[..., began], weights[..., AGE] = trust, 0
    now = (np.arange(HOPS) + 1) * HOP / RATE
    for label in sorted(labels, key=lambda label: label.onset):
        target, weight, age = targets[:, label.midi - NOTES[0]], weights[:, label.midi - NOTES[0]], now - label.onset
        young, held = (age > 0) & (age <= BEGAN_SECONDS), (age > 0) & (now <= label.offset)
        weight[np.ix_((age > BEGAN_SECONDS) & (age <= BEGAN_SECONDS + 0.03), began)] = 0
        weight[(age > FRESH_SECONDS) & (age <= FRESH_SECONDS + 0.012), FRESH] = 0
        weight[(now > label.offset) & (now <= label.offset + 0.05), SOUNDING] = 0
        target[np.ix_(young, began)], weight[np.ix_(young, began)] = 1, trust
        target[young, AGE], weight[young, AGE] = age[young] / BEGAN_SECONDS, 1
        target[young & (age <= FRESH_SECONDS), FRESH] = 1
        target[held, SOUNDING], weight[held, SOUNDING] = 1, 1
    return targets, weights
