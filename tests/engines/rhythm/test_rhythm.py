"""From played notes to the score model: meter, tempo, ornaments, hands, lengths and voices."""

from fractions import Fraction

import numpy as np
import pytest

from tonewire.engines.notation.spelling import spell
from tonewire.engines.notation.staves import lay_out
from tonewire.engines.notation.voices import split_voices
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import WrittenNote, quantise
from tonewire.engines.rhythm.signatures import signatures_of
from tonewire.engines.rhythm.tatum import steady_tatum
from tonewire.engines.theory.chords import Harmony
from tonewire.engines.theory.keys import Key
from tonewire.engines.theory.meters import GRIDS, QUARTER, Meter, is_triplet
from tonewire.engines.theory.notes import fifths_name
from tonewire.engines.transcription.performance import Performance, PlayedChord, PlayedNote

# Each is its notes with their lengths in quarters, 1 if none is given, and the ticks before its first note.
WALTZ = "G4 C5:2 E5 G5:2 E5 F5:1.5 E5:.5 D5 B4:2 G4 D5:2 F5 A5:2 F5 G5:1.5 F5:.5 D5 C5:2 " * 2, 48
JIG = "A4:.5 " + (
    "D5:.5 F#5:.5 D5:.5 A4 A4:.5 B4:.5 C#5:.5 D5:.5 E5 G5:.5 F#5:.5 E5:.5 D5:.5 G5:.5 F#5:.5 E5:.5 "
    "F#5:.5 D5:.5 C#5:.5 D5:1.5 "
) * 3, 60  # fmt: skip
SLIP_JIG = (
    "G4 B4:.5 D5:.5 B4:.5 G4:.5 D5:.5 B4:.5 G4:.5 A4 C5:.5 E5:.5 C5:.5 A4:.5 E5:.5 C5:.5 A4:.5 "
    "G4 B4:.5 D5:.5 B4:.5 G4:.5 D5:.5 E5:.5 F#5:.5 G5 D5:.5 C5:.5 B4:.5 A4:.5 G4:1.5 "
) * 2, 0  # fmt: skip
MARCH = "G4 C5:1.5 D5:.5 E5 C5 F5 E5 D5 G4 B4:1.5 C5:.5 D5 F5 E5:3 G4 C5:1.5 D5:.5 E5 G5 A5 F5 D5 B4 C5:4", 72
REEL_BARS = "G4 B4 D5 B4 G5 D5 B4 D5 C5 E5 G5 E5 D5 B4 G4 B4 A4 B4 C5 A4 F#4 A4 D5 C5 B4 G4 A4 F#4 G4 D4 E4 F#4 "
REEL = 2 * REEL_BARS.replace(" ", ":.5 ") + "G4:4", 0
STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}


def midi(name):
    return STEPS[name[0]] + name.count("#") - name.count("b") + 12 * (int(name[-1]) + 1)


def parsed(*lines):
    """Return the start and the end in ticks, and the MIDI number, of each note."""
    rows = []
    for line in lines:
        now = 0
        for word in line.split():
            names, _, quarters = word.partition(":")
            end = now + int(Fraction(quarters or 1) * QUARTER)
            rows += [(now, end, midi(name)) for name in names.split("+") if name != "-"]
            now = end
    return sorted(rows, key=lambda row: (row[0], row[2]))


def perform(*lines, bpm=100, share=0.9):
    rng, tick_seconds = np.random.default_rng(0), 60 / bpm / QUARTER
    notes = []
    for start, end, note in parsed(*lines):
        onset = 1 + start * tick_seconds + rng.normal(0, 0.008)
        offset = onset + share * (end - start) * tick_seconds
        notes.append(PlayedNote(onset, offset, note, released=offset))
    return sorted(notes, key=lambda note: note.onset)


def score_of(notes, poly=False, instrument=None, **options):
    played = Performance(max(note.offset for note in notes), sorted(notes, key=lambda note: note.onset))
    return quantise(played, ScoreOptions(**options), poly=poly, instrument=instrument)


def written(score):
    first = score.notes[0].start
    return [(note.start - first, note.end - first, note.note) for note in score.notes]


def staves_of(score, instrument=None):
    bars = signatures_of(score), score.bar_count
    return lay_out(score.notes, *bars, instrument=instrument, poly=True, transposition=0)


