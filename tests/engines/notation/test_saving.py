"""What is said when files are saved."""

import pytest

from helpers.scores import Export
from tonewire.engines.config.settings import Settings
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.transcription.performance import Performance, PlayedNote


@pytest.mark.parametrize(("doubled", "count"), [(1, "1 note"), (2, "2 notes")])
def test_notes_that_the_grid_loses_are_counted(doubled, count):
    line = [PlayedNote(0.5 * beat, 0.5 * beat + 0.45, 60 + beat) for beat in range(8)]
    stops = [PlayedNote(note.onset, note.offset, note.note + 4) for note in line[1 : 1 + doubled]]
    played = Performance(4.0, sorted(line + stops, key=lambda note: note.onset), [])
    export = Export(played, ScoreOptions(), Settings())
    export.to("musicxml")
    export.to("tab")
    (warning,) = export.warnings
    assert warning.startswith(f"{count} did not fit on the grid.")
