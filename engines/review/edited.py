"""A performance with the user's edits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise

from ..theory.chords import read_label
from ..transcription.performance import Performance, PlayedChord, PlayedNote, one_to_a_pitch
from ..transcription.polyphony import has_simultaneous_notes
from .edits import MS_PER_SECOND, Chord, Edits, Note, NoteIndex, overlap_ms, to_ms


def note_of(played: PlayedNote) -> Note:
    onset_ms = max(0, to_ms(played.onset))
    string = 0 if played.string is None else played.string + 1
    return Note(onset_ms, int(played.note), max(to_ms(played.offset), onset_ms + 1), int(played.velocity), string)


def chord_of(played: PlayedChord) -> Chord:
    return Chord(to_ms(played.start), to_ms(played.end), played.harmony.spell(0, played.bass).label)


def edited(played: Performance, edits: Edits) -> Performance:
    """Return the performance with the edits to its notes and chords. `played` is not changed."""
    if edits.chords.counts:
        detected = {chord_of(chord): chord for chord in played.chords}
        chords = [detected.get(chord) or _played_chord(chord) for chord in edits.chords_from(detected)]
        played = replace(played, chords=chords)
    return _with_edited_notes(played, edits) if edits.notes.counts else played


def with_edited_parts(played: Performance, edits: Mapping[str, Edits]) -> Performance:
    """Return the performance with each part's edits. With no parts there is one, whose name is empty."""
    for name, own in edits.items():
        if not name:
            played = edited(played, own)
        elif own:
            part = edited(played.of_part(name), own)
            played = replace(played.with_parts({name: part}), chords=part.chords)
    return played


def _with_edited_notes(played: Performance, edits: Edits) -> Performance:
    detected = {note_of(note): note for note in played.notes}
    in_order, added = sorted(detected), edits.notes.added
    index = NoteIndex(in_order)
    own = []
    for note in added:
        alike = (each for each in index.between(note.onset_ms, note.offset_ms) if (each.note - note.note) % 12 == 0)
        origin = max(alike, key=lambda each: (each.note == note.note, overlap_ms(each, note)), default=None)
        own.append(_played_note(note, origin and detected[origin]))
    notes = sorted([*(copy(detected[note]) for note in edits.kept_notes(in_order, added)), *own], key=_onset)
    polyphonic = played.polyphonic or _joins_a_chord(own, notes)
    if not polyphonic:
        for before, after in pairwise(notes):
            if before.onset < after.onset:
                before.end_by(after.onset)
    seconds = max([played.seconds, *(note.offset for note in own)])
    return replace(played, notes=one_to_a_pitch(notes), seconds=seconds, polyphonic=polyphonic)


def _joins_a_chord(own: Sequence[PlayedNote], notes: Sequence[PlayedNote]) -> bool:
    """Whether one of the user's `own` notes sounds together with a neighbour of another pitch."""
    identities = set(map(id, own))
    pairs = ([one, other] for one, other in pairwise(notes) if one.note != other.note)
    return any(has_simultaneous_notes(pair) for pair in pairs if identities.intersection(map(id, pair)))


def _played_note(note: Note, origin: PlayedNote | None) -> PlayedNote:
    """What was measured of the `origin`, a detected note of the same name at the same time, holds for this one too."""
    onset, offset = note.onset_ms / MS_PER_SECOND, note.offset_ms / MS_PER_SECOND
    origin = origin or PlayedNote(onset, offset, note.note, note.note)
    keeps_its_end = to_ms(origin.offset) == note.offset_ms and origin.key_offset > onset
    return replace(
        origin,
        onset=onset,
        offset=offset,
        note=note.note,
        pitch=note.note + (origin.pitch - origin.note if origin.pitch else 0),
        velocity=note.velocity,
        confidence=1.0,
        string=note.string - 1 if note.string else None,
        bends=[bend for bend in origin.bends if note.onset_ms <= to_ms(bend[0]) <= note.offset_ms],
        expression=[each for each in origin.expression if note.onset_ms <= to_ms(each[0]) <= note.offset_ms],
        audible_until=origin.audible_until if keeps_its_end else 0.0,
        released=origin.released if keeps_its_end else None,
    )


def _played_chord(chord: Chord) -> PlayedChord:
    return PlayedChord(chord.start_ms / MS_PER_SECOND, chord.end_ms / MS_PER_SECOND, *read_label(chord.label))


def _onset(note: PlayedNote) -> float:
    return note.onset
