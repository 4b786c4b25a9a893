"""Adds up how the events compare with the labels. docs/reference/detectors.md defines the figures."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import SupportsFloat

import mir_eval
import numpy as np

from .labels import Labels
from .trial import Trial

_EARLIEST_SECONDS, _LATEST_SECONDS = -0.05, 0.15  # when a note-on may be sent, from the true onset
_CHORD_STEP_SECONDS = 0.05
_CHORD_RULES = ("root", "majmin", "sevenths")
_STALE_SECONDS = 0.05  # a reading that is further from a labelled frame does not count
_PITCH_TOLERANCE_CENTS = 50


class Tally:
    """Accumulates note, chord and pitch metrics over clips, with mir_eval."""

    def __init__(self) -> None:
        self.clips = 0
        self._seconds = self._processor_seconds = self._note_seconds = 0.0
        self._counts: Counter[str] = Counter()
        self._latencies: list[float] = []
        self._chords: list[tuple[str, str]] = []
        self._cents: list[float] = []

    def add(self, labels: Labels, trial: Trial) -> None:
        self.clips += 1
        self._seconds += trial.seconds
        self._processor_seconds += trial.processor_seconds
        if labels.notes is not None:
            self._add_notes(labels.notes, trial)
        if labels.chords is not None:
            self._add_chords(labels.chords, trial)
        if labels.f0 is not None and trial.is_live:
            self._add_f0(labels.f0, trial)

    def figures(self) -> dict[str, float]:
        counts = self._counts
        hits = counts["hits"]
        figures: dict[str, SupportsFloat] = {"clips": self.clips, "seconds": self._seconds}
        if counts["true"]:
            either = counts["true"] + counts["found"]
            figures |= {
                "f": 2 * hits / either,
                "precision": hits / max(counts["found"], 1),
                "recall": hits / counts["true"],
            }
            figures |= {"f_onset": 2 * counts["onset"] / either, "f_with_offset": 2 * counts["whole"] / either}
        if self._latencies:
            figures |= {
                "median_ms": 1000 * np.median(self._latencies),
                "p90_ms": 1000 * np.percentile(self._latencies, 90),
            }
        if self._note_seconds:
            figures["false_per_min"] = 60 * (counts["found"] - hits) / self._note_seconds
        if self._chords:
            for rule in _CHORD_RULES:
                right = getattr(mir_eval.chord, rule)(*zip(*self._chords, strict=True))
                if (comparable := right >= 0).any():
                    figures[rule] = right[comparable].mean()
        if self._cents:
            figures["f0_within_50_cents"] = np.mean(np.array(self._cents) <= _PITCH_TOLERANCE_CENTS)
        figures["core_share"] = self._processor_seconds / (self._seconds or 1)
        return {name: round(float(value), 4) for name, value in figures.items()}

    def _add_notes(self, notes: list[list[float]], trial: Trial) -> None:
        rows = trial.notes
        self._note_seconds += trial.seconds
        self._counts.update(true=len(notes), found=len(rows))
        if not notes or not rows:
            return
        true, found = np.array(notes), np.array(rows)
        middle = (_EARLIEST_SECONDS + _LATEST_SECONDS) / 2

        def match(intervals: np.ndarray, **tolerances: float | None) -> list[tuple[int, int]]:
            true_hz, found_hz = (mir_eval.util.midi_to_hz(table[:, 2]) for table in (true, found))
            with warnings.catch_warnings(action="ignore"):
                return list(mir_eval.transcription.match_notes(true[:, :2], true_hz, intervals, found_hz, **tolerances))

        hits = by_onset = match(found[:, :2], offset_ratio=None)
        if trial.is_live:
            sent = found[:, 3:] + np.array([-middle, 1])
            hits = match(sent, onset_tolerance=_LATEST_SECONDS - middle, offset_ratio=None)
            self._latencies += [found[j, 3] - true[i, 0] for i, j in hits]
        self._counts.update(hits=len(hits), onset=len(by_onset), whole=len(match(found[:, :2])))

    def _add_chords(self, chords: list[tuple[float, float, str]], trial: Trial) -> None:
        labels = ["N", *(label for _, label in trial.chords)]
        times = [seconds for seconds, _ in trial.chords]
        for start, end, label in chords:
            moments = np.arange(max(start, 0) + _CHORD_STEP_SECONDS / 2, min(end, trial.seconds), _CHORD_STEP_SECONDS)
            self._chords += [(label, labels[shown]) for shown in np.searchsorted(times, moments, "right")]

    def _add_f0(self, frames: list[list[float]], trial: Trial) -> None:
        readings = np.array([(-1, 1), *trial.pitches])
        for time, hz in frames:
            if hz > 0:
                read_time, read_hz = readings[np.abs(readings[:, 0] - time).argmin()]
                self._cents.append(
                    abs(1200 * np.log2(read_hz / hz)) if abs(read_time - time) <= _STALE_SECONDS else np.inf
                )
