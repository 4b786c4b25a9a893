"""From played notes to the written page."""

import io
from xml.etree import ElementTree

import mido
import music21
import numpy as np
import pypdf
import pytest

from helpers.scores import Export
from tonewire.engines.config.settings import Settings
from tonewire.engines.notation.values import note_values
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.theory.chords import Harmony
from tonewire.engines.theory.keys import Key
from tonewire.engines.theory.meters import Bars, Meter
from tonewire.engines.transcription.performance import Performance, PlayedChord, PlayedNote

# A pickup, dots, a tie over the bar line, a rest, triplets and sixteenths, in F.
TUNE = (
    "C4:1 F4:1.5 G4:.5 A4:1 Bb4:1 C5:2 B4:.5 C5:.5 D5:2 C5:1 -:1 A4:1 G4:1/3 A4:1/3 Bb4:1/3 A4:1 "
    "G4:.25 F4:.25 E4:.25 F4:.25 G4:1 F4:3"
)

ODE = "E4:1 E4:1 F4:1 G4:1 G4:1 F4:1 E4:1 D4:1 C4:1 C4:1 D4:1 E4:1 D4:1.5 C4:.5 C4:2 " * 2


def parsed(text):
    rows, now = [], 0
    for word in text.split():
        names, length = word.split(":")
        length = float(np.divide(*map(float, length.split("/")))) if "/" in length else float(length)
        rows += [(now, length, name.replace("b", "-")) for name in names.split("+") if name != "-"]
        now += length
    return rows


def perform(text, bpm=100, speeding=0.0, share=0.85, jitter=0.012, seed=0, late=lambda beat: 0):
    rng, rows = np.random.default_rng(seed), parsed(text)
    total = rows[-1][0] + rows[-1][1]

    def clock(beat):
        return 0.7 + 60 / bpm * (beat - speeding * (beat - total) * beat / total / 2) + late(beat)

    starts = [clock(start) + rng.normal(0, jitter) for start, _, _ in rows]
    notes = [
        PlayedNote(onset, onset + share * (clock(start + length) - clock(start)), *[music21.pitch.Pitch(name).midi] * 2)
        for onset, (start, length, name) in zip(starts, rows, strict=True)
    ]
    return Performance(clock(total), sorted(notes, key=lambda note: note.onset))


def sheet(played, settings=None, **options):
    data = Export(played, ScoreOptions(**options), settings or Settings()).to("musicxml")
    return music21.converter.parse(data.decode(), format="musicxml")


def written(part):
    notes = [note for note in part.stripTies().flatten().notes if not isinstance(note, music21.harmony.Harmony)]
    first = notes[0].offset
    return [(float(n.offset - first), float(n.quarterLength), p.nameWithOctave) for n in notes for p in n.pitches]


def same(found, wanted):
    return [(round(a, 3), round(b, 3), c) for a, b, c in found] == [(round(a, 3), round(b, 3), c) for a, b, c in wanted]


@pytest.mark.parametrize(("bpm", "speeding"), [(72, 0), (100, 0.15), (100, -0.15), (136, 0)])
def test_a_tune_is_written_as_a_person_would_with_no_hints(bpm, speeding):
    score = sheet(perform(TUNE, bpm, speeding))
    bars = list(score.parts[0].getElementsByClass("Measure"))
    assert same(written(score), parsed(TUNE))
    assert [bar.duration.quarterLength for bar in bars] == [1, 4, 4, 4, 4, 4] and bars[0].number == 0
    assert (bars[0].keySignature.sharps, bars[0].clef.sign) == (-1, "G")
    assert score[music21.tempo.MetronomeMark][0].number == pytest.approx(bpm, rel=0.02)
    assert [rest.quarterLength for rest in score[music21.note.Rest]] == [1, 1]
    assert bars[2].notes[-1].tie.type == "start" and bars[1].notes[0].duration.dots == 1
    assert [
        note.name for note in score.flatten().notes if note.pitch.accidental and note.pitch.accidental.displayStatus
    ] == ["B"]


