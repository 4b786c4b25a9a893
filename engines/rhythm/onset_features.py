"""Describes each group of notes to the rhythm networks."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import Floats, moving_sum
from ..dsp.spectrum import Doubles
from ..theory.notes import MIDDLE_C
from .key_finding import key_by_profile
from .onsets import OnsetGroup, group_onset

_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.02, 4.0  # intervals and durations are clipped to these
# A quantity is given by its nearness, in octaves, to each of some values.
_INTERVALS_SECONDS, _INTERVAL_WIDTH = np.geomspace(0.04, 2.56, 13), 0.4
_RATIOS, _RATIO_WIDTH = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4, 6]), 0.22
# These count groups.
_NEIGHBOURS = 8  # on each side, with which a group is compared
_HARMONY_SPANS = (1, 3, 6)
_REPETITION_LAGS = (2, 3, 4, 6, 8)
_VELOCITY_UNIT = 12
_STEP_SEMITONES = 2
_HELD_SECONDS = 0.07  # a note that lasts so long past an onset is held through it
_PATTERN_LAGS, _PATTERN_NEIGHBOURS = (2, 3, 4, 6, 8, 9, 12, 16, 18, 24), 20
_HARMONY_SECONDS = (0.4, 0.9, 2.0)
_BASS_SEMITONES, _TUNE_SEMITONES = 4, 5  # a note that comes so near to an outer one carries on its line


def onset_features(groups: list[OnsetGroup], network: str) -> Floats:
    """Return the input of the network for a "line" or a "texture", of shape (groups, features)."""
    notes = [note for group in groups for note in group]
    key = key_by_profile(notes)
    rows = [(note.onset, note.key_offset, note.note, note.velocity) for note in notes]
    note_onsets, offsets, pitches, velocities = np.array(rows).T
    sizes = np.array([len(group) for group in groups])
    firsts, owners = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(groups)), sizes)
    by_pitch = np.lexsort((pitches, owners))
    bass, top = by_pitch[firsts], by_pitch[firsts + sizes - 1]

    onsets = np.array([group_onset(group) for group in groups])
    durations = _log_seconds(offsets - note_onsets)
    longest = np.maximum.reduceat(durations, firsts)
    intervals = np.append(_log_seconds(np.diff(onsets)), longest[-1])
    still_held = firsts - np.searchsorted(np.sort(offsets), onsets + _HELD_SECONDS)
    loudest = np.maximum.reduceat(velocities, firsts)
    chroma = np.zeros((len(groups), 12))
    degrees = (pitches.astype(int) - key.tonic) % 12
    chroma[owners, degrees] = 1
    positions = np.arange(len(groups))
    columns = [
        *_timing(intervals),
        *(np.clip(each - intervals, -3, 3) / 2 for each in (longest, durations[bass], durations[top])),
        _over_neighbours(longest),
        np.log(sizes),
        _over_neighbours(np.log(sizes)),
        np.clip(still_held, 0, 3) / 2,
        np.clip(_over_neighbours(loudest) / _VELOCITY_UNIT, -2, 2),
        *_melody(pitches[top]),
        *_melody(pitches[bass]),
        chroma,
        np.eye(12)[degrees[bass]],
        *(_harmonic_change(chroma, span) for span in _HARMONY_SPANS),
        np.full(len(groups), key.mode == "minor"),
        2 * (positions == 0),
        2 * (positions == len(groups) - 1),
    ]
    if network == "texture":
        columns += _texture(onsets, intervals, sizes, chroma, pitches[bass], pitches[top])
    return np.column_stack(columns).astype(np.float32)


def _texture(
    onsets: Doubles, intervals: Doubles, sizes: NDArray[np.int64], chroma: Doubles, bass: Doubles, top: Doubles
) -> list[Doubles]:
    """Describe what only several parts show: the outer ones' own rhythms, the harmonic rhythm, and figures."""
    figure = [intervals, np.log2(sizes), *(np.tanh(_steps(each) / 3) for each in (bass, top))]
    return [
        *((each - MIDDLE_C) / 24 for each in (bass, top)),
        *_own_rhythm(onsets, intervals, bass, _BASS_SEMITONES),
        *_own_rhythm(onsets, intervals, -top, _TUNE_SEMITONES),
        *(_harmonic_change_in(chroma, onsets, seconds) for seconds in _HARMONY_SECONDS),
        *_recurrence(np.column_stack(figure)),
        _recurrence(chroma / np.sqrt(sizes)[:, None])[1],
    ]