@pytest.mark.parametrize(
    ("tune", "bpm", "meter"),
    [(WALTZ, 90, "3/4"), (WALTZ, 150, "3/4"), (WALTZ, 205, "3/4"), (JIG, 90, "6/8"), (JIG, 170, "6/8"),
     (SLIP_JIG, 160, "9/8"), (MARCH, 110, "4/4"), (REEL, 160, "4/4"), (REEL, 216, "2/2")],
)  # fmt: skip
def test_the_meter_the_pickup_and_the_tempo_are_found(tune, bpm, meter):
    score = score_of(perform(tune[0], bpm=bpm))
    assert (score.meter, score.notes[0].start) == (Meter.parse(meter), tune[1])
    assert score.bpm * score.meter.beat / QUARTER == pytest.approx(bpm, rel=0.02)
    assert written(score)[:-1] == parsed(tune[0])[:-1]


@pytest.mark.parametrize(
    ("figure", "meter"),
    [("{0} {1}+{2} {1}+{2} ", "3/4"), ("{0} {1}+{2}:.5 {1} {1}+{2}:.5 ", "6/8")],
)
def test_the_figure_of_an_accompaniment_tells_two_beats_from_three(figure, meter):
    chords = 2 * ["C3 G3 E4", "B2 G3 D4", "A2 E3 C4", "E2 E3 B3", "F2 F3 A3", "C3 G3 C4", "G2 G3 B3", "C3 G3 E4"]
    tune = 2 * "G5:3 G5:3 E5:3 G5:3 A5:3 E5:3 D5:3 C5:3 "
    score = score_of(perform(tune, "".join(figure.format(*chord.split()) for chord in chords)), poly=True)
    assert (score.meter, score.notes[0].start) == (Meter.parse(meter), 0)


def test_a_slow_minuet_is_not_written_in_double_values():
    line = 2 * "D5 D5:2 B4 A4:.5 B4:.5 G4 A4 D5 C5 B4:2 A4 D5 C5:.5 B4:.5 A4:.5 G4:.5 E5 C5 A4 F#4 D4 F#4 G4:3 "
    score = score_of(perform(line, bpm=70))
    assert score.meter == Meter(3, 4) and score.notes[0].start == 0 and written(score) == parsed(line)


def test_paired_beats_in_phrases_of_four_are_not_halved_into_a_slow_three():
    bars = "C5:.5 D5:.5 E5:.5 G5:.5 G5 F5 ", "C5:.5 D5:.5 E5:.5 A5:.5 A5 G5 ", "A5 G5 F5:2 "
    line = 3 * "".join(bars[each] for each in (0, 1, 0, 2))
    score = score_of(perform(line, bpm=134))
    assert score.meter.upper in (2, 4) and written(score) == parsed(line)


def test_slow_even_notes_are_quarters_at_a_slow_tempo():
    score = score_of(perform("C4 D4 E4 F4 G4 F4 E4 D4 " * 2 + "C4:4", bpm=42))
    assert score.bpm == pytest.approx(42, rel=0.02) and score.notes[0].end - score.notes[0].start == QUARTER


@pytest.mark.parametrize("meter", ["2/4", "4/4", "3/8", "6/8", "5/4", "2/2"])
def test_a_given_meter_and_downbeat_overrule(meter):
    notes = perform(WALTZ[0], bpm=120)
    score = score_of(notes, meter=Meter.parse(meter), downbeat_seconds=notes[2].onset)
    assert score.meter == Meter.parse(meter) and score.notes[2].start % score.meter.bar == 0


@pytest.mark.parametrize(("bpm", "scale"), [(55, 0.5), (110, 1), (220, 2)])
def test_a_given_tempo_overrules(bpm, scale):
    score = score_of(perform(MARCH[0], bpm=110), tempo_bpm=bpm)
    assert score.bpm == pytest.approx(bpm) and score.meter.lower == 4
    assert [start for start, *_ in written(score)] == [scale * start for start, *_ in parsed(MARCH[0])]


def test_a_given_tempo_counts_the_beats_of_the_meter_that_is_found():
    score = score_of(perform(JIG[0], bpm=150), tempo_bpm=100)
    assert score.meter == Meter(6, 8) and written(score) == parsed(JIG[0])