@pytest.mark.parametrize(
    "late",
    [
        lambda beat: 0.01 * max(0, beat - 24) ** 2,
        lambda beat: 0.024 * max(0, beat - 24) ** 2,
        lambda beat: 0.85 * (beat > 15.5),
    ],
    ids=["a slight ritardando", "a great one", "a fermata"],
)
def test_the_bars_are_kept_through(late):
    score = sheet(perform(ODE, share=0.95, late=late))
    assert same(written(score), parsed(ODE)) and score.flatten().notes[0].beat == 1
    assert score[music21.tempo.MetronomeMark][0].number == pytest.approx(100, abs=1)


def test_after_a_pause_the_tune_goes_on_at_a_bar_line():
    notes = sheet(perform(ODE, late=lambda beat: 3.3 * (beat > 15.9))).flatten().stripTies().notes
    assert (notes[0].beat, notes[15].beat) == (1, 1)


def test_long_notes_after_a_long_pickup_begin_their_bars():
    score = sheet(perform("C4:1 E4:1 F4:1 G4:5 " * 2 + "C4:1 E4:1 F4:1 G4:2 E4:2 C4:2 E4:2 D4:4", 130))
    assert [note.beat for note in score.flatten().notes[:4]] == [2, 3, 4, 1]


def test_a_rough_downbeat_means_the_note_beside_it():
    played = perform(ODE)
    assert same(written(sheet(played, downbeat_seconds=played.notes[4].onset + 0.15)), parsed(ODE))


def test_a_last_chord_that_is_left_to_ring_adds_no_bars():
    played = perform("C4+E4+G4:2 " * 4 + "C4+E4+G4:4", jitter=0)
    played.notes[-1].offset += 15
    assert len(sheet(played, Settings(poly=True), tempo_bpm=100).parts[0].getElementsByClass("Measure")) == 3


def test_swing_is_written_in_even_eighths_and_played_back_swung():
    text = "C4:{0} E4:{1} G4:{0} A4:{1} C5:{0} A4:{1} G4:1 " * 3 + "C4:4"
    played = perform(text.format("2/3", "1/3"), 120)
    score = sheet(played)
    assert same(written(score), parsed(text.format(0.5, 0.5)))
    assert [words.content for words in score[music21.expressions.TextExpression]] == ["Swing"]
    track = mido.MidiFile(file=io.BytesIO(Export(played, ScoreOptions(quantize=True), Settings()).to("mid"))).tracks[0]
    assert np.cumsum([m.time for m in track])[[m.type == "note_on" for m in track]][:3].tolist() == [0, 640, 960]


@pytest.mark.parametrize("bpm", [85, 110, 135])
@pytest.mark.parametrize(("played", "read"), [(2 / 3, 0.5), (0.7, 0.5), (0.75, 0.75)])
def test_uneven_swing_is_told_from_dotted_notes(bpm, played, read):
    text = "C4:{0} E4:{1} G4:{0} A4:{1} C5:{0} A4:{1} G4:1 " * 8 + "C4:4"
    score = sheet(perform(text.format(played, 1 - played), bpm, jitter=0.015))
    assert same(written(score), parsed(text.format(read, 1 - read)))


def test_a_slow_air_in_six_eight_is_not_doubled():
    air = "G4:.75 A4:.25 G4:.5 E4:1.5 " * 2 + "D5:1 D5:.5 B4:1.5 C5:1 C5:.5 G4:1.5"
    assert same(written(sheet(perform(air, 66), meter=Meter(6, 8))), parsed(air))


def test_a_mode_may_be_the_key():
    assert (Key.parse("E Dorian"), Key.parse("E Flat major")) == (Key(2, "dorian"), Key(-3, "major"))
    assert sheet(perform(ODE), key=Key.parse("E dorian"))[music21.key.KeySignature][0].sharps == 2
    data = Export(perform(ODE), ScoreOptions(key=Key.parse("E dorian")), Settings()).to("mid")
    assert [m.key for m in mido.MidiFile(file=io.BytesIO(data)) if m.type == "key_signature"] == ["D"]


