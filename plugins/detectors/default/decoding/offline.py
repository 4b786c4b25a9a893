"""The notes of a whole recording: its onsets are picked first, and then the tracker steps through it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from .....engines.dsp.arrays import probabilities
from ..networks.activations import Activations
from ..networks.grid import NOTES
from ..networks.layout import OFFLINE_STEP_SECONDS as STEP_SECONDS
from .offline_onsets import ATTACK_STEPS, line_onsets, polyphonic_onsets, step_of
from .thresholds import OfflineThresholds
from .tracker import FADED, NoteTracker, Onset, TrackedNote, TrackerOptions, active

_BLOCK_STEPS = 1000  # are made floats at once
_RELEASE_SECONDS = 0.05
_SHORTEST_SECONDS = 0.04
_LONGEST_TAIL_STEPS = 500
_SCOOP_SEMITONES, _SCOOP_SECONDS = 3, 0.15  # the widest and the longest false start
_CLEAR_ONSET = 0.6
_GRACE_ONSET = 0.8  # a brief note with so certain an onset is a grace note, however soft the slur from it


@dataclass
class DetectedNote:
    index: int
    onset: float
    probability: float  # of the onset
    level_db: float
    offset: float = 0.0
    audible_until: float = 0.0  # until when it may still be sounding
    path: list[int] = field(default_factory=list)  # the index that it has bent to, at each step from its onset

    @property
    def step(self) -> int:
        return round(self.onset / STEP_SECONDS)


def offline_notes(activations: Activations, thresholds: OfflineThresholds, *, poly: bool) -> list[DetectedNote]:
    """Every note, by onset."""
    onsets_at: defaultdict[int, list[Onset]] = defaultdict(list)
    for onset in (polyphonic_onsets if poly else line_onsets)(activations, thresholds):
        onsets_at[step_of(onset)].append(onset)
    options = TrackerOptions(
        poly=poly,
        allowed=range(len(NOTES)),
        frame=thresholds.frame,
        release_seconds=_RELEASE_SECONDS,
        shortest_seconds=ATTACK_STEPS * STEP_SECONDS,
        soft_onset_seconds=thresholds.soft_onset_seconds,
    )
    tracker, paths = NoteTracker(), dict[TrackedNote, list[int]]()
    blocks = np.array_split(activations.frames, len(activations.frames) // _BLOCK_STEPS + 1)
    for step, frames in enumerate(chain.from_iterable(map(probabilities, blocks))):
        tracker.step(step * STEP_SECONDS, active(frames), onsets_at.get(step, ()), options)
        for note in tracker.held:
            if note not in paths:  # a soft onset lies some steps back
                paths[note] = [note.pitch] * (step - step_of(note.onset))
            paths[note].append(note.pitch)
    notes, next_onsets = [], dict[int | None, float]()
    for note in sorted(paths, key=lambda note: (note.onset.seconds, note.onset.index), reverse=True):
        line = note.onset.index if poly else None
        limit = next_onsets.get(line, len(activations.frames) * STEP_SECONDS)
        notes.append(_finished(note, paths[note], activations, limit=limit))
        next_onsets[line] = note.onset.seconds
    notes = [note for note in reversed(notes) if note.offset > note.onset]
    return notes if poly else _without_false_starts(notes)


def _finished(note: TrackedNote, path: list[int], activations: Activations, *, limit: float) -> DetectedNote:
    """With its level and its offset, which is no later than `limit`, where the next note of its line starts."""
    onset, first_step = note.onset, step_of(note.onset)
    end_step = round(note.heard_at / STEP_SECONDS) + 1
    offset = max((end_step - 0.5) * STEP_SECONDS, onset.seconds + _SHORTEST_SECONDS)
    offset = limit if offset > limit - STEP_SECONDS else offset
    last_step = min(round(limit / STEP_SECONDS), end_step + _LONGEST_TAIL_STEPS)
    tail = activations.frames[end_step:last_step, max(0, note.pitch - 2) : note.pitch + 3].sum(axis=1) > 255 * FADED
    tail_steps = len(tail) if tail.all() else int(tail.argmin())
    return DetectedNote(
        onset.index,
        onset.seconds,
        onset.probability,
        activations.level_db(first_step, onset.index),
        offset=offset,
        audible_until=min(limit, offset + tail_steps * STEP_SECONDS),
        path=path[: end_step - first_step],
    )


def _without_false_starts(line: list[DetectedNote]) -> list[DetectedNote]:
    """A lip, a bow or a voice may take a moment to find its note. That is one note, from the stronger onset."""
    kept: list[DetectedNote] = []
    for note in line:
        if kept and _is_false_start(kept[-1], note):
            before = kept.pop()
            if before.probability > note.probability:
                note.path[:0] = [note.index] * (note.step - before.step)
                note.onset, note.level_db = before.onset, max(before.level_db, note.level_db)
        kept.append(note)
    return kept


def _is_false_start(first: DetectedNote, second: DetectedNote) -> bool:
    is_joined = first.offset > second.onset - _SHORTEST_SECONDS and abs(second.index - first.index) <= _SCOOP_SEMITONES
    is_brief = second.onset - first.onset < min(_SCOOP_SECONDS, (second.offset - second.onset) / 2)
    is_grace = first.index != second.index and first.probability >= _GRACE_ONSET
    return is_joined and is_brief and not is_grace and min(first.probability, second.probability) < _CLEAR_ONSET
