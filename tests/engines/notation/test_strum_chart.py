"""Charts with chord diagrams and the strumming rhythm."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from helpers.scores import Export, export_of, random_playing, read_notes, strummed
from tonewire.engines.config.settings import Settings
from tonewire.engines.diagnostics.errors import SettingError
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import WrittenNote
from tonewire.engines.theory.chords import read_label
from tonewire.engines.transcription.performance import PlayedChord

BAR = 96
C, G, F = (48, 52, 55, 60, 64), (43, 47, 50, 55, 59, 67), (41, 48, 53, 57, 60, 65)
HIGH_C = (48, 55, 60, 64, 67, 72)


def strums(notes, labels, **options):
    """`labels` is by the bar."""
    harmony = {BAR * bar: PlayedChord(0, 0, *read_label(label)) for bar, label in labels.items()}
    return export_of(notes, harmony=harmony, strums=True, **options)


def frames(export):
    """Each chord symbol's frets, from the lowest string."""
    found = []
    for frame in ElementTree.fromstring(export.to("musicxml")).iter("frame"):
        frets = {int(note.findtext("string")): note.findtext("fret") for note in frame.iter("frame-note")}
        found.append(" ".join(frets.get(string, "x") for string in range(int(frame.findtext("frame-strings")), 0, -1)))
    return found


def folk_strum(*chords):
    """Down, down-up, up-down-up."""
    strokes = [(0, 24), (24, 36), (36, 60), (60, 72), (72, 84), (84, 96)]
    return [
        WrittenNote(bar * BAR + start, bar * BAR + end, pitch, 80)
        for bar, chord in enumerate(chords)
        for start, end in strokes
        for pitch in chord
    ]


def test_the_text_has_a_diagram_of_each_shape_and_the_strokes_under_their_chords():
    notes = [*folk_strum(C, F), *(WrittenNote(2 * BAR, 2 * BAR + 48, pitch, 80) for pitch in C)]
    assert strums(notes, {0: "C:maj", 1: "F:maj", 2: "C:maj"}, title="Song").to("txt").decode().splitlines() == [
        "Song",
        "C major, 4/4, quarter = 120",
        "Tuning: E A D G B E",
        "",
        "C             F",
        "x 3 2 0 1 0   1 3 3 2 1 1",
        "===========   ===========",
        "| | | | O |   O | | | O O",
        "| | O | | |   | | | O | |",
        "| O | | | |   | O O | | |",
        "| | | | | |   | | | | | |",
        "",
        "Each group is a beat: / is a stroke, - rings on, and . is a rest.",
        "",
        "  C             F             C",
        "| /- // -/ // | /- // -/ // | /- -- .. .. ||",
    ]


def test_musicxml_has_a_frame_for_each_chord_and_a_silent_slash_for_each_stroke():
    export = strums(folk_strum(C, F), {0: "C:maj", 1: "F:maj"})
    root = ElementTree.fromstring(export.to("musicxml"))
    assert frames(export) == ["x 3 2 0 1 0", "1 3 3 2 1 1"]
    assert [barre.get("type") for barre in root.iter("barre")] == ["start", "stop"]
    assert [note.length for note in read_notes(export.to("musicxml"))] == [1, 0.5, 1, 0.5, 0.5, 0.5] * 2
    assert all(note.findtext("notehead") == "slash" and note.find("cue") is not None for note in root.iter("note"))
    assert root.findtext(".//midi-instrument/volume") == "0" and root.find(".//tie") is None


def test_a_second_shape_of_one_chord_has_its_own_diagram_and_a_mark():
    export = strums(strummed(C, HIGH_C, C), {0: "C:maj"})
    assert frames(export) == ["x 3 2 0 1 0", "8 10 10 9 8 8", "x 3 2 0 1 0"]
    text = export.to("txt").decode()
    assert text.splitlines()[-2].split() == ["C", "C*", "C"] and " 8fr" in text
    image = ElementTree.fromstring(export.to("svg"))
    words = ["".join(text.itertext()).strip() for text in image.iterfind(".//{*}text")]
    assert len(image.findall(".//{*}g[@class='diagram']")) == 2 and words.count("C*") == 2 and "8fr" in words


def test_strokes_that_miss_strings_make_no_second_shape():
    assert (
        frames(strums(strummed(C, G, C[1:-1], G), {0: "C:maj", 1: "G:maj", 2: "C:maj", 3: "G:maj"}))
        == [
            "x 3 2 0 1 0",
            "3 2 0 0 0 3",
        ]
        * 2
    )


def test_a_picked_chord_has_a_diagram_too():
    picked = [WrittenNote(12 * index, BAR, pitch, 80) for index, pitch in enumerate(C)]
    assert frames(strums(picked, {0: "C:maj"})) == ["x 3 2 0 1 0"]


def test_diagrams_follow_the_capo_and_the_instrument():
    assert frames(strums(strummed([pitch + 2 for pitch in C]), {0: "D:maj"}, capo=2)) == ["x 3 2 0 1 0"]
    assert frames(strums(strummed((60, 64, 67, 72)), {0: "C:maj"}, instrument="ukulele")) == ["0 0 0 3"]


@pytest.mark.parametrize("seed", range(6))
def test_any_playing_fills_its_bars_and_keeps_its_strokes_in_every_format(seed):
    rng = np.random.default_rng(seed)
    played = random_playing(rng, 60, lowest=36, highest=80)
    labels = rng.choice(["C:maj", "A:min7", "F#:hdim7", "G:7/3"], 8)
    chords = [
        PlayedChord(note.onset, 0, *read_label(label)) for note, label in zip(played.notes[::8], labels, strict=True)
    ]
    export = Export(replace(played, chords=chords), ScoreOptions(strums=True), Settings(poly=True))
    strokes = len({note.start for note in export.score.notes})
    assert len(read_notes(export.to("musicxml"))) == strokes and export.to("svg")
    assert (
        export.to("txt").decode().partition("is a rest.")[2].count("/")
        - sum("/" in symbol.name for symbol in export.sheet.symbols.values())
        == strokes
    )


def test_strums_make_a_chart_and_cannot_go_with_tablature():
    assert ScoreOptions(strums=True).chart
    with pytest.raises(SettingError, match="--strums or --tab"):
        ScoreOptions(strums=True, tab=True)
