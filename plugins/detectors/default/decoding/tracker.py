"""Follows each note from its onset, through any bend, to its offset. Notes are indices into the networks' outputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .....engines.dsp.arrays import Floats
from .....engines.dsp.kernel import above
from ..networks.layout import SPLIT_TOTAL

FADED = 0.1  # a frame probability
_STEADY = 0.65  # a note whose frame probability is over this is not bending
_BEND_SEMITONES = 2  # the furthest that a bend goes in one step
_BENT_SHARE = 0.5  # of the threshold, for a note that has bent: a slide is faint at each pitch
_SOFT_ONSET_PROBABILITY = 0.7
_MEMORY_SECONDS = 0.15  # a pitch stays a note's for so long after it has stopped sounding as that

Active = dict[int, float]  # the probabilities that are over FADED, by note


@dataclass(frozen=True, slots=True)
class Onset:
    index: int
    seconds: float
    probability: float  # 0 for a soft onset, which only the frame head shows


@dataclass(slots=True, eq=False)
class TrackedNote:
    onset: Onset
    pitch: int  # the index that it has bent to
    started_at: float
    heard_at: float  # when it last sounded


@dataclass(frozen=True, kw_only=True)
class TrackerOptions:
    poly: bool
    allowed: range  # the notes that may start
    frame: float  # the frame probability under which a note is silent
    release_seconds: float  # a note ends when it has been silent for so long
    shortest_seconds: float  # but no sooner than this after its start
    soft_onset_seconds: float  # how long a pitch with no onset must sound to be a note


def active(probabilities: Floats) -> Active:
    """Few of the 88 are over FADED, and the rest need no work."""
    return above(probabilities, FADED)


def pooled(probabilities: Active, index: int, *, poly: bool) -> float:
    """A pitch midway between two notes has its probability split. The note that is ahead gets both parts."""
    own = probabilities[index]
    if index - 1 not in probabilities and index + 1 not in probabilities:
        return own
    beside = max(probabilities.get(index - 1, 0.0), probabilities.get(index + 1, 0.0))
    if poly and own + beside > SPLIT_TOTAL:  # they are two notes
        return own
    return min(own + beside, 1.0) if own >= beside else 0.0


class NoteTracker:
    """Every onset is a new note. With no onset, a pitch is the note that has bent to it, or an old one ringing on."""

    def __init__(self) -> None:
        self.held: list[TrackedNote] = []  # the oldest first
        self._taken: dict[int, float] = {}  # when each pitch last sounded as some note's, held or not
        self._faded: set[int] = set()  # those of them whose note died away: what comes back there is a new note
        self._free_since: dict[int, float] = {}  # since when each of the others has clearly sounded

    def step(self, now: float, frames: Active, onsets: Sequence[Onset], options: TrackerOptions) -> bool:
        """Take the frame probabilities, and the onsets found at this step. Return whether `held` has changed."""
        free = self._free_pitches(now, frames)
        has_changed = False
        for note in self.held:
            pitch, probability = note.pitch, frames.get(note.pitch, 0.0)
            self._taken[pitch] = now
            self._faded.discard(pitch)
            if free and probability < _STEADY:
                probability += self._follow_bend(note, frames, free)
                has_changed |= note.pitch != pitch
            if probability >= options.frame * (1 if pitch == note.onset.index else _BENT_SHARE):
                note.heard_at = now
            elif _has_ended(note, now, options):
                self.held = [other for other in self.held if other is not note]
                self._faded.add(note.pitch)
                has_changed = True
        if not onsets and free and (options.poly or not self.held):
            onsets = self._soft_onsets(now, frames, free, options)
        elif self._free_since and not (options.poly and free):
            self._free_since = {}
        for onset in onsets:
            others = [note for note in self.held if options.poly and onset.index not in (note.onset.index, note.pitch)]
            self.held = [*others, TrackedNote(onset, onset.index, started_at=now, heard_at=now)]
            self._taken[onset.index] = now
        return has_changed or bool(onsets)

    def _free_pitches(self, now: float, frames: Active) -> list[int]:
        """The pitches that sound, and are no note's."""
        free, taken, faded = [], self._taken, self._faded
        for index in frames:
            if index not in taken or now - taken[index] > _MEMORY_SECONDS:
                free.append(index)
            elif index not in faded:
                taken[index] = now
        return free

    def _follow_bend(self, note: TrackedNote, frames: Active, free: list[int]) -> float:
        """Move a note to a free pitch nearby that has taken over from it. Return the probability of all such."""
        near = [index for index in free if abs(index - note.pitch) <= _BEND_SEMITONES]
        if not near:
            return 0.0
        best = max([note.pitch, *near], key=lambda index: frames.get(index, 0.0))
        if best != note.pitch:
            self._taken[best] = self._taken.pop(note.pitch)
            free.remove(best)
            note.pitch = best
        return sum(frames[index] for index in near)

    def _soft_onsets(self, now: float, frames: Active, free: list[int], options: TrackerOptions) -> list[Onset]:
        """The free pitches that have sounded for long with no onset. Without `poly`, the likeliest of them."""
        before, self._free_since, due = self._free_since, {}, []
        for index in free:
            near = (index - 1, index, index + 1)
            is_clear = pooled(frames, index, poly=options.poly) > _SOFT_ONSET_PROBABILITY
            if is_clear and index in options.allowed and now not in map(self._taken.get, near):
                since = self._free_since[index] = min([before.get(each, now) for each in near])
                if now - since >= options.soft_onset_seconds:
                    due.append(Onset(index, since, 0.0))
        return due if options.poly else sorted(due, key=lambda onset: frames[onset.index])[-1:]


def _has_ended(note: TrackedNote, now: float, options: TrackerOptions) -> bool:
    return now - note.heard_at >= options.release_seconds and now - note.started_at >= options.shortest_seconds
