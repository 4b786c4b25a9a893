"""Draws takes of every kind, and labels their onsets for the network."""

from __future__ import annotations

import math
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from tonewire.engines.rhythm.networks import INTERVALS, METERS, PHASES, TEMPOS_BPM
from tonewire.engines.rhythm.onset_features import onset_features
from tonewire.engines.rhythm.onsets import onset_groups
from tonewire.engines.theory.meters import QUARTER, Meter

from ..runtime import cached
from . import arranging
from .playing import Take, guitar_take, play
from .scores import Piece, read_chorales, read_movements, read_songs, read_tunes, without_test_tunes

# The share of each kind of take, for each network.
KINDS = {
    "line": {"tune": 0.77, "syncopated": 0.08, "top_part": 0.08, "guitar_solo": 0.07},
    "texture": {
        "for_piano": 0.44, "reduced": 0.24, "chorale": 0.02, "accompanied": 0.09, "in_canon": 0.08, "strummed": 0.05,
        "guitar_comp": 0.03, "guitar_solo": 0.02, "tune": 0.03,
    },
}  # fmt: skip
UNKNOWN = -1
LABELS = ("meter", "downbeat", "joined", "phase", "interval", "tempo")
_VALIDATION_EVERY = 8  # one work in so many
_VALIDATION_PLAYER = "02"
_SLOWEST_EVEN_BPM = 70
_SLOWEST_BPM, _FASTEST_BPM = 36, 220
_SHORTEST_USUAL_SECONDS = 0.065
_WALTZ_SHARE, _SONG_SHARE, _DOUBLE_BAR_SHARE = 0.13, 0.3, 0.15  # of the tunes
_SLOW_MOVEMENT_SHARE, _SCHERZO_SHARE = 0.2, 0.25
_REBARRED_SHARE, _MARKED_TEMPO_SHARE = 0.2, 0.5  # of the songs and the movements
_PIANO_KINDS = ("for_piano", "reduced", "chorale", "accompanied", "in_canon")
_METER_BALANCE = 0.4  # the power of its share by which a rare meter is drawn more often
_USABLE_METERS = {Meter(*each) for each in ((2, 2), (3, 2), (6, 4), (9, 4))} | set(METERS)


@dataclass(frozen=True)
class Material:
    """What takes are drawn from, with the probability of each piece."""

    tunes: tuple[list[Piece], np.ndarray]
    chorales: tuple[list[Piece], np.ndarray]
    movements: tuple[list[Piece], np.ndarray]
    piano: tuple[list[Piece], np.ndarray]  # those movements that are for it
    songs: tuple[list[Piece], np.ndarray]
    guitar: list[Path]


def read_material(corpus: Path, work: Path, *, validation: bool) -> Material:
    """Return the works and the guitarists of one side of the split."""

    def weighted(pieces: list[Piece], length_power: float) -> tuple[list[Piece], np.ndarray]:
        pieces = [piece for piece in pieces if piece.meter in _USABLE_METERS]
        pieces = [piece for piece in pieces if (zlib.crc32(piece.work.encode()) % _VALIDATION_EVERY == 0) == validation]
        counts = Counter(piece.meter for piece in pieces)
        weights = np.array([len(each.notes) ** length_power / counts[each.meter] ** _METER_BALANCE for each in pieces])
        return pieces, weights / weights.sum()

    takes = sorted(corpus.glob("train/fingerings/*.score.csv"))
    tunes, chorales, movements, songs = cached(work / "pieces.pkl", _read_pieces, corpus, work)
    return Material(
        weighted(tunes, 0),
        weighted(chorales, 0),
        weighted(movements, 0.7),
        weighted([piece for piece in movements if max(note.part for note in piece.notes) == 1], 0.7),
        weighted(songs, 0.5),
        [path for path in takes if path.name.startswith(_VALIDATION_PLAYER) == validation],
    )


def draw_take(material: Material, kind: str, rng: Generator) -> Take:
    """Return a random take of one of `KINDS`."""
    if kind.startswith("guitar"):
        paths = [path for path in material.guitar if kind.removeprefix("guitar") in path.name]
        return guitar_take(paths[rng.integers(len(paths))], rng, rng.uniform(0.85, 1.15))
    if kind in ("for_piano", "reduced", "top_part"):
        piece = drawn(material.songs if kind == "for_piano" else material.movements, rng)
        piece = arranging.excerpt(piece, int(rng.integers(60, 220)), rng, from_start=rng.random() < 0.15)
    else:
        piece = drawn(material.chorales, rng) if kind == "chorale" else draw_tune(material, rng)
        piece = arranging.excerpt(piece, int(rng.integers(24, 130)), rng, from_start=rng.random() < 0.9)
    if kind in ("accompanied", "strummed") and piece.meter == Meter(6, 8) and rng.random() < _DOUBLE_BAR_SHARE:
        piece = arranging.in_double_bars(piece)
    if kind != "tune":
        piece = getattr(arranging, "reduced" if kind == "chorale" else kind)(piece, rng)
    if kind in ("for_piano", "reduced") and rng.random() < _REBARRED_SHARE:
        piece = arranging.rebarred(piece, rng)
    if kind in _PIANO_KINDS:
        return at_the_piano(arranging.trimmed(piece, rng) if rng.random() < 0.7 else piece, rng)
    rubato = rng.uniform(0, 0.6) * (rng.random() < 0.25)
    may_swing = piece.meter.upper == 4 and all(note.start % 12 == 0 for note in piece.notes)
    swing = may_swing and rng.random() < 0.15
    return play(piece, likely_tempo(piece, rng, is_piano=False), rng, rubato=rubato, is_piano=False, swing=swing)


