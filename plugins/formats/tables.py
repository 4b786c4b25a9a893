"""Tables of the notes and of the chords. They use only the public `Transcription`."""

from __future__ import annotations

import csv
import io
from typing import TYPE_CHECKING

from .. import Format

if TYPE_CHECKING:
    from ...transcription import Transcription

_FORMULA_SIGNS = tuple("=+-@'")  # an apostrophe before one keeps a spreadsheet from working the cell out


class Csv(Format):
    """A table of the notes"""

    uses_chords = False

    def write(self, transcription: Transcription) -> bytes:
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        table.writerow(["onset", "offset", "midi", "velocity", "note", "name", *["part"] * bool(transcription.parts)])
        for note in transcription.notes:
            part = ["'" * note.part.startswith(_FORMULA_SIGNS) + note.part] if note.part else []
            times = (f"{note.onset:.4f}", f"{note.offset:.4f}")
            table.writerow([*times, f"{note.pitch:.3f}", note.velocity, note.note, note.name, *part])
        return text.getvalue().encode()


class Lab(Format):
    """A table of the chords

    Each row has the start and the end in seconds, and the label in Harte's syntax, which is N in the gaps.
    """

    def write(self, transcription: Transcription) -> bytes:
        spans = []
        last_end = 0.0
        for chord in transcription.chords:
            spans += [(last_end, chord.start, "N"), (chord.start, chord.end, chord.label)]
            last_end = chord.end
        spans.append((last_end, transcription.seconds, "N"))
        rows = [f"{start:.3f}\t{end:.3f}\t{label}\n" for start, end, label in spans if round(end, 3) > round(start, 3)]
        return "".join(rows).encode()
