"""A MIDI file as a performance. Its tempo map times the notes, and gives the beat only if they lie on its grid."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..config.settings import LONGEST_HOURS
from ..diagnostics.errors import SettingError, TonewireError
from ..diagnostics.text import plain
from ..storage.midi_messages import MalformedMidiError, read_messages, ticks_per_quarter, tracks_with_notes
from ..storage.text_files import decoded, read_bytes
from .given_notes import LARGEST_NOTES_FILE_BYTES, check_note_count
from .midi_receiver import MidiReceiver
from .performance import Performance, one_to_a_pitch
from .sequence import MetaEvents
from .techniques import add_wheel_techniques

_TRACKS_SHOWN = 32
_MAX_BENDS = 6_000_000  # more than the largest file has room for, unless its wheel moves chords


def read_midi_file(path: str, *, bends: bool, techniques: bool = False, tracks: Sequence[str] = ()) -> Performance:
    """Return the notes of these tracks, or of all, but for the drums.

    With `bends`, each keeps the moves of its channel's pitch wheel. With `techniques`, they give its technique
    even without.
    """
    data = read_bytes(Path(path), LARGEST_NOTES_FILE_BYTES)
    receiver = MidiReceiver(bends=bends or techniques)
    meta_events = MetaEvents()
    seconds = 0.0
    try:
        for message in read_messages(data, _other_tracks(path, data, tracks)):
            seconds = message.seconds
            receiver.receive(message)
            meta_events.receive(message)
            check_note_count(path, len(receiver.notes))
            if receiver.bend_count > _MAX_BENDS:
                if not bends:
                    return read_midi_file(path, bends=False, tracks=tracks)
                raise TonewireError(f"{path} has more than the limit of {_MAX_BENDS:,} bends. Leave out --bends.")
    except MalformedMidiError as error:
        raise TonewireError(f"{path} {error}. Save it again as a MIDI file of type 0 or 1.") from error
    receiver.silence(seconds)
    notes = one_to_a_pitch(receiver.notes)
    if techniques and not bends:
        add_wheel_techniques(notes)
        for note in notes:
            note.bends = []
    end = max((note.offset for note in notes), default=0.0)
    if end > LONGEST_HOURS * 3600:
        raise TonewireError(f"{path} is longer than the limit of {LONGEST_HOURS} hours. Cut it into parts.")
    warnings = [f"The drums of {path} are left out."] if receiver.has_drums else []
    resolution = ticks_per_quarter(data)
    grid = meta_events.grid_of(notes, resolution) if resolution else None
    if grid and (meters := meta_events.unwritable_meters):
        warnings.append(f"{path} has bars of {meters[0].name}, which cannot be written. Its meter is found by ear.")
    return Performance(end, notes, warnings=warnings, sequence=grid)


def track_names(path: str) -> set[str]:
    """Return the names of the tracks that have notes, of a file that is known to be good."""
    return set(_names_by_index(read_bytes(Path(path), LARGEST_NOTES_FILE_BYTES)).values()) - {""}


def _names_by_index(data: bytes) -> dict[int, str]:
    return {index: plain(decoded(name.strip(b"\0"))) for index, name in tracks_with_notes(data).items()}


def _other_tracks(path: str, data: bytes, wanted: Sequence[str]) -> set[int]:
    """Return the indices of the tracks that are not wanted. Each that is goes by its name, or else by its number."""
    if not wanted:
        return set()
    names = _names_by_index(data)
    by_number = {str(number): index for number, index in enumerate(names, 1)}
    others = set(names)
    for text in map(plain, wanted):
        found = (
            [index for index, name in names.items() if name and name == text]
            or [index for index, name in names.items() if name and name.casefold() == text.casefold()]
            or [index for number, index in by_number.items() if number == text]
        )
        if not found:
            choices = [f"{number} {names[index]!r}".removesuffix(" ''") for number, index in by_number.items()]
            listed = ", ".join(choices[:_TRACKS_SHOWN]) + (", ..." if len(choices) > _TRACKS_SHOWN else "")
            remedy = f"Give a number or a name from: {listed}." if choices else "Give another file."
            raise SettingError(f"{path} has no track {text!r} with notes. {remedy}")
        others -= set(found)
    return others
