"""Compares what `listen` and `transcribe` give with a take's labels. docs/internals/accuracy.md defines the figures."""

from collections.abc import Iterable
from itertools import pairwise

import mir_eval
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from .corpus import Take

LIVE_WINDOW_SECONDS, FILE_WINDOW_SECONDS = (-0.05, 0.15), (-0.05, 0.05)
TOLERANCE_SEMITONES, ROUNDING = 0.5, 5e-5
OFFSET_RATIO = 0.2
CHORD_STEP_SECONDS = 0.05
FEWEST_VELOCITIES = 10

Notes = list[tuple]  # each a start, an end, a MIDI pitch and a velocity
Changes = list[tuple[float, str]]  # each a time and a Harte label


def sent_notes(events: Iterable) -> Notes:
    """When each note-on and its note-off were sent, its note and its velocity."""
    started, notes = {}, []
    for event in events:
        if event.type == "note_on":
            started[event.note] = event
        elif event.type == "note_off":
            on = started.pop(event.note)
            notes.append((on.at, event.at, on.note, on.velocity))
    return notes


def matches(labels: Notes, notes: Notes, window_seconds: tuple[float, float]) -> np.ndarray:
    """For each label, the index of a note that starts in the window round it, within 50 cents, or -1."""
    true, found = np.reshape(labels, (-1, 1, 4)), np.reshape(notes, (1, -1, 4))
    lateness, detuning = found[..., 0] - true[..., 0], found[..., 2] - true[..., 2]
    is_in_time = np.abs(lateness - np.mean(window_seconds)) <= np.ptp(window_seconds) / 2 + ROUNDING
    return maximum_bipartite_matching(csr_array(is_in_time & (np.abs(detuning) <= TOLERANCE_SEMITONES)), "column")


def seconds_right(labels: Notes, notes: Notes) -> float:
    """For how long the right note sounds."""
    true, found = np.reshape(labels, (-1, 1, 4)), np.reshape(notes, (1, -1, 4))
    overlaps = np.minimum(true[..., 1], found[..., 1]) - np.maximum(true[..., 0], found[..., 0])
    return float(overlaps[(overlaps > 0) & (np.abs(true[..., 2] - found[..., 2]) <= TOLERANCE_SEMITONES)].sum())


def note_figures(takes: list[Take], found: list[Notes], *, live: bool) -> dict[str, float]:
    """The figures of all the takes together. Those with no labels have only `false_per_min`."""
    window = LIVE_WINDOW_SECONDS if live else FILE_WINDOW_SECONDS
    by_take = []
    for take, notes in zip(takes, found, strict=True):
        paired = zip(take.labels, matches(take.labels, notes, window), strict=True)
        by_take.append(np.reshape([(label, notes[index]) for label, index in paired if index >= 0], (-1, 2, 4)))
    true, hits = np.concatenate(by_take).transpose(1, 0, 2)
    found_count, true_count = sum(map(len, found)), sum(len(take.labels) for take in takes)
    figures = {"false_per_min": (found_count - len(hits)) / sum(take.minutes for take in takes)}
    if not true_count:
        return figures
    tolerances = np.maximum(np.ptp(window) / 2, OFFSET_RATIO * (true[:, 1] - true[:, 0]))
    whole_count = np.sum(np.abs(hits[:, 1] - true[:, 1] - np.mean(window)) <= tolerances)
    figures |= {
        "f": 2 * len(hits) / (found_count + true_count),
        "recall": len(hits) / true_count,
        "f_with_offset": 2 * whole_count / (found_count + true_count),
    }
    if live:
        latencies_ms = 1000 * (hits[:, 0] - true[:, 0]) if len(hits) else [1000 * window[1]]
        figures["median_ms"], figures["p90_ms"] = np.percentile(latencies_ms, [50, 90])
        figures["mean_ms"] = np.mean(latencies_ms)
        labelled_seconds = sum(end - start for take in takes for start, end, *_ in take.labels)
        figures["time_right"] = sum(map(seconds_right, [take.labels for take in takes], found)) / labelled_seconds
    if true[:, 3].any():
        velocities = [pairs[..., 3].T for pairs in by_take if len(pairs) >= FEWEST_VELOCITIES]
        figures["velocity_r"] = np.mean([np.corrcoef(both)[0, 1] for both in velocities])
    return {name: float(value) for name, value in figures.items()}


def chord_figures(takes: list[Take], found: list[Changes]) -> dict[str, float]:
    """The share of the labelled time with the right chord, and how often the chord changes."""
    true, shown = [], []
    for take, changes in zip(takes, found, strict=True):
        times, labels = zip((-1, "N"), *changes, strict=True)
        for start, end, chord in take.labels:
            moments = np.arange(start + CHORD_STEP_SECONDS / 2, end, CHORD_STEP_SECONDS)
            true += [chord] * len(moments)
            shown += [labels[index - 1] for index in np.searchsorted(times, moments, "right")]
    pairs, counts = np.unique([true, shown], axis=1, return_counts=True)
    figures = {"changes_per_min": sum(a != b for a, b in pairwise(shown)) / sum(take.minutes for take in takes)}
    for rule in ("majmin", "sevenths"):
        marks = getattr(mir_eval.chord, rule)(*pairs.tolist())
        figures[rule] = float(np.average(marks, weights=counts * (marks >= 0)))
    return figures