def _own_rhythm(onsets: Doubles, intervals: Doubles, pitches: Doubles, semitones: int) -> list[Doubles]:
    """Describe the time since the last pitch that is at most `semitones` above each one, and until the next."""
    times = []
    for direction in (-1, 1):
        others = np.add.outer(np.arange(len(onsets)), direction * np.arange(1, 2 * _NEIGHBOURS + 1))
        is_inside = (others >= 0) & (others < len(onsets))
        is_near = is_inside & (pitches.take(others, mode="clip") <= pitches[:, None] + semitones)
        seconds = np.abs(onsets.take(others, mode="clip") - onsets[:, None])
        times.append(_log_seconds(np.where(is_near, seconds, np.inf).min(axis=1)))
    since, until = times
    return [since / 2, until / 2, np.clip(until - intervals, 0, 4) / 2]


def _recurrence(rows: Doubles) -> tuple[Doubles, Doubles]:
    """Return how much better the rows recur at each lag than at the others: each row, and those round it."""

    def likeness_at(lag: int) -> Doubles:
        return np.asarray(np.exp(-np.abs(_earlier(rows, lag) - rows).sum(axis=1)))

    likeness = np.column_stack([(likeness_at(lag) + likeness_at(-lag)) / 2 for lag in _PATTERN_LAGS])
    likeness -= likeness.mean(axis=1, keepdims=True)
    return 2 * likeness, 3 * moving_sum(likeness, _PATTERN_NEIGHBOURS) / _PATTERN_NEIGHBOURS


def _log_seconds(seconds: Doubles) -> Doubles:
    return np.asarray(np.log2(np.clip(seconds, _SHORTEST_SECONDS, _LONGEST_SECONDS)))


def _earlier(values: Doubles, lag: int) -> Doubles:
    """Return the values `lag` places back, or the one at the edge."""
    return values.take(np.arange(-lag, len(values) - lag), axis=0, mode="clip")


def _steps(values: Doubles) -> Doubles:
    return values - _earlier(values, 1)


def _neighbours(values: Doubles) -> Doubles:
    """Return the values round each one, reflected at the edges."""
    last = len(values) - 1
    places = np.abs(np.arange(-_NEIGHBOURS, last + _NEIGHBOURS + 1))
    padded = values[np.maximum(last - np.abs(last - places), 0)]
    return np.asarray(padded[np.add.outer(np.arange(len(values)), np.arange(2 * _NEIGHBOURS + 1))])


def _over_neighbours(values: Doubles) -> Doubles:
    return np.asarray(values - _neighbours(values).mean(axis=1))


def _nearness(octaves: Doubles, values: Doubles, width: float) -> Doubles:
    return np.asarray(np.exp(-0.5 * ((octaves[:, None] - np.log2(values)) / width) ** 2))


def _timing(intervals: Doubles) -> list[Doubles]:
    """Describe the log intervals to the next onset: as they are, against the one before, and against their median."""
    change = _steps(intervals)
    over_median = intervals - np.median(_neighbours(intervals), axis=1)
    return [
        intervals / 2 + 1,
        np.tanh(3 * change),
        over_median / 2,
        _nearness(intervals, _INTERVALS_SECONDS, _INTERVAL_WIDTH),
        _nearness(change, _RATIOS, _RATIO_WIDTH),
        _nearness(over_median, _RATIOS, _RATIO_WIDTH),
    ]


def _melody(pitches: Doubles) -> list[NDArray[np.float64 | np.bool_]]:
    """Describe a line's height, its steps, and the lags at which its notes and its contour recur."""
    steps = _steps(pitches)
    return [
        np.clip(_over_neighbours(pitches) / 8, -2, 2),
        np.tanh(steps / 6),
        np.tanh((_earlier(pitches, -1) - pitches) / 6),
        steps == 0,
        np.abs(steps) > _STEP_SEMITONES,
        *(pitches == _earlier(pitches, lag) for lag in _REPETITION_LAGS),
        *(_neighbours(np.sign(steps) * _earlier(np.sign(steps), lag)).mean(axis=1) for lag in _REPETITION_LAGS),
    ]


def _harmonic_change(chroma: Doubles, span: int) -> Doubles:
    """Return the cosine distance between the pitch classes of `span` groups before each one, and as many from it."""
    places = np.arange(len(chroma))
    return _chroma_distance(chroma, places - span, places + span)


def _harmonic_change_in(chroma: Doubles, onsets: Doubles, seconds: float) -> Doubles:
    """Return the same for a span of time."""
    firsts = np.minimum(np.searchsorted(onsets, onsets - seconds), np.arange(len(onsets)) - 1)
    return _chroma_distance(chroma, firsts, np.searchsorted(onsets, onsets + seconds))


def _chroma_distance(chroma: Doubles, firsts: NDArray[np.int64], ends: NDArray[np.int64]) -> Doubles:
    totals = np.cumsum(np.vstack([np.zeros(12), chroma]), axis=0)
    before = totals[:-1] - totals.take(firsts, axis=0, mode="clip")
    after = totals.take(ends, axis=0, mode="clip") - totals[:-1]
    norms = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
    return np.asarray(1 - (before * after).sum(axis=1) / np.maximum(norms, 1))
