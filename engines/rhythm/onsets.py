"""Groups the notes that are played together."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..transcription.performance import PlayedNote

OnsetGroup = list[PlayedNote]  # in order of time

_STRUM_GAP_SECONDS = 0.035  # the most between two strings
_STRUM_SECONDS = 0.1  # and from the first to the last
_LINE_EXCEPTIONS_SHARE = 0.15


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
