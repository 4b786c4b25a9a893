"""Checks the notes that come from elsewhere: a detector's, a program's own, or a file's."""

from __future__ import annotations

from ..config.settings import LONGEST_HOURS, MAX_NOTES
from ..diagnostics.errors import SettingError, TonewireError, check_range
from ..plugin_api.base import Note
from .performance import SHORTEST_NOTE_SECONDS, PlayedNote

LARGEST_NOTES_FILE_BYTES = 16 << 20
_HIGHEST_VALUE = 127  # of a MIDI note or velocity
_LONGEST_SECONDS = LONGEST_HOURS * 3600
_WIDEST_BEND_CENTS = 100 * _HIGHEST_VALUE


def check_note_count(path: str, count: int) -> None:
    if count > MAX_NOTES:
        raise TonewireError(f"{path} has more than the limit of {MAX_NOTES:,} notes. Cut it into parts.")


def played_note(given: Note) -> PlayedNote:
    """Return the note with plain values. Raise `SettingError` if it cannot be played."""
    try:
        onset, offset, pitch = float(given.onset), float(given.offset), float(given.midi)
        velocity, confidence, audible_until = float(given.velocity), float(given.confidence), float(given.audible_until)
        note = pitch if given.note is None else float(given.note)
        bends = [(float(seconds), float(cents)) for seconds, cents in given.bends]
    except (TypeError, ValueError) as error:
        raise SettingError(f"A note's times, pitch and velocity must be numbers ({error}).") from error
    check_range("A note's onset", onset, 0, _LONGEST_SECONDS, "seconds")
    check_range("A note's offset", offset, onset, _LONGEST_SECONDS, "seconds")
    check_range("A note's audible_until", audible_until, 0, _LONGEST_SECONDS, "seconds")
    check_range("A note's MIDI number", note, 0, _HIGHEST_VALUE)
    check_range("A note's pitch", pitch, -1, _HIGHEST_VALUE + 1)
    check_range("A note's velocity", velocity, 0, _HIGHEST_VALUE)
    check_range("A note's confidence", confidence, 0, 1)
    for _, cents in bends:
        check_range("A note's bend", cents, -_WIDEST_BEND_CENTS, _WIDEST_BEND_CENTS, "cents")
    return PlayedNote(
        onset,
        max(offset, onset + SHORTEST_NOTE_SECONDS),
        round(note),
        pitch,
        max(1, round(velocity)),  # MIDI takes 0 for a note-off
        confidence=confidence,
        bends=sorted(bend for bend in bends if onset <= bend[0] <= offset),
        audible_until=audible_until,
    )
