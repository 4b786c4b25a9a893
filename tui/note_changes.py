"""What each edit makes of some notes. One that cannot be made raises `TonewireError`, which says why."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from ..engines.diagnostics.errors import SettingError, TonewireError
from ..engines.review.edits import NO_CHORD, Note
from ..engines.theory.chords import QUALITIES, Harmony
from ..engines.theory.naming import Naming

SHORTEST_MS = 20
_HIGHEST_MIDI_NOTE = 127
_HIGHEST_FRET = 24
_KEY_FIFTHS = (-7, 0, 7)  # between them, these spell each chord in every usual way
_OTHER_SPELLINGS = {"♯": "#", "♭": "b", "min": "m", "-": "m", "Δ": "maj", "°": "dim", "+": "aug", " ": ""}
_new = tuple.__new__  # for a `Note`, in a third of the time that its constructor takes


def transposed(notes: Sequence[Note], semitones: int) -> list[Note]:
    """A chosen string is forgotten, since it may not have the new note."""
    pitches = {note.note + semitones for note in notes}
    if min(pitches) < 0 or max(pitches) > _HIGHEST_MIDI_NOTE:
        raise TonewireError("MIDI has no such note.")
    return [_new(Note, (onset, note + semitones, offset, velocity, 0)) for onset, note, offset, velocity, _ in notes]


def moved(notes: Sequence[Note], by_ms: int, end_ms: int) -> list[Note]:
    """The notes are sorted. They stop where the first reaches the start, or the last begins at the end."""
    by = max(by_ms, -notes[0].onset_ms) if by_ms < 0 else min(by_ms, max(0, end_ms - SHORTEST_MS - notes[-1].onset_ms))
    return [_new(Note, (onset + by, note, offset + by, level, string)) for onset, note, offset, level, string in notes]


def lengthened(notes: Sequence[Note], by_ms: int, end_ms: int) -> list[Note]:
    if by_ms > 0:
        offsets = [offset + by_ms if offset + by_ms < end_ms else max(offset, end_ms) for _, _, offset, _, _ in notes]
    else:
        offsets = [
            offset + by_ms if offset + by_ms > onset + SHORTEST_MS else min(offset, onset + SHORTEST_MS)
            for onset, _, offset, _, _ in notes
        ]
    pairs = zip(notes, offsets, strict=True)
    return [_new(Note, (onset, note, offset, level, string)) for (onset, note, _, level, string), offset in pairs]


def split(notes: Sequence[Note], at_ms: int) -> list[Note]:
    """Split those that sound at `at_ms` there or, if there are none, each in the middle."""
    is_inside = [onset + SHORTEST_MS <= at_ms <= offset - SHORTEST_MS for onset, _, offset, _, _ in notes]
    at_middles, parts = not any(is_inside), []
    for note, inside in zip(notes, is_inside, strict=True):
        onset, pitch, offset, velocity, string = note
        if inside or (at_middles and offset - onset >= 2 * SHORTEST_MS):
            cut = at_ms if inside else (onset + offset) // 2
            parts += [_new(Note, (onset, pitch, cut, velocity, string)), _new(Note, (cut, *note[1:]))]
        else:
            parts.append(note)
    if len(parts) == len(notes):
        raise TonewireError("It is too short to split.")
    return parts


def joined(notes: Sequence[Note]) -> list[Note]:
    """Make one note of those of each pitch. If no two share a pitch, make one of all, with the longest's pitch."""
    by_pitch = [list(run) for _, run in groupby(sorted(notes, key=lambda note: note.note), key=lambda note: note.note)]
    if len(by_pitch) < len(notes):
        return [run[0]._replace(offset_ms=max(note.offset_ms for note in run)) for run in by_pitch]
    longest = max(notes, key=lambda note: note.offset_ms - note.onset_ms)
    return [longest._replace(onset_ms=notes[0].onset_ms, offset_ms=max(note.offset_ms for note in notes))]


def has_note(open_string: int, note: int) -> bool:
    return 0 <= note - open_string <= _HIGHEST_FRET


def on_string(notes: Sequence[Note], string: int, open_strings: Sequence[int]) -> list[Note]:
    """Put those that a string has on it. `string` counts from 1, and 0 leaves each to the fingering search."""
    fits = [not string or has_note(open_strings[string - 1], pitch) for pitch in range(_HIGHEST_MIDI_NOTE + 1)]
    return [_new(Note, (*note[:4], string)) if fits[note.note] else note for note in notes]


def chord_label(text: str, naming: Naming) -> str:
    """Return the Harte label of a chord symbol that is written as `naming` shows them. Nothing is no chord."""
    if text.upper().replace(".", "") in ("", NO_CHORD, "NC"):
        return NO_CHORD
    wanted = text[0].upper() + text[1:].replace("M7", "maj7").replace("M9", "maj9")
    for other, usual in _OTHER_SPELLINGS.items():
        wanted = wanted.replace(other, usual)
    for harmony in (Harmony(root, quality) for quality in QUALITIES for root in range(12)):
        for spelling in (harmony.spell(fifths, bass) for fifths in _KEY_FIFTHS for bass in harmony.pitch_classes):
            if naming.respelled(spelling.name).lower() == wanted.lower():
                return spelling.label
    root = naming.respelled("C")
    suffixes = " ".join(root + suffix for suffix, _ in QUALITIES.values())
    raise SettingError(f"There is no chord {text!r}. Give one like these, over any of its own notes: {suffixes}")