@pytest.mark.parametrize("late_seconds", [-0.02, 0.05])
def test_a_take_to_a_known_click_keeps_its_bars_through_syncopation_and_rests(late_seconds):
    line = "-:2.5 C4:1 D4:1 E4:.75 G4:.75 -:41.5 E4:.5 D4:1/3 E4:1/3 D4:1/3 -:.25 C4:2.75"
    click = {"tempo_bpm": 100, "meter": Meter(), "downbeat_seconds": 1 + 2.4 - late_seconds, "strict_tempo": True}
    score = score_of(perform(line), **click)
    assert [note.start for note in score.notes] == [start for start, *_ in parsed(line)]
    assert score.tick_at(click["downbeat_seconds"] + 24) == pytest.approx(44 * QUARTER)


def test_a_tatum_is_found_only_in_steady_playing():
    rng = np.random.default_rng(0)
    onsets = 0.11 * np.cumsum(rng.integers(1, 6, 80)) + rng.normal(0, 0.015, 80)
    assert steady_tatum(onsets.tolist()).seconds == pytest.approx(0.11, rel=0.002)
    assert steady_tatum(np.cumsum(rng.exponential(0.3, 80)).tolist()) is None


def test_a_loose_syncopated_line_keeps_its_steady_beat_and_is_not_read_with_rubato():
    rng = np.random.default_rng(50)
    quarters = rng.choice([0.25, 0.5, 0.5, 0.5, 0.5, 1, 1.5, 2], 48)
    onsets = 1 + np.cumsum(quarters) * 60 / 108 + rng.normal(0, 0.03, 48)
    offsets = onsets + 0.9 * np.diff(onsets, append=onsets[-1] + 1)
    notes = list(map(PlayedNote, onsets, offsets, [57, 60, 64] * 16))
    assert score_of(notes).bpm == pytest.approx(108, rel=0.04)


def test_lazily_dotted_16ths_are_not_triplets():
    notes = perform("B4:3/8 C#5:1/8 D5:3/8 E5:1/8 F#5:.5 F#5:.5 G5:.25 F#5:.25 E5:.25 D5:.25 C#5 " * 3, bpm=70)
    for short in notes[1::11] + notes[3::11]:
        short.onset -= 0.026
    assert not any(is_triplet(note.start) for note in score_of(notes, tempo_bpm=70, meter=Meter()).notes)


@pytest.mark.parametrize("line", ["G4 Eb4 C4 B3", "G4 D#4 F#4 G4", "B4 A#4 B4 G4", "B4 Bb4 A4 G4"])
def test_a_chromatic_note_moves_on_by_a_minor_interval(line):
    notes = [midi(name) for name in line.split()]
    spellings = spell([[note] for note in notes], Key.parse("G major"))
    assert fifths_name(spellings[1][notes[1] % 12]) == line.split()[1][:-1]


def test_a_passage_in_another_key_is_spelled_in_that_key():
    line = "A4 C5 E5 G#4 B4 D5 " * 4 + "G5 Eb5 C5 Eb5 Ab4 C5 F5 Ab5 G5 D5 B4 G4 " * 3
    notes = [note for *_, note in parsed(line)]
    spellings = spell([[note] for note in notes], Key.parse("A minor"))
    names = [fifths_name(spelling[note % 12]) for note, spelling in zip(notes, spellings, strict=True)]
    wanted = [word[:-1] for word in line.split()]
    assert names[:18] == wanted[:18] and names[36:] == wanted[36:]


def test_the_notes_of_a_minor_scale_keep_their_names_in_any_chord():
    chords = [["B3", "D4", "F#4"], ["E4", "G4", "A#4"], ["A#3", "C#4", "G4"], ["B3", "D4", "F#4"]]
    spellings = spell([[midi(name) for name in chord] for chord in chords], Key.parse("B minor"))
    assert [(fifths_name(each[7]), fifths_name(each[10])) for each in spellings[1:3]] == [("G", "A#")] * 2


def test_a_song_with_no_leading_note_is_in_the_major_key_of_its_last_note():
    assert score_of(perform("D4 D4 A4 A4 B4 B4 A4:2 G4 G4 F#4 F#4 E4 E4 D4:2")).key.name == "D major"


