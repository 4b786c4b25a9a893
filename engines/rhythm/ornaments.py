"""Finds the trills, mordents and grace notes of a performance, which take no time of their own in a score."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..transcription.performance import PlayedNote
from .onsets import OnsetGroup, group_onset, onset_groups

_STEP_SEMITONES = 2
_TRILL_MIN_NOTES = 5
_TRILL_GAP_SECONDS = 0.17  # the most from one of its notes to the next
_TRILL_MEAN_SECONDS = 0.14
_TRILL_SURE_SECONDS = 0.075  # notes that alternate faster are a trill, whatever else is as fast
_HELD_SECONDS = 0.25  # a trill's last note, if it is longer, is no longer alternating
_MEASURED_TOLERANCE = 1.2  # an alternation is in written notes if a share of the other intervals are about as short
_MEASURED_SHARE = 0.15

_MORDENT_GRACE_COUNTS = (2, 3)  # a turn has three
_MORDENT_GAP_SECONDS = 0.11  # the most from one of its notes to the next
_MORDENT_PRINCIPAL_SECONDS = 0.2  # the least for which its last note is held

_GRACE_MIN_GAP_SECONDS = 0.025  # up to the note that it leads to
_GRACE_MAX_SECONDS = 0.2
_GRACE_OVERLAP_SECONDS = 0.06
_LEAPING_GRACE_GAP_SECONDS = 0.05  # in polyphony, a leap may just be an uneven chord
_LEAPING_GRACE_SHARE = 0.4  # of its principal's length
_OCTAVE = 12


@dataclass
class Trill(PlayedNote):
    """A trill as one note, which is the lower of its two."""

    upper: int = 0
    count: int = 1  # of the notes that were played


@dataclass
class Mordent(PlayedNote):
    """A mordent or a turn as one note, which begins with the first of its quick ones."""

    graces: list[PlayedNote] = field(default_factory=list)


class Principal(NamedTuple):
    """A note that has a written length, and the grace notes that lead to it."""

    note: PlayedNote
    graces: list[PlayedNote]

    @property
    def played_count(self) -> int:
        """How many played notes it stands for."""
        return len(self.graces) + (self.note.count if isinstance(self.note, Trill) else 1)


def with_trills(notes: list[PlayedNote]) -> list[PlayedNote]:
    """Return the notes, by onset, with each trill's made into one."""
    runs = _alternations(notes)
    in_runs = {id(note) for run in runs for note in run[1:]}
    others = [note for note in notes if id(note) not in in_runs]
    intervals = np.sort(np.diff([group_onset(group) for group in onset_groups(others)]))
    replacements: dict[int, Trill | None] = {}
    for run in runs:
        seconds = (run[-1].onset - run[0].onset) / (len(run) - 1)
        is_measured = np.searchsorted(intervals, _MEASURED_TOLERANCE * seconds) > _MEASURED_SHARE * len(intervals)
        if seconds < _TRILL_SURE_SECONDS or (seconds < _TRILL_MEAN_SECONDS and not is_measured):
            lower, upper = sorted((run[0].note, run[1].note))
            trill = Trill(run[0].onset, run[-1].key_offset, lower, lower, run[0].velocity, upper=upper, count=len(run))
            replacements |= dict.fromkeys(map(id, run[1:])) | {id(run[0]): trill}
    return [kept for note in notes if (kept := replacements.get(id(note), note))]


def with_mordents(notes: list[PlayedNote]) -> list[PlayedNote]:
    """Return the notes, by onset, with each mordent's and each turn's made into one."""
    replacements: dict[int, Mordent | None] = {}
    for *graces, last in _quick_steps(notes):
        if len(graces) not in _MORDENT_GRACE_COUNTS or graces[-2].note != last.note:
            continue
        is_quick = last.onset - graces[0].onset < _TRILL_SURE_SECONDS * len(graces)
        if is_quick and last.key_offset - last.onset > _MORDENT_PRINCIPAL_SECONDS:
            mordent = Mordent(**vars(last), graces=graces)
            mordent.onset = graces[0].onset
            replacements |= dict.fromkeys(map(id, [*graces, last])) | {id(graces[0]): mordent}
    return [kept for note in notes if (kept := replacements.get(id(note), note))]