def test_the_options_that_are_given_are_followed():
    played = perform("C4:1 D4:1 E4:1 " * 4 + "C4:3", 180)
    score = sheet(
        played, tempo_bpm=180, meter=Meter(3, 4), key=Key.parse("Ebm"), downbeat_seconds=played.notes[2].onset
    )
    first = score.parts[0].measure(1).previous("Measure") or score.parts[0].measure(1)
    assert (first.timeSignature.ratioString, first.keySignature.sharps) == ("3/4", -6)
    assert [note.pitch.midi for note in score.flatten().notes if note.beat == 1][:2] == [64, 64]
    assert [length for _, length, _ in written(score)] == [1] * 12 + [3]


def test_a_jig_is_counted_in_dotted_quarters():
    jig = "D4:1 E4:.5 F#4:.5 G4:.5 A4:.5 B4:1 A4:.5 F#4:1.5 " * 3 + "D4:3"
    score = sheet(perform(jig, 135), meter=Meter(6, 8))
    assert same(written(score), parsed(jig)) and score[music21.tempo.MetronomeMark][0].number == pytest.approx(
        90, abs=1
    )


def test_a_coarse_grid_has_nothing_finer():
    assert {length % 0.5 for _, length, _ in written(sheet(perform(TUNE), grid="8"))} == {0}


@pytest.mark.parametrize(
    ("text", "sharps"), [("A3 B3 C4 D4 E4 F4 G#4 A4 E4 C4 A3", 0), ("E4 G#4 B4 A4 F#4 D#4 C#4 B3 E4", 4)]
)
def test_keys_and_spellings(text, sharps):
    score = sheet(perform(" ".join(f"{name}:1" for name in text.split())))
    assert score[music21.key.KeySignature][0].sharps == sharps and [name for *_, name in written(score)] == text.split()


def test_a_chord_is_spelled_as_one_across_both_hands():
    text = "C3+E4+G4:2 Ab2+C4+Eb4:2 Db3+F4+Ab4:2 B2+D#3+F#4+D#5:2 C3+E4+G4:4 C3+E4+G4:4"
    score = sheet(perform(text, jitter=0), Settings(poly=True), key=Key.parse("C"))
    assert sorted(name for part in score.parts for *_, name in written(part)) == sorted(
        name for *_, name in parsed(text)
    )


def test_three_in_the_time_of_two_quarters_is_one_triplet():
    text = "C4:1 D4:1 E4:1 F4:1 G4:2/3 A4:2/3 B4:2/3 C5:2 C5:1 G4:1 E4:1 D4:1 C4:4"
    notes = sheet(perform(text, share=0.95)).flatten().notes
    assert [(note.duration.type, note.tie) for note in notes if note.duration.tuplets] == [("quarter", None)] * 3


def test_the_clef_suits_the_range_and_changes_when_it_must():
    score = sheet(perform("C2:1 G2:1 E3:1 C3:1 " * 3 + "C5:1 E5:1 G5:1 E5:1 " * 3))
    assert [(clef.measureNumber, clef.sign) for clef in score[music21.clef.Clef]] == [(1, "F"), (4, "G")]
    assert sheet(perform(TUNE), Settings(instrument="guitar"))[music21.clef.Clef][0].octaveChange == -1
    assert sheet(perform("E1:1 G1:1 B1:1 E2:1 " * 3))[music21.clef.Clef][0].octaveChange == -1
    cello = sheet(perform("G2:1 D3:1 G3:1 B3:1 " * 3 + "D4:1 E4:1 G4:1 D4:1"), Settings(instrument="cello"))
    assert cello[music21.clef.Clef][0].sign == "F"


