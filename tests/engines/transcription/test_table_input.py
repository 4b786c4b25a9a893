"""A table of notes as the input."""

import pytest

import tonewire
from tonewire.engines.transcription import given_notes

HEADER = "onset,offset,midi,velocity,note,name\n"
TABLE = HEADER + "0.5000,1.0000,60.012,90,60,C4\n1.2500,2.0000,70.680,64,70,A#4\n1234.5000,1235.1250,47.900,30,48,C3\n"
NOTES = [(0.5, 1.0, 60, 90), (1.25, 2.0, 70, 64), (1234.5, 1235.125, 48, 30)]
GERMAN = TABLE.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr("tonewire.engines.transcription.inputs.chords_of", lambda played: [])  # of 20 minutes

    def read(table, name="notes.csv"):
        (tmp_path / name).write_bytes(table if isinstance(table, bytes) else table.encode())
        return tonewire.transcribe(tmp_path / name)

    return read


def test_its_own_table_comes_back_unchanged(read):
    result = read(TABLE)
    assert result.to_bytes("csv").decode() == TABLE and not result.warnings


@pytest.mark.parametrize(
    "table",
    [
        "\ufeff" + GERMAN.replace("\n", "\r\n"),
        GERMAN.replace("1234,5000", "1.234,50").replace("1235,1250", "1\xa0235,125"),
        TABLE.replace("1234.5000", '"1,234.50"').replace("1235.1250", "20:35.125"),
        "".join(",".join(f'"{cell}"' for cell in line.split(";")) + "\r" for line in GERMAN.splitlines()),
        TABLE.replace(",", "\t").encode("utf-16"),
        ("sep=,\nÉtude,,\n\n" + TABLE.replace("\n", ",,\n,,,\n")).encode("cp1252"),
        TABLE.replace("onset,offset", " Onset (s), OFFSET").replace("A#4", "b♭4").replace("0.5000", "5.00E-01"),
        'remark,name,velocity,offset,onset\n"two\nlines",C3,30,1235.125,1234.5\n,Bb4,64,2,1.25\nx,B#3,90,1,.5',
    ],
)
def test_a_table_as_a_spreadsheet_saves_it_gives_the_same_notes(read, table):
    assert [(each.onset, each.offset, each.note, each.velocity) for each in read(table, "notes.txt").notes] == NOTES


@pytest.mark.parametrize("pitches", ["60.1,80,62,C4", "60.1,80,60,D4", "62,80,60,C4", "61.9,80,60,C4"])
def test_the_pitch_that_differs_from_the_other_two_was_edited(read, pitches):
    result = read(f"{HEADER}0,1,{pitches}")
    assert [(each.note, round(each.pitch)) for each in result.notes] == [(62, 62)]
    assert "D4 on line 2" in result.warnings[0]


def test_an_edit_of_a_semitone_is_seen_in_each_column_and_an_added_row_needs_only_one_pitch(read):
    rows = "0,1,60.3,80,61,C4\n1,2,60.3,80,60,C#4\n2,3,60.98,80,60,C4\n3,4,,,,Db4\n4,5,61.2\n5,6,,,61"
    assert [each.note for each in read(HEADER + rows).notes] == [61] * 6


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("3,4,64,80,62,C4", "disagree"),
        ("3,4,,80,62,C4", "disagree"),
        ("3,4,64,80,62,", "disagree"),
        ("3,4,,80,,", "no pitch"),
        ("3,,60,80,60,C4", "offset cannot be empty"),
        ("3,2,60,80,60,C4", "offset cannot be 2"),
        ("-1,2,60,80,60,C4", "onset cannot be -1"),
        ("3,50000,60,80,60,C4", "43200"),
        ("3,4,nan,80,60,C4", "midi cannot be 'nan'"),
        ("3,4,1e999,80,60,C4", "midi cannot be"),
        ("3,4,,80,128,", "127"),
        ("3,4,60,loud,60,C4", "velocity cannot be 'loud'"),
        ("3,4,60,80,60,H4", "name cannot be 'H4'"),
        ("3,5,4,5,60,80,60,C4", "8 cells"),
        ('"1,234",1300,60,80,60,C4', "thousands"),
        ('3,4,60,80,60,"C4\n5,6,60,80,60,C4', "name cannot be"),
    ],
)
def test_a_bad_row_is_named_by_its_line(read, row, cause):
    with pytest.raises(tonewire.TonewireError, match=rf"notes\.csv, line 7: .*{cause}"):
        read(f"My tune\n{TABLE}\n{row}\n")


@pytest.mark.parametrize("table", ["", "0,1,60\n", "onset,offset,velocity\n0,1,80\n", "time,hz\n0,440\n"])
def test_a_table_without_the_columns_is_told_which(read, table):
    with pytest.raises(tonewire.TonewireError, match="onset, offset, and note, name or midi"):
        read(table)


def test_the_limits_hold(read, monkeypatch):
    with pytest.raises(tonewire.TonewireError, match="16 MB"):
        read(TABLE + "\n" * (16 << 20))
    monkeypatch.setattr(given_notes, "MAX_NOTES", 2)
    with pytest.raises(tonewire.TonewireError, match="limit of 2 notes"):
        read(TABLE)
