"""Edits are stored as they are made, and still apply when the recording is detected differently."""

import os
from pathlib import Path

import pytest

import tonewire
from tonewire.engines.diagnostics.errors import TonewireError
from tonewire.engines.review import journal as journal_module
from tonewire.engines.review.edited import edited, note_of
from tonewire.engines.review.edits import Change, Chord, Corrections, Edits, Note
from tonewire.engines.review.journal import Journal
from tonewire.engines.transcription.performance import Performance, PlayedNote

C, D, E = Note(1000, 60, 1400), Note(1500, 62, 1900), Note(2000, 64, 2400)
# As the first version of the format has them. Every later release must read this.
VERSION_1 = """{"format": "tonewire edits", "version": 1, "recording_bytes": 5}
{"step":"do","name":"Semitone up","remove":[[1000,60,1400,80,0]],"add":[[1000,61,1400,80,3]]}
{"step":"do","name":"Chord","add_chords":[[1000, 2000, "A:min7/b3"]]}
{"step":"do","name":"Key","score":[{"key": null}, {"tempo_bpm": 96, "meter": "3/4", "key": "A minor"}]}
{"step":"do","name":"Delete","remove":[[1500,62,1900,80,0]]}
{"step":"undo","name":"Delete","add":[[1500,62,1900,80,0]]}
"""


@pytest.fixture
def recording(tmp_path):
    (path := tmp_path / "song.wav").write_text("sound")
    return path


def edits_of(**change):
    edits = Edits()
    edits.apply(Change(**change))
    return edits


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_the_first_version_opens_with_its_history_however_an_editor_saved_it(recording, encoding, newline):
    Path(f"{recording}.edits").write_text(VERSION_1.rstrip(), encoding, newline=newline)
    journal = Journal(recording)
    assert journal.edits.notes_from([C, D, E]) == [Note(1000, 61, 1400, 80, 3), D, E] and not journal.warnings
    assert journal.edits.chords_from([Chord(0, 3000, "C:maj")]) == [
        (0, 1000, "C:maj"), (1000, 2000, "A:min7/b3"), (2000, 3000, "C:maj")
    ]  # fmt: skip
    assert journal.edits.corrections == Corrections(tempo_bpm=96, meter="3/4", key="A minor")
    journal.redo()
    journal = Journal(recording)
    assert D not in journal.edits.notes_from([C, D, E])
    assert len(list(iter(journal.undo, None))) == 4 and not Journal(recording).edits


def test_a_file_that_is_cut_off_anywhere_keeps_every_whole_change_and_takes_more(recording):
    lines = VERSION_1.splitlines(keepends=True)
    for length in range(len(lines[0]), len(lines[0] + lines[1] + lines[2]), 7):
        Path(f"{recording}.edits").write_text(VERSION_1[:length])
        Journal(recording).do(Change(removed=[E]))
        journal = Journal(recording)
        wanted = [61, 62] if length >= len(lines[0] + lines[1].rstrip()) else [60, 62]
        assert [note.note for note in journal.edits.notes_from([C, D, E])] == wanted and not journal.warnings


@pytest.mark.parametrize(
    "line",
    [
        "{",
        "[]",
        '{"step":"do","add":[[0,200,10,80,0]]}',
        '{"step":"do","add":[[10,60,0,80,0]]}',
        '{"step":"do","add":[[0.5,60,10,80,0]]}',
        '{"step":"do","add_chords":[[0,10,"H:odd"]]}',
        '{"step":"do","score":[{},{"tempo_bpm":NaN}]}',
    ],
)
def test_a_damaged_line_is_named_skipped_and_kept(recording, line):
    header, rest = VERSION_1.split("\n", 1)
    (path := Path(f"{recording}.edits")).write_text(f"{header}\n{line}\n{rest}".rstrip())
    journal = Journal(recording)
    assert "Line 2" in journal.warnings[0] and journal.edits.corrections.meter == "3/4"
    journal.do(Change(removed=[E]))
    assert line in path.read_text()


@pytest.mark.parametrize(
    ("text", "words"), [(VERSION_1.replace('n": 1', 'n": 2'), "later release"), ("mine", "does not hold")]
)
def test_a_later_version_and_another_file_of_that_name_are_refused(recording, text, words):
    Path(f"{recording}.edits").write_text(text)
    with pytest.raises(TonewireError, match=words):
        Journal(recording)


def test_a_recording_that_has_changed_gets_its_edits_with_a_warning(recording):
    Journal(recording).do(Change(removed=[C]))
    recording.write_text("another sound")
    journal = Journal(recording)
    assert journal.edits.notes_from([C, D]) == [D] and "has changed" in journal.warnings[0]