def test_a_piano_has_two_staves_and_chord_symbols_on_request():
    left, right = "F2+C3:4 Bb2+F3:4 C3+G3:4 F2+C3:4", "A4:1 C5:1 F5:2 D5:1 Bb4:1 F4:2 E4+G4:2 Bb4:2 F4+A4:4"
    played = perform(left)
    played.notes = sorted(played.notes + perform(right, seed=1).notes, key=lambda note: note.onset)
    chords = [(Harmony(5, "maj"), 5), (Harmony(10, "maj"), None), (Harmony(0, "7"), 4)]
    played.chords = [PlayedChord(0.7 + 2.4 * bar, 3.1 + 2.4 * bar, *chord) for bar, chord in enumerate(chords)]
    score = sheet(played, Settings(poly=True), chords=True)
    assert same(written(score.parts[0]), parsed(right)) and same(written(score.parts[1]), parsed(left))
    assert [(each.measureNumber, each.figure) for each in score[music21.harmony.ChordSymbol]] == [
        (1, "F"),
        (2, "B-"),
        (3, "C7/E"),
    ]
    assert not sheet(played, Settings(poly=True))[music21.harmony.ChordSymbol]


@pytest.mark.parametrize(("name", "first", "sharps"), [("Bb", "D4", 1), ("Eb", "A4", 2), ("Bb-tenor", "D5", 1)])
def test_a_transposing_instrument_gets_its_written_pitch(name, first, sharps):
    score = sheet(perform(TUNE), written_for=name)
    assert (written(score)[0][2], score[music21.key.KeySignature][0].sharps) == (first, sharps)
    assert same(written(score.toSoundingPitch()), parsed(TUNE))


@pytest.mark.parametrize(
    ("start", "end", "rest", "wanted"),
    [(0, 72, False, [72]), (24, 72, False, [48]), (36, 60, False, [12, 12]), (12, 36, False, [24]),
     (18, 48, False, [6, 24]), (24, 96, True, [24, 48]), (6, 24, True, [6, 12]), (72, 216, True, [24, 96, 24])],
)  # fmt: skip
def test_values_show_the_beat(start, end, rest, wanted):
    assert [length for _, length in note_values(start, end, Bars({0: Meter()}), {}, rest=rest)] == wanted


@pytest.mark.parametrize("title", ["<b> & Ñu", '#panic("x") $ \\ \x07]]> Дом'])
def test_a_title_stays_text_in_every_format(title):
    export, shown = (
        Export(perform(TUNE), ScoreOptions(title=title, composer="O'Neill & Son"), Settings()),
        title.replace("\x07", ""),
    )
    assert ElementTree.fromstring(export.to("musicxml")).findtext("work/work-title") == shown
    assert {shown, "O'Neill & Son"} <= set(ElementTree.fromstring(export.to("svg")).itertext())
    pdf = pypdf.PdfReader(io.BytesIO(export.to("pdf")))
    assert pdf.metadata.title == shown and shown in pdf.pages[0].extract_text()
    charset = "utf-8" if "Дом" in title else "latin1"
    assert mido.MidiFile(file=io.BytesIO(export.to("mid")), charset=charset).tracks[0].name == shown


def test_midi_keeps_the_played_timing_unless_it_is_quantized():
    played = perform(TUNE, 90, 0.1)

    def read(**options):
        file = mido.MidiFile(file=io.BytesIO(Export(played, ScoreOptions(**options), Settings()).to("mid")))
        clocks = (np.cumsum([message.time for message in track]) for track in (file, file.tracks[0]))
        starts = [message.type == "note_on" for message in file]
        tempo = next(message.tempo for message in file if message.type == "set_tempo")
        return *(clock[starts] for clock in clocks), mido.tempo2bpm(tempo)

    seconds, _, bpm = read()
    assert seconds == pytest.approx([note.onset for note in played.notes], abs=0.001) and bpm == pytest.approx(
        90, rel=0.02
    )
    assert read(quantize=True, meter=Meter())[1] / 960 == pytest.approx([3 + start for start, _, _ in parsed(TUNE)])
