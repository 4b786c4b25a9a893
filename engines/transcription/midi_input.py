"""A MIDI file as a performance. It is taken as played: the tempo map times the notes, and says nothing of the beat."""

from __future__ import annotations

from pathlib import Path

from ..config.settings import LONGEST_HOURS
from ..diagnostics.errors import TonewireError
from ..storage.midi_messages import MalformedMidiError, read_messages
from ..storage.text_files import read_bytes
from .midi_receiver import MidiReceiver
from .performance import Performance, one_to_a_pitch

_LARGEST_BYTES = 16 << 20
_MAX_NOTES = 200_000
_MAX_BENDS = 6_000_000  # more than the largest file has room for, unless its wheel moves chords


def read_midi_file(path: str, *, bends: bool) -> Performance:
    """Return the notes of all tracks but the drums. With `bends`, each keeps the moves of its channel's pitch wheel."""
    receiver = MidiReceiver(bends=bends)
    seconds = 0.0
    try:
        for message in read_messages(read_bytes(Path(path), _LARGEST_BYTES)):
            seconds = message.seconds
            receiver.receive(message)
            if len(receiver.notes) > _MAX_NOTES:
                raise TonewireError(f"{path} has more than the limit of {_MAX_NOTES:,} notes. Cut it into parts.")
            if receiver.bend_count > _MAX_BENDS:
                raise TonewireError(f"{path} has more than the limit of {_MAX_BENDS:,} bends. Leave out --bends.")
    except MalformedMidiError as error:
        raise TonewireError(f"{path} {error}. Save it again as a MIDI file of type 0 or 1.") from error
    receiver.silence(seconds)
    notes = one_to_a_pitch(receiver.notes)
    end = max((note.offset for note in notes), default=0.0)
    if end > LONGEST_HOURS * 3600:
        raise TonewireError(f"{path} is longer than the limit of {LONGEST_HOURS} hours. Cut it into parts.")
    warnings = [f"The drums of {path} are left out."] if receiver.has_drums else []
    return Performance(end, notes, warnings=warnings)