def test_in_a_read_only_folder_the_edits_go_on_in_the_data_folder(recording, home, monkeypatch):
    Journal(recording).do(Change(removed=[C]))
    beside = Path(f"{recording}.edits")
    saved, access, open_file = beside.read_text(), os.access, os.open

    def refusing(path, *arguments, **options):
        return open_file(recording.parent if Path(path) == beside else path, *arguments, **options)

    # Permissions would not bind root.
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != recording.parent and access(path, mode))
    monkeypatch.setattr(os, "open", refusing)
    Journal(recording).do(Change(removed=[D]))
    journal = Journal(recording)
    assert journal.edits.notes_from([C, D, E]) == [E] and beside.read_text() == saved
    assert journal.path.parent == home / ".local/share/tonewire/edits"


def test_a_change_that_cannot_be_saved_says_so_and_is_saved_with_the_next(recording, monkeypatch):
    journal = Journal(recording)
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)
        journal.do(Change(removed=[C]))
    assert "not saved" in journal.problem
    journal.do(Change(removed=[D]))
    assert not journal.problem and Journal(recording).edits.notes_from([C, D, E]) == [E]


def test_two_editors_of_one_recording_keep_each_others_edits(recording):
    one, other = Journal(recording), Journal(recording)
    for journal, note in ((one, C), (other, D), (one, E)):
        journal.do(Change(removed=[note]))
    assert Journal(recording).edits.notes_from([C, D, E]) == []


def test_a_long_journal_is_summed_up(recording, monkeypatch):
    (path := Path(f"{recording}.edits")).write_text(VERSION_1)
    whole = Journal(recording).edits
    monkeypatch.setattr(journal_module, "_COMPACTED_BYTES", 100)
    Journal(recording).do(Change(removed=[E]))
    edits = Journal(recording).edits
    assert len(path.read_text().splitlines()) == 3 and edits.notes_from([C, D, E]) == whole.notes_from([C, D])
    assert (edits.corrections, edits.chords.added) == (whole.corrections, whole.chords.added)


@pytest.mark.parametrize(
    ("detected", "kept"),
    [
        ([Note(1020, 60, 1450, 70)], []),  # a little later and softer
        ([Note(990, 60, 1200), Note(1200, 60, 1400)], []),  # in two
        ([Note(1030, 61, 1300)], []),  # as it was corrected
        ([Note(1000, 67, 1400), Note(1390, 60, 1800), Note(1390, 61, 1800)], None),  # others
        ([], []),
    ],
)
def test_a_correction_holds_when_the_note_is_detected_differently(detected, kept):
    corrected = C._replace(note=61)
    notes = edits_of(removed=[C], added=[corrected]).notes_from(detected)
    assert notes == sorted([corrected, *(detected if kept is None else kept)])


def test_an_edited_note_keeps_what_was_measured_and_a_chord_tone_makes_several_lines():
    bent = PlayedNote(1, 2, 60, 60.2, bends=[(1.1, 20), (1.9, 90)], confidence=0.4)
    played = Performance(3, [bent, PlayedNote(2, 3, 62, 62)])
    octave_up = edited(played, edits_of(removed=[note_of(bent)], added=[Note(1000, 72, 1500, 80, 6)]))
    note = octave_up.notes[0]
    assert (note.pitch, note.bends, note.string, note.confidence) == (pytest.approx(72.2), [(1.1, 20)], 5, 1)
    assert not octave_up.polyphonic and bent.offset == 2
    assert edited(played, edits_of(added=[Note(1000, 64, 2000)])).polyphonic


def test_transcribe_uses_the_edits_unless_it_is_told_not_to(tmp_path, transcribe):
    (table := tmp_path / "notes.csv").write_text("onset,offset,note\n1,1.4,60\n1.5,1.9,62\n2,2.4,64\n")
    corrections = Corrections(), Corrections(tempo_bpm=120, meter="3/4", key="F major", downbeat_seconds=1)
    Journal(table).do(Change(removed=[D], added=[Note(2000, 67, 2400)], corrections=corrections))

    def notes(**options):
        return [note.note for note in tonewire.transcribe(table, **options).notes]

    result = tonewire.transcribe(table, key="C major")
    assert (result.meter, result.key, result.poly) == ("3/4", "C major", True)
    assert (notes(), notes(edits=False)) == ([60, 64, 67], [60, 62, 64])
    assert (notes(end=1.9), notes(start=1.9), notes(poly=False)) == ([60], [64, 67], [60, 67])
    done = transcribe(table, "-o", tmp_path / "a.mid")
    assert "3/4, F major" in done.stdout and "notes.csv.edits are used" in done.stderr
    assert "one line" in transcribe(table, "-o", tmp_path / "b.mid", "--no-edits").stdout
