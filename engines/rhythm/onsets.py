"""Groups the notes that are played together, and describes each group to the rhythm network."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import Floats
from ..dsp.spectrum import Doubles
from ..transcription.performance import PlayedNote
from .key_finding import key_by_profile

OnsetGroup = list[PlayedNote]  # in order of time

_STRUM_GAP_SECONDS = 0.035  # the most between two strings
_STRUM_SECONDS = 0.1  # and from the first to the last
_LINE_EXCEPTIONS_SHARE = 0.15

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


def onset_groups(notes: list[PlayedNote]) -> list[OnsetGroup]:
    """Group the notes of each chord or strum. There is at least one note."""
    groups = [[notes[0]]]
    for note in notes[1:]:
        first, last = groups[-1][0], groups[-1][-1]
        if note.onset - last.onset > _STRUM_GAP_SECONDS or note.onset - first.onset > _STRUM_SECONDS:
            groups.append([])
        groups[-1].append(note)
    return groups


def group_onset(group: OnsetGroup) -> float:
    """Return the median of a group's onsets."""
    return (group[(len(group) - 1) // 2].onset + group[len(group) // 2].onset) / 2


def top_notes(groups: list[OnsetGroup]) -> NDArray[np.int64]:
    """Return each group's highest MIDI number, or 0 if it has no notes."""
    return np.array([max((note.note for note in group), default=0) for group in groups])


def is_one_line(groups: list[OnsetGroup]) -> bool:
    """Return whether all but a few groups are single notes, which end before the next group but one."""
    held = sum(group[0].key_offset > later[0].onset for group, later in zip(groups, groups[2:], strict=False))
    return held + sum(len(group) > 1 for group in groups) <= _LINE_EXCEPTIONS_SHARE * len(groups)


def onset_features(groups: list[OnsetGroup]) -> Floats:
    """Return the rhythm network's input, of shape (groups, features)."""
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
    still_held = firsts - np.searchsorted(np.sort(offsets), onsets + 2 * _STRUM_GAP_SECONDS)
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
    return np.column_stack(columns).astype(np.float32)


def _log_seconds(seconds: Doubles) -> Doubles:
    return np.asarray(np.log2(np.clip(seconds, _SHORTEST_SECONDS, _LONGEST_SECONDS)))


def _earlier(values: Doubles, lag: int) -> Doubles:
    """Return the values `lag` places back, or the one at the edge."""
    return values.take(np.arange(-lag, len(values) - lag), axis=0, mode="clip")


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
    change = intervals - _earlier(intervals, 1)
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
    steps = pitches - _earlier(pitches, 1)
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
    totals = np.cumsum(np.vstack([np.zeros(12), chroma]), axis=0)
    before, after = (totals - _earlier(totals, span))[:-1], (_earlier(totals, -span) - totals)[:-1]
    norms = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
    return np.asarray(1 - (before * after).sum(axis=1) / np.maximum(norms, 1))