def test_a_chord_that_comes_early_or_late_is_written_on_its_strong_beat_if_that_is_free():
    beats = {0: 0, 3.3: 4, 5.4: 6, 8.7: 8, 11: 11, 15.3: 15, 16: 16, 16.7: 17}
    chords = [PlayedChord(1 + 0.6 * beat, 13, Harmony(root, "maj")) for root, beat in enumerate(beats)]
    played = Performance(13, perform("C4 E4 G4 E4 " * 5), chords)
    score = quantise(played, ScoreOptions(tempo_bpm=100, meter=Meter(), downbeat_seconds=1), poly=False)
    assert list(score.chords) == [QUARTER * beat for beat in beats.values()]


def test_a_given_key_changes_nothing_else():
    notes = perform(WALTZ[0])
    score = score_of(notes, key=Key.parse("F# minor"))
    assert score.key.name == "F# minor" and score.notes == score_of(notes).notes


def test_a_downbeat_in_the_silence_before_the_music_adds_no_empty_bars():
    notes = perform("-:8 " + MARCH[0])
    assert score_of(notes, downbeat_seconds=1, tempo_bpm=100, meter=Meter()).notes[0].start == 0


@pytest.mark.parametrize("poly", [False, True])
def test_grace_notes_do_not_push_the_beat(poly):
    notes = perform(MARCH[0], share=0.75)
    for index, steps in ((3, [1]), (11, [-2, -1])):
        for place, step in enumerate(steps):
            onset = notes[index].onset - 0.065 * (len(steps) - place)
            notes.append(PlayedNote(onset, onset + 0.06, notes[index].note + step))
    score = score_of(notes, poly=poly)
    assert written(score)[:-1] == parsed(MARCH[0])[:-1] and score.notes_left_out == 0
    assert {index: note.graces for index, note in enumerate(score.notes) if note.graces} == {3: (77,), 11: (72, 73)}
    assert [grace.spellings for chord in staves_of(score)[0].chords for grace in chord.graces] == [[-1], [0], [7]]


@pytest.mark.parametrize("from_above", [0, 1])
def test_a_trill_is_one_note(from_above):
    notes = perform(MARCH[0])
    held = notes.pop(13)
    onsets = np.arange(held.onset, held.offset, 0.085).tolist()
    notes += [PlayedNote(at, at + 0.08, held.note + (index + from_above) % 2) for index, at in enumerate(onsets)]
    score = score_of(notes)
    assert written(score)[:-1] == parsed(MARCH[0])[:-1] and score.notes_left_out == 0
    assert [(chord.notes, chord.trill) for chord in staves_of(score)[0].chords if chord.trill] == [([76], 1)]


@pytest.mark.parametrize("steps", [(0, -1), (0, 1), (1, 0, -1)])
@pytest.mark.parametrize("index", [0, 13])
def test_a_mordent_or_a_turn_is_grace_notes_on_its_beat(index, steps):
    notes = perform(MARCH[0])
    held = notes[index]
    for step in steps:
        notes.append(PlayedNote(held.onset, held.onset + 0.05, held.note + step))
        held.onset += 0.07
    score = score_of(notes, poly=True)
    assert written(score)[:-1] == parsed(MARCH[0])[:-1] and score.notes_left_out == 0
    assert score.notes[index].graces == tuple(held.note + step for step in steps)


def test_an_alternation_among_notes_as_fast_is_no_trill():
    line = 4 * "C5 D5 E5 F5 G5 A5 G5 A5 G5 A5 G5 F5 E5 G5 D5 B4 ".replace(" ", ":.25 ")
    assert len(score_of(perform(line, bpm=120)).notes) == 64


def test_short_notes_are_staccato_and_not_followed_by_rests():
    score = score_of(perform(JIG[0].replace("A4 A4:.5", "A4:.5 F#4:.5 A4:.5"), bpm=130, share=0.35))
    eighths = [
        note for note, after in zip(score.notes, score.notes[1:], strict=False) if after.start - note.start == 12
    ]
    assert len(eighths) > 40 and all(note.end - note.start == 12 and note.staccato for note in eighths)


