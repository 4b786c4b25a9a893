"""Tablature and chord charts, in MusicXML and as plain text."""

from xml.etree import ElementTree

import pytest

from helpers.scores import FORMATS, Export, export_of, read_notes, timed_notes
from tonewire.engines.config.preferences import Preferences
from tonewire.engines.config.settings import Settings
from tonewire.engines.diagnostics.errors import SettingError
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import WrittenNote
from tonewire.engines.theory.chords import read_label
from tonewire.engines.transcription.performance import Performance, PlayedChord

BAR = 96


def quarters(*pitches, start=0):
    return [WrittenNote(start + 24 * n, start + 24 * (n + 1), pitch, 80) for n, pitch in enumerate(pitches)]


def chart(labels, bars, *args, start=0, **options):
    """`labels` is by the beat, counted from the first bar line."""
    harmony = {24 * beat: PlayedChord(0, 0, *read_label(label)) for beat, label in labels.items()}
    return export_of([WrittenNote(start, bars * BAR, 60, 80)], *args, harmony=harmony, chart=True, **options)


def test_plain_tab_has_bar_lines_and_is_spaced_by_the_rhythm():
    e_major = [WrittenNote(BAR, 2 * BAR, pitch, 80) for pitch in (40, 47, 52, 56, 59, 64)]
    riff = [*quarters(40, 43), WrittenNote(48, 60, 42, 80), WrittenNote(60, 96, 41, 80)]
    assert export_of(riff + e_major, key="Em", title="Riff").to("tab").decode().splitlines() == [
        "Riff",
        "E minor, 4/4, quarter = 120",
        "Tuning: E A D G B E",
        "",
        "1",
        "e|-------------------------|-0-----------------------|",
        "B|-------------------------|-0-----------------------|",
        "G|-------------------------|-1-----------------------|",
        "D|-------------------------|-2-----------------------|",
        "A|-------------------------|-2-----------------------|",
        "E|-0-----3-----2--1--------|-0-----------------------|",
    ]


def test_plain_tab_wraps_at_bar_lines_and_marks_ornaments_and_long_rests():
    notes = [WrittenNote(0, 24, 43, 80, graces=(42,)), WrittenNote(24, 48, 41, 80, trill=43)]
    text = export_of(notes + quarters(*[41] * 24, start=30 * BAR)).to("tab").decode()
    assert "(2)-3" in text and " tr " in text and "rest 29 bars" in text and text.count("1-") == 25
    strings = [row for row in text.splitlines() if "|" in row]
    assert len(strings) > 6 and all(len(row) <= 80 and row.endswith("|") for row in strings)


@pytest.mark.parametrize(
    ("instrument", "tuning", "capo", "open_notes", "caption"),
    [
        (None, None, 0, [64, 59, 55, 50, 45, 40], "E A D G B E"),
        ("guitar", "drop-d", 2, [66, 61, 57, 52, 47, 40], "D A D G B E, capo 2"),
        ("guitar", "half-step-down", 0, [63, 58, 54, 49, 44, 39], "Eb Ab Db Gb Bb Eb"),
        ("bass", None, 0, [43, 38, 33, 28], "E A D G"),
        (None, "five-string-bass", 0, [43, 38, 33, 28, 23], "B E A D G"),
        ("ukulele", None, 1, [70, 65, 61, 68], "G C E A, capo 1"),
    ],
)
def test_strings_and_frets_sound_the_staffs_notes_in_the_tuning_and_capo(instrument, tuning, capo, open_notes, caption):
    options = ScoreOptions().with_preferences(Preferences(tuning=tuning, capo=capo))
    pitches = [min(open_notes) + step for step in (0, 2, 4, 7, 9, 12, 16, 19)]
    export = export_of(quarters(*pitches), instrument=instrument, tab=True, tuning=options.tuning, capo=capo)
    notes, root = read_notes(export.to("musicxml")), ElementTree.fromstring(export.to("musicxml"))
    assert [note.pitch for note in notes if note.staff == 1] == pitches
    assert [open_notes[note.place[0] - 1] + note.place[1] for note in notes if note.staff == 2] == pitches
    assert root.findtext(".//clef[@number='2']/sign") == "TAB" and int(root.findtext(".//capo", "0")) == capo
    assert len(root.findall(".//staff-tuning")) == int(root.findtext(".//staff-lines")) == len(open_notes)
    assert root.findtext(".//staff-details[@number='2']/staff-type") == "alternate"
    assert root.findtext(".//words") == f"Tuning: {caption}" and not export.warnings


def tab_places(notes, strings):
    """The string and the fret of each note, when some are given a string by their index."""
    export = export_of(notes, tab=True)
    for index, string in strings.items():
        export.played.notes[index].string = string
    return [note.place for note in read_notes(export.to("musicxml")) if note.staff == 2]