def at_the_piano(piece: Piece, rng: Generator) -> Take:
    """Return a piece as a random pianist plays it."""
    quarter_bpm = likely_tempo(piece, rng, is_piano=True)
    return play(piece, quarter_bpm, rng, rubato=1.6 * rng.beta(1.3, 2.4), is_piano=True)


def labelled(take: Take, network: str) -> tuple[np.ndarray, np.ndarray]:
    """Return each onset's features, and its class for each of `LABELS`."""
    groups = onset_groups(take.notes)
    sizes = np.array([len(group) for group in groups])
    written = np.array(take.ticks)[np.cumsum(sizes) - sizes // 2 - 1]
    meter, scale = counted_meter(take.piece.meter, take.quarter_bpm)
    ticks = np.round(written * scale, 2)
    intervals = np.append(np.diff(ticks), np.nan)
    bpm = take.quarter_bpm * scale * QUARTER / meter.beat
    labels = [
        np.full(len(ticks), METERS.index(meter)),
        np.where(np.isnan(ticks), UNKNOWN, ticks % meter.bar == 0),
        np.where(np.isnan(intervals), UNKNOWN, intervals <= 0),
        _classes(ticks % meter.beat, PHASES),
        _classes(np.where(intervals > 0, intervals, np.nan), INTERVALS),
        np.full(len(ticks), np.abs(np.log(TEMPOS_BPM / bpm)).argmin()),
    ]
    return onset_features(groups, network).astype(np.float16), np.column_stack(labels).astype(np.int8)


def counted_meter(meter: Meter, quarter_bpm: float) -> tuple[Meter, float]:
    """Return which of the network's meters a listener would count in, and by what that multiplies the note values."""
    if meter.upper == 3:
        is_one_in_a_bar = quarter_bpm * meter.lower / 4 > _FASTEST_BPM
        return (Meter(3, 8), meter.lower / 8) if is_one_in_a_bar else (Meter(3, 4), meter.lower / 4)
    if meter.is_compound:
        return Meter(meter.upper, 8), meter.lower / 8
    scale = 2.0 ** -math.floor(math.log2(quarter_bpm / _SLOWEST_EVEN_BPM))
    scale = max(scale, 2 * QUARTER / meter.bar)
    return Meter(min(round(meter.bar * scale / QUARTER), 4), 4), scale


def _read_pieces(corpus: Path, work: Path) -> tuple[list[Piece], ...]:
    return (
        without_test_tunes(cached(work / "tunes.pkl", read_tunes), corpus / "dev"),
        without_test_tunes(cached(work / "chorales.pkl", read_chorales), corpus / "dev"),
        cached(work / "movements.pkl", read_movements),
        cached(work / "songs.pkl", read_songs, corpus / "train/lieder"),
    )


def drawn(weighted: tuple[list[Piece], np.ndarray], rng: Generator) -> Piece:
    pieces, probabilities = weighted
    return pieces[rng.choice(len(pieces), p=probabilities)]


def draw_tune(material: Material, rng: Generator) -> Piece:
    """Return a tune. The collections are mostly of jigs and reels, so some are made into waltzes and songs."""
    is_waltz = rng.random() < _WALTZ_SHARE
    piece = drawn(material.tunes, rng)
    while is_waltz and piece.meter != Meter(6, 8):
        piece = drawn(material.tunes, rng)
    if is_waltz:
        piece = arranging.as_waltz(piece)
    return arranging.simplified(piece, rng) if is_waltz or rng.random() < _SONG_SHARE else piece


def _classes(values: np.ndarray, known: tuple[int, ...]) -> np.ndarray:
    matches = values[:, None] == np.array(known)
    return np.select([np.isnan(values), matches.any(axis=1)], [UNKNOWN, matches.argmax(axis=1)], len(known))


def likely_tempo(piece: Piece, rng: Generator, *, is_piano: bool) -> float:
    """Return a tempo, in quarters a minute, at which the piece's shorter notes go at a likely speed."""
    intervals = np.diff(piece.starts) / QUARTER
    short = float(np.quantile(intervals, 0.3, method="lower")) if len(intervals) else 1
    is_learner = not is_piano and rng.random() < 0.35  # who takes any tune at much the same tempo
    typical_bpm = 110 if is_learner else 165 * short**0.38
    if is_piano and piece.quarter_bpm and rng.random() < _MARKED_TEMPO_SHARE:
        typical_bpm = piece.quarter_bpm
    elif is_piano and rng.random() < _SLOW_MOVEMENT_SHARE:
        typical_bpm /= 2
    elif is_piano and piece.meter == Meter(3, 4) and rng.random() < _SCHERZO_SHARE:
        typical_bpm *= 1.8
    fastest = min(330 if is_piano else _FASTEST_BPM, 60 * short / _SHORTEST_USUAL_SECONDS)
    candidates = typical_bpm * np.exp(rng.normal(0, 0.35, 10))
    return next((bpm for bpm in candidates.tolist() if _SLOWEST_BPM < bpm < fastest), min(typical_bpm, fastest))