@pytest.mark.parametrize(("bpm", "share", "length"), [(170, 0.6, 12), (90, 0.5, 6)])
def test_one_short_eighth_in_a_legato_line_has_a_rest_only_if_that_can_be_heard(bpm, share, length):
    notes = perform(JIG[0], bpm=bpm)
    notes[8].offset = notes[8].released = notes[8].onset + share * (notes[9].onset - notes[8].onset)
    short = score_of(notes).notes[8]
    assert short.end - short.start == length


@pytest.mark.parametrize("keys_are_known", [True, False])
def test_a_pedalled_arpeggio_has_no_rests_and_no_tangle_of_ties(keys_are_known):
    lines = "E5:4 F5:4 D5:4 C5:4", "C3:.5 G3:.5 C4:.5 G3:.5 E3:.5 G3:.5 C4:.5 G3:.5 " * 4
    notes = perform(*lines, share=0.7)
    for note in notes:
        note.offset = 1 + 2.4 * (1 + (note.onset - 0.9) // 2.4)
        note.released = note.released if keys_are_known else None
    moving = staves_of(score_of(notes, poly=True))[1].voices[0]
    assert len(moving) >= 28 and {chord.end - chord.start for chord in moving[:-1]} == {12}


def test_a_held_bass_lasts_under_a_guitar_melody():
    lines = "E4 G4 C5 G4 F4 A4 C5 A4 D4 G4 B4 G4 E4:4", "C3:4 F2:4 G2:4 C3:4"
    (staff,) = staves_of(score_of(perform(*lines, share=0.95), poly=True, instrument="guitar"), "guitar")
    upper, lower = ([(chord.start, chord.end, *chord.notes) for chord in voice] for voice in staff.voices)
    assert (upper[:-1], lower) == (parsed(lines[0])[:-1], parsed(lines[1])[:-1])


def test_each_hand_keeps_its_line_across_middle_c():
    right = "E5:2 G5:2 C6:2 G5:2 E5 C5 G4 E4 C4 B3 A3 B3 C4:4"
    left = "C4:.5 G4:.5 E4:.5 G4:.5 " * 4 + "C4 G3 E3 C3 G2:2 G2:2 C2:4"
    upper, lower = staves_of(score_of(perform(right, left), poly=True))
    assert [[note for chord in staff.chords for note in chord.notes] for staff in (upper, lower)] == [
        [note for *_, note in parsed(line)] for line in (right, left)
    ]


def test_two_voices_hold_every_note_once_and_never_overlap():
    rng = np.random.default_rng(0)
    for _ in range(50):
        placed = sorted({(6 * int(rng.integers(16)), int(rng.integers(55, 80))) for _ in range(20)})
        notes = [WrittenNote(start, start + 6 * int(rng.integers(1, 9)), note, 80) for start, note in placed]
        voices = split_voices(notes)
        assert sorted((note.start, note.note) for voice in voices for stem in voice for note in stem.notes) == placed
        for voice in voices:
            edges = [tick for stem in voice for tick in (stem.notes[0].start, stem.end)]
            assert edges == sorted(edges) and all(stem.end > stem.notes[0].start for stem in voice)


@pytest.mark.parametrize("seed", range(16))
def test_any_playing_gives_a_sound_score(seed):
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.exponential(0.3, rng.choice([1, 2, 5, 30])) ** 2).tolist()
    notes = [PlayedNote(at, at + rng.exponential(0.5), int(rng.integers(58, 64))) for at in onsets]
    hints = {"grid": list(GRIDS)[seed // 2], "downbeat_seconds": rng.uniform(0, 5), "tempo_bpm": rng.uniform(20, 400)}
    score = score_of(notes, poly=bool(seed % 2), **{name: hint for name, hint in hints.items() if rng.random() < 0.5})
    assert 0 <= score.notes[0].start < score.meter.bar and 0 <= score.notes_left_out < len(notes)
    assert all(note.start < note.end <= score.bar_count * score.meter.bar for note in score.notes)


def test_an_hours_rest_leaves_the_tempo_alone():
    notes = perform("C4 D4 E4 -:6001 D4 C4:3")
    score = score_of(notes)
    assert score.bpm == pytest.approx(100, rel=0.03) and len(score.notes) == 5
    assert max(note.end - note.start for note in score.notes) <= score.meter.bar