@pytest.mark.parametrize(("string", "place"), [(5, (1, 0)), (4, (2, 5)), (2, (4, 14)), (0, (6, 24))])
def test_a_note_goes_on_the_string_that_it_is_given(string, place):
    assert tab_places(quarters(41, 64, 41), {1: string})[1] == place


def test_a_given_string_holds_in_a_chord_and_against_a_held_note():
    assert tab_places([WrittenNote(0, BAR, pitch, 80) for pitch in (48, 55, 60)], {0: 0}) == [(6, 8), (5, 10), (4, 10)]
    assert tab_places([WrittenNote(0, BAR, 41, 80), WrittenNote(48, 72, 64, 80)], {1: 2}) == [(6, 1), (4, 14)]


@pytest.mark.parametrize("string", [5, 6, -1])
def test_a_string_that_cannot_play_the_note_is_ignored(string):
    assert tab_places(quarters(40, 43), {1: string}) == [(6, 0), (6, 3)]


def test_the_warning_names_the_pickup_and_each_pitch_of_a_bar_once():
    export = export_of(quarters(36, 38, 38, 38, 40, start=BAR - 24), tab=True)
    export.to("tab")
    (warning,) = export.warnings
    assert warning.startswith("4 notes") and ": C2 in the pickup, D2 in bar 1. " in warning


def test_a_note_that_the_tuning_cannot_play_stays_on_the_staff_and_is_reported():
    export = export_of(quarters(40, 43, 45, 47, 38, 40), tab=True)
    notes = read_notes(export.to("musicxml"))
    assert [note.staff for note in notes if note.pitch == 38] == [1] and len(notes) == 11
    (warning,) = export.warnings
    assert warning.startswith("1 note cannot be played") and "D2 in bar 2" in warning and "--tuning" in warning
    text = export.to("tab").decode()
    assert text.count("?") == 2 and text.endswith("D2 in bar 2\n")


def test_a_plain_chart_has_four_bars_to_a_line_after_its_pickup():
    labels = {3: "C:7", 4: "F:maj", 10: "D:min7", 12: "A#:maj", 16: "C:7/3", 20: "F:maj"}
    assert chart(labels, 7, key="F", start=72, title="Song").to("txt").decode().splitlines() == [
        "Song",
        "F major, 4/4, quarter = 120",
        "",
        "C7 | F / / /    | F / Dm7 /  | Bb / / /   | C7/E / / / |",
        "   | F / / /    | F / / /    ||",
    ]


def test_a_chart_has_slashes_its_key_and_tempo_and_a_chord_at_the_start_of_each_line():
    root = ElementTree.fromstring(chart({0: "D:min", 6: "A:7"}, 5, key="Dm").to("musicxml"))
    assert [(note.findtext("notehead"), length) for note, _, _, length in timed_notes(root)] == [("slash", 1)] * 20
    assert [[each.text for each in bar.iter("root-step")] for bar in root.iter("measure")] == [
        ["D"],
        ["A"],
        [],
        [],
        ["A"],
    ]
    assert [root.findtext(f".//{tag}") for tag in ("fifths", "per-minute", "words")] == ["-1", "120", "Key: D minor"]


@pytest.mark.parametrize(("key", "alter"), [("C", None), ("F#", None), ("F", "-1"), ("C#", "1")])
def test_a_slash_is_silent_and_needs_no_accidental(key, alter):
    note = ElementTree.fromstring(chart({0: "C:maj"}, 1, key=key).to("musicxml")).find(".//note")
    assert (note.findtext("pitch/step"), note.findtext("pitch/alter"), note.get("dynamics")) == ("B", alter, "0")
    assert note.find("cue") is not None and note.find("type").get("size") == "full"


@pytest.mark.parametrize(("meter", "bar"), [("3/4", "C / /"), ("6/8", "C /"), ("3/8", "C / /"), ("2/2", "C / / /")])
def test_a_slash_is_a_beat(meter, bar):
    assert chart({0: "C:maj"}, 3, meter).to("txt").decode().splitlines()[-1].startswith(f"| {bar} |")


def test_a_chart_is_transposed_for_its_instrument():
    text = chart({0: "F:maj", 2: "A#:maj"}, 1, key="F", written_for="Bb").to("txt").decode()
    assert text.startswith("G major") and "| G / C / ||" in text


def test_a_chart_with_no_chords_says_so():
    export = chart({}, 1)
    assert "| N.C. / / / ||" in export.to("txt").decode() and "No chords were found" in export.warnings[0]


@pytest.mark.parametrize("layout", ["tab", "chart", "strums"])
def test_silence_is_written_in_every_format(layout):
    export = Export(Performance(1.0, []), ScoreOptions(**{layout: True}), Settings())
    assert all(map(export.to, FORMATS)) and not export.warnings


def test_a_score_is_not_both_tablature_and_a_chart():
    with pytest.raises(SettingError, match="--chart or --tab"):
        ScoreOptions(tab=True, chart=True)
