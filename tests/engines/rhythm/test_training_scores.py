"""The songs that the rhythm and hand networks learn from: how they are read, arranged and played."""

import zipfile

import numpy as np
import pytest

from helpers.running import ROOT
from tonewire.engines.theory.meters import EIGHTH, QUARTER, Meter

with pytest.MonkeyPatch.context() as patched:
    patched.syspath_prepend(ROOT)  # the training code is not installed
    from training.rhythm import arranging
    from training.rhythm.playing import play
    from training.rhythm.scores import SLUR_END, SLURRED, STACCATO, UNMARKED, Note, Piece, read_songs


def note_xml(octave, quarters, staff=1, notations=""):
    pitch = f"<pitch><step>C</step><octave>{octave}</octave></pitch><duration>{quarters}</duration>"
    return f"<note>{pitch}<voice>{staff}</voice><staff>{staff}</staff><notations>{notations}</notations></note>"


def running_eighths(meter):
    return Piece(
        "scale", meter, 0, [Note(tick, EIGHTH, 60 + tick // EIGHTH) for tick in range(0, 4 * meter.bar, EIGHTH)]
    )


def test_a_song_is_read_with_its_hands_its_tempo_and_its_articulation(tmp_path):
    time = "<attributes><time><beats>3</beats><beat-type>4</beat-type></time></attributes>"
    marks = '<slur type="start"/>', '<slur type="stop"/>', "<articulations><staccato/></articulations>"
    voice = '<direction><sound tempo="72"/></direction>' + note_xml(5, 3)
    piano = "".join(note_xml(4, 1, 1, mark) for mark in marks) + "<backup><duration>3</duration></backup>"
    parts = "".join(
        f"<part>{8 * f'<measure>{time}{bar}</measure>'}</part>" for bar in (voice, piano + note_xml(2, 3, 2))
    )
    with zipfile.ZipFile(tmp_path / "song.mxl", "w") as archive:
        archive.writestr("song.xml", f"<score-partwise>{parts}</score-partwise>")
    (song,) = read_songs(tmp_path)
    assert (song.meter, song.quarter_bpm) == (Meter(3, 4), 72)
    assert song.notes[:5] == [
        (0, 3 * QUARTER, 72, 0, UNMARKED),
        (0, QUARTER, 60, 1, SLURRED),
        (0, 3 * QUARTER, 36, 2, UNMARKED),
        (QUARTER, QUARTER, 60, 1, SLUR_END),
        (2 * QUARTER, QUARTER, 60, 1, STACCATO),
    ]


def test_a_folder_with_no_songs_is_refused(tmp_path):
    with pytest.raises(FileNotFoundError, match="has no songs"):
        read_songs(tmp_path)


@pytest.mark.parametrize("upper", [2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_rebarred_music_keeps_its_downbeats_and_has_no_gaps(upper, seed):
    piece = running_eighths(Meter(upper, 4))
    cut = arranging.rebarred(piece, np.random.default_rng(seed))
    downbeats = [[note.note for note in each.notes if note.start % each.meter.bar == 0] for each in (piece, cut)]
    assert cut.meter.bar < piece.meter.bar and downbeats[0] == downbeats[1]
    assert [note[:2] for note in cut.notes] == [note[:2] for note in running_eighths(cut.meter).notes]


def test_a_pianist_holds_slurred_notes_longer_than_staccato_ones():
    marks = {60: SLURRED, 62: STACCATO}
    notes = [Note(QUARTER * beat, QUARTER, note, 1, marks[note]) for beat, note in enumerate(20 * list(marks))]
    rng = np.random.default_rng(0)
    takes = [play(Piece("steps", Meter(), 0, notes), 80, rng, rubato=0, is_piano=True) for _ in range(20)]
    played = [note for take in takes for note in take.notes]
    slurred, staccato = (np.median([n.offset - n.onset for n in played if n.note == note]) for note in marks)
    assert slurred > 1.5 * staccato