def principals(group: OnsetGroup, *, poly: bool) -> list[Principal]:
    """Divide the notes of one written position into principal notes and their grace notes."""
    found: list[Principal] = []
    for note in reversed(group):
        led_to = [each for each in found if _leads_to(note, (each.graces or [each.note])[0], each.note, poly=poly)]
        if led_to:
            min(led_to, key=lambda each: abs(each.note.note - note.note)).graces.insert(0, note)
        else:
            found.append(Principal(note, list(note.graces) if isinstance(note, Mordent) else []))
    return found[::-1]


def beat_onset(group: OnsetGroup, *, poly: bool) -> float:
    """Return when a group's written position was played. Grace notes come before it, but a mordent begins on it."""
    notes = [
        graces[0] if graces and graces[0].note == note.note else note for note, graces in principals(group, poly=poly)
    ]
    return group_onset(sorted(notes, key=lambda note: note.onset))


def _alternations(notes: list[PlayedNote]) -> list[list[PlayedNote]]:
    """Return the fast runs of two notes that are a step apart."""
    runs = []
    ending_on: dict[int, list[PlayedNote]] = {}
    for note in notes:
        last = _run_before(note, ending_on, _TRILL_GAP_SECONDS)
        if len(last) > 1 and last[-2].note == note.note:
            is_resolution = note.note > last[-1].note and note.key_offset - note.onset > _HELD_SECONDS
            del ending_on[last[-1].note]
            run = [] if is_resolution else last
            run.append(note)
            if len(run) == _TRILL_MIN_NOTES:
                runs.append(run)
        else:
            run = [last[-1], note] if 0 < len(last) < _TRILL_MIN_NOTES else [note]
        ending_on[note.note] = run
    return runs


def _quick_steps(notes: list[PlayedNote]) -> list[list[PlayedNote]]:
    """Divide the notes, but for trills, into runs in which each quickly follows the last, and a step from it."""
    runs: list[list[PlayedNote]] = []
    ending_on: dict[int, list[PlayedNote]] = {}
    for note in notes:
        if isinstance(note, Trill):
            continue
        if run := _run_before(note, ending_on, _MORDENT_GAP_SECONDS):
            del ending_on[run[-1].note]
        else:
            runs.append(run)
        run.append(note)
        ending_on[note.note] = run
    return runs


def _run_before(note: PlayedNote, ending_on: dict[int, list[PlayedNote]], gap_seconds: float) -> list[PlayedNote]:
    """Return the latest run that ends a step from a note and within `gap_seconds` of it, or else an empty one."""
    steps = range(note.note - _STEP_SEMITONES, note.note + _STEP_SEMITONES + 1)
    near = [ending_on[pitch] for pitch in steps if pitch != note.note and pitch in ending_on]
    near = [run for run in near if _GRACE_MIN_GAP_SECONDS < note.onset - run[-1].onset < gap_seconds]
    return max(near, key=lambda run: run[-1].onset, default=[])


def _leads_to(note: PlayedNote, following: PlayedNote, principal: PlayedNote, *, poly: bool) -> bool:
    """Return whether a note is a grace note, given the next note of the ornament and its principal."""
    gap, seconds = following.onset - note.onset, note.key_offset - note.onset
    if isinstance(note, Trill | Mordent) or gap > _GRACE_MAX_SECONDS:
        return False
    if not poly:
        return gap > 0 and seconds <= max(principal.key_offset - principal.onset, _GRACE_MAX_SECONDS / 2)
    if gap < _GRACE_MIN_GAP_SECONDS or seconds > gap + _GRACE_OVERLAP_SECONDS:
        return False
    leap = abs(note.note - following.note)
    is_brief = seconds < _LEAPING_GRACE_SHARE * (principal.key_offset - principal.onset)
    return leap <= _STEP_SEMITONES or (leap <= _OCTAVE and is_brief and gap > _LEAPING_GRACE_GAP_SECONDS)
