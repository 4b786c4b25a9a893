"""Quantises several parts on shared bar lines: the beat is tracked once, in the onsets of them all."""

from __future__ import annotations

from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from ..transcription.performance import Performance, PlayedNote, one_to_a_pitch
from .hands import is_for_two_hands
from .key_finding import estimate_key
from .onsets import OnsetGroup
from .options import ScoreOptions
from .ornaments import beat_onset, principals
from .score import Score, WrittenNote, _principals_by_tick, _written_notes, heard_groups
from .sequenced import _common_meter, score_of
from .signatures import SequencedScore, signatures_of

_TOGETHER_SECONDS = 0.07  # players who come in so close together mean one position
_ONE_STAFF = "guitar"  # an instrument for which no hands are looked for


@dataclass(frozen=True, kw_only=True)
class PartScore(SequencedScore):
    """One part's notes, in the bars of the `whole` score."""

    whole: Score

    @property
    def bar_count(self) -> int:
        return self.whole.bar_count


@dataclass
class _Entry:
    """A group of one part's notes, and when it came or, once the parts are aligned, when they came together."""

    part: str
    group: OnsetGroup
    seconds: float


def ensemble_scores(played: Performance, options: ScoreOptions) -> dict[str, PartScore]:
    """Return each part's score. They have one tempo, meter and key."""
    entries = _aligned([entry for name in played.parts for entry in _entries(name, played.of_part(name))])
    notes = [note for entry in entries for note in _principal_notes(entry, poly=played.parts[entry.part].settings.poly)]
    together = replace(played, notes=one_to_a_pitch(notes), parts={})
    if not (options.key or (played.sequence and played.sequence.keys)):
        options = replace(options, key=estimate_key(played.notes))
    shared = score_of(together, options, poly=True, instrument=_ONE_STAFF)
    written = {
        name: _written(played, name, [entry for entry in entries if entry.part == name], shared, options.grid)
        for name in played.parts
    }
    whole = replace(
        shared,
        notes=sorted((note for notes, _ in written.values() for note in notes), key=lambda n: (n.start, n.note)),
        notes_left_out=sum(left_out for _, left_out in written.values()),
    )
    common = {name: getattr(whole, name) for name in ("chords", "bpm", "key", "meter", "beat_track", "swing")}
    return {
        name: PartScore(notes=notes, notes_left_out=left_out, signatures=signatures_of(whole), whole=whole, **common)
        for name, (notes, left_out) in written.items()
    }


def _entries(name: str, played: Performance) -> list[_Entry]:
    """Chords and ornaments are found within a part, since two players' notes make neither."""
    groups = heard_groups(played.notes)[0] if played.notes else []
    return [_Entry(name, group, beat_onset(group, poly=played.polyphonic)) for group in groups]


def _aligned(entries: list[_Entry]) -> list[_Entry]:
    """Return the entries in order, with those of different parts that nearly coincide moved to their mean."""
    clusters: list[list[_Entry]] = []
    for entry in sorted(entries, key=lambda entry: entry.seconds):
        cluster = clusters[-1] if clusters else []
        is_near = bool(cluster) and entry.seconds - fmean(each.seconds for each in cluster) < _TOGETHER_SECONDS
        if is_near and all(each.part != entry.part for each in cluster):
            cluster.append(entry)
        else:
            clusters.append([entry])
    return [
        replace(entry, seconds=fmean(each.seconds for each in cluster)) for cluster in clusters for entry in cluster
    ]


def _principal_notes(entry: _Entry, *, poly: bool) -> list[PlayedNote]:
    """Return an entry's notes as a plain chord at its time."""
    return [
        PlayedNote(entry.seconds, entry.seconds + note.key_offset - note.onset, note.note, note.pitch, note.velocity)
        for note, _ in principals(entry.group, poly=poly)
    ]


def _written(
    played: Performance, name: str, entries: list[_Entry], shared: Score, grid: str
) -> tuple[list[WrittenNote], int]:
    """Return a part's notes, each at the position of the nearest tracked onset, and how many did not fit."""
    if not (entries and (track := shared.beat_track)):
        return [], 0
    settings, own = played.parts[name].settings, played.of_part(name).notes
    is_sounded = np.isin(track.ticks, [note.start for note in shared.notes])  # a given downbeat may be in a rest
    ticks, seconds = track.ticks[is_sounded], track.seconds[is_sounded]
    nearest = np.searchsorted((seconds[:-1] + seconds[1:]) / 2, [entry.seconds for entry in entries])
    chords = _principals_by_tick(ticks[nearest].tolist(), [entry.group for entry in entries], poly=settings.poly)
    has_two_hands = is_for_two_hands([note.note for note in own], settings.instrument, poly=settings.poly)
    meter = _common_meter(signatures_of(shared))
    notes = _written_notes(chords, track, meter, grid, poly=settings.poly, has_two_hands=has_two_hands)
    return notes, len(own) - sum(principal.played_count for chord in chords.values() for principal in chord)
