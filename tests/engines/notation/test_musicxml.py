"""The MusicXML, as its readers check it."""

from collections import Counter
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest

from helpers.scores import Export, export_of, random_playing, read_notes, timed_notes
from tonewire.engines.config.settings import Settings
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import WrittenNote
from tonewire.engines.theory.meters import Meter

QUARTERS = {
    name: Fraction(4, 2**n) for n, name in enumerate(("whole", "half", "quarter", "eighth", "16th", "32nd", "64th"))
}
LAYOUTS = {"one line": {}, "piano": {}, "tab": {"tab": True}, "chart": {"chart": True}}


def root_of(notes, *args, **options):
    return ElementTree.fromstring(export_of(notes, *args, **options).to("musicxml"))


def line(*lengths, start=0, pitch=72):
    ends = (start + np.cumsum(lengths)).tolist()
    return [WrittenNote(end - length, end, pitch, 80) for end, length in zip(ends, lengths, strict=True)]


def looks(note):
    """How many quarters a note or a rest looks."""
    dots = Fraction(3, 2) if note.find("dot") is not None else 1
    return (
        QUARTERS[note.findtext("type")] * dots * (Fraction(2, 3) if note.find("time-modification") is not None else 1)
    )


@pytest.mark.parametrize(
    ("meter", "grid", "layout"),
    [("2/4", "32t", "piano"), ("3/4", "16t", "tab"), ("4/4", "auto", "piano"), ("4/4", "16t", "one line"),
     ("2/2", "8t", "tab"), ("3/8", "32", "one line"), ("6/8", "auto", "tab"), ("9/8", "16", "piano"),
     ("12/8", "8", "chart"), ("7/8", "32t", "piano"), ("5/4", "4", "one line"), ("6/4", "16t", "piano"),
     ("16/2", "auto", "chart"), ("3/8", "16", "chart")],
)  # fmt: skip
def test_every_voice_of_every_bar_adds_up(meter, grid, layout):
    played = random_playing(np.random.default_rng(list((meter + layout).encode())), 30, 36, 84)
    options = ScoreOptions(meter=Meter.parse(meter), grid=grid, tempo_bpm=100, **LAYOUTS[layout])
    export = Export(played, options, Settings(poly=layout != "one line"))
    root = ElementTree.fromstring(export.to("musicxml"))
    filled, open_marks, voices = Counter(), Counter(), set()
    for note, bar, _, length in timed_notes(root):
        voice = note.findtext("voice")
        voices.add((note.findtext("staff"), voice))
        if note.find("chord") is None:
            filled[bar, voice] += length
        if length and note.find("rest[@measure]") is None:
            assert looks(note) == length
        for mark in [each.get("type") for each in note.iter("tuplet")]:
            open_marks[bar, voice, "tuplet"] += 1 if mark == "start" else -1
        for beam in note.iter("beam"):
            open_marks[bar, voice, beam.get("number")] += (beam.text == "begin") - (beam.text == "end")
    pickup = filled[0, "1"] if root.find(".//measure[@implicit]") is not None else None
    assert all(total == (pickup if bar == 0 and pickup else 4 * Fraction(meter)) for (bar, _), total in filled.items())
    assert not any(open_marks.values()) and max(Counter(staff for staff, _ in voices).values()) <= 2
    if layout != "chart":
        notes = [note for note in read_notes(export.to("musicxml")) if note.length and not note.place]
        assert sorted(note.pitch for note in notes) == sorted(note.note for note in export.score.notes)


def test_a_held_note_is_a_second_voice_with_its_stem_down():
    root = root_of([WrittenNote(0, 48, 64, 80), WrittenNote(48, 96, 65, 80), *line(24, 24, 24, 24, 96)])
    first, second = root.iter("measure")
    stems = [(note.findtext("voice"), note.findtext("stem"), note.findtext("type")) for note in first.iter("note")]
    assert stems == [("1", "up", "quarter")] * 4 + [("2", "down", "half")] * 2
    assert [note.findtext("stem") for note in second.iter("note")] == [None]


def test_the_lower_voice_shows_only_the_rests_between_its_notes():
    root = root_of([*line(96), *line(12, pitch=64), *line(24, start=24, pitch=64)])
    rests = root.findall(".//note[voice='2'][rest]")
    assert [(rest.findtext("type"), rest.get("print-object")) for rest in rests] == [("eighth", None), ("half", "no")]


def test_grace_notes_take_no_time_and_a_trill_names_a_chromatic_neighbour():
    notes = [
        WrittenNote(0, 24, 72, 80, graces=(74,)),
        WrittenNote(24, 48, 72, 80, graces=(69, 71), staccato=True),
        WrittenNote(48, 72, 72, 80, trill=74),
        WrittenNote(72, 120, 72, 80, trill=73),
    ]
    root = root_of(notes)
    graces = [(note.find("grace").get("slash"), note.findtext("type")) for note in root.iterfind(".//note[grace]")]
    assert graces == [("yes", "eighth"), ("no", "16th"), ("no", "16th")]
    assert [each.findtext("accidental-mark") for each in root.iterfind(".//ornaments[trill-mark]")] == [None, "flat"]
    assert [start for note, _, start, _ in timed_notes(root) if note.find(".//staccato") is not None] == [1]


@pytest.mark.parametrize(("lengths", "triplets"), [((12, 4, 4, 4), 1), ((4, 4, 4, 6, 6), 1), ((4,) * 6, 2)])
def test_triplet_16ths_take_half_a_beat_under_its_beam_and_need_no_tie(lengths, triplets):
    root = root_of(line(*lengths, 72))
    assert root.find(".//tie") is None and len(root.findall(".//tuplet[@type='start']")) == triplets
    assert [beam.text for beam in root.iterfind(".//beam[@number='1']")].count("begin") == 1


def test_a_tied_note_is_never_staccato():
    assert root_of([WrittenNote(84, 108, 72, 80, staccato=True)]).find(".//staccato") is None


@pytest.mark.parametrize(
    ("meter", "eighths", "groups"), [("6/8", 6, 2), ("3/4", 6, 1), ("4/4", 8, 2), ("2/4", 4, 2), ("7/8", 7, 3)]
)
def test_beams_show_the_meter(meter, eighths, groups):
    assert [beam.text for beam in root_of(line(*[12] * eighths), meter).iter("beam")].count("begin") == groups


def test_an_accidental_lasts_its_bar_and_is_cancelled_in_the_next():
    notes = [*line(48, 24, pitch=66), *line(24, start=72, pitch=67), *line(48, 48, start=96, pitch=65)]
    assert [note.findtext("accidental") for note in root_of(notes).iter("note")] == [
        "sharp",
        None,
        None,
        "natural",
        None,
    ]


def test_rests_in_seven_eight_go_in_pairs_of_eighths():
    assert [rest.findtext("type") for rest in root_of(line(24), "7/8").iterfind(".//note[rest]")] == [
        "quarter",
        "quarter",
        "eighth",
    ]


def test_empty_bars_are_one_multi_bar_rest_unless_there_is_only_one():
    root = root_of([*line(96), *line(96, start=2 * 96), *line(96, start=40 * 96)])
    rests = root.iterfind(".//multiple-rest/../../..")
    assert [(bar.get("number"), bar.findtext(".//multiple-rest")) for bar in rests] == [("4", "37")]
