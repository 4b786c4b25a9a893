"""The strings and frets that are chosen are ones that a hand can play."""

from itertools import pairwise

import numpy as np
import pytest

from tonewire.engines.notation.fingering.fretboard import Fretboard, Place, fingers_needed
from tonewire.engines.notation.fingering.search import FASTEST_SHIFT_FRETS_PER_SECOND, WEIGHTS, choose_places
from tonewire.engines.theory.notes import notes_named
from tonewire.engines.theory.tunings import TUNINGS, strings_of
from tonewire.engines.transcription.performance import PlayedNote

REACH_FRETS = 4  # from the first finger to a stretched fourth


def fretboard(tuning="guitar", capo=0):
    return Fretboard(tuple(strings_of(TUNINGS[tuning])), capo)


def struck(chords, seconds=0.5):
    return [[PlayedNote(n * seconds, (n + 0.9) * seconds, note) for note in chord] for n, chord in enumerate(chords)]


def frets(text, board, seconds=0.5):
    groups = struck([[note] for note in notes_named(text)], seconds)
    return [place.fret for places in choose_places(groups, board) for place in places.values()]


def shape(diagram):
    """A chord diagram such as x32010, from the bottom line."""
    return tuple(Place(len(diagram) - n, int(fret)) for n, fret in enumerate(diagram) if fret != "x")


@pytest.mark.parametrize(("tuning", "capo"), [("guitar", 0), ("dadgad", 3), ("bass", 0), ("ukulele", 2)])
def test_every_shape_sounds_its_notes_with_one_to_a_string_and_fits_a_hand(tuning, capo):
    board, rng = fretboard(tuning, capo), np.random.default_rng(capo)
    pitches = np.arange(min(board.tuning) - 2, max(board.tuning) + 20)
    chords = [rng.choice(pitches, rng.integers(1, 8), replace=False).tolist() for _ in range(40)]
    for chord, places in zip(chords, choose_places(struck(chords), board), strict=True):
        assert all(board.tuning[-string] + capo + fret == note for note, (string, fret) in places.items())
        assert len({place.string for place in places.values()}) == len(places)
        stopped = [place.fret for place in places.values() if place.fret] or [0]
        assert min(stopped) >= 0 and max(stopped) - min(stopped) <= REACH_FRETS
        assert fingers_needed(tuple(places.values())) <= 4
        assert max(chord) in places or not board.places(max(chord))


@pytest.mark.parametrize("seconds", [0.06, 0.12])
def test_a_fast_line_has_no_leap_that_its_tempo_forbids(seconds):
    notes = np.random.default_rng(0).integers(47, 74, 80).tolist()  # all within reach at the 7th fret
    chosen = choose_places(struck([[note] for note in notes], seconds), fretboard())
    stopped = [(n, places[note].fret) for n, (note, places) in enumerate(zip(notes, chosen, strict=True))]
    for (before, old), (after, new) in pairwise(pair for pair in stopped if pair[1]):
        assert abs(new - old) <= REACH_FRETS + FASTEST_SHIFT_FRETS_PER_SECOND * seconds * (after - before)


@pytest.mark.parametrize(
    ("tuning", "capo", "diagrams"),
    [
        ("guitar", 0, "x32010 320003 xx0232 x02210 022000 133211"),
        ("guitar", 2, "x32010 320003 xx0232 x02210"),
        ("drop-d", 0, "000232 x02220"),
        ("ukulele", 0, "0003 0232 2010"),
    ],
)
def test_common_chords_get_their_usual_shapes(tuning, capo, diagrams):
    board, shapes = fretboard(tuning, capo), list(map(shape, diagrams.split()))
    wanted = [{board.tuning[-place.string] + capo + place.fret: place for place in each} for each in shapes]
    assert choose_places(struck(wanted, 1.0), board) == wanted


@pytest.mark.parametrize(
    ("tuning", "text"),
    [
        ("guitar", "G2 A2 B2 C3 D3 E3 F#3 G3 A3 B3 C4 D4 E4 F#4 G4"),
        ("guitar", "E4 E4 F4 G4 G4 F4 E4 D4 C4 C4 D4 E4 E4 D4 D4"),
        ("guitar", "G3 G3 D4 D4 E4 E4 D4 C4 C4 B3 B3 A3 A3 G3"),
        ("bass", "E1 G1 A1 B1 D2 E2 G2 A2"),
        ("ukulele", "C4 D4 E4 F4 G4 A4 B4 C5"),
    ],
)
def test_a_plain_tune_stays_near_the_nut(tuning, text):
    assert max(frets(text, fretboard(tuning))) <= 5


def test_a_ukulele_melody_leaves_the_high_g_string_alone():
    groups = struck([[note] for note in notes_named("F#5 E5 C#5 C#5 C#5 D5 E5 F#5 E5 D5 C#5 B4")], 0.2)
    assert {place.string for each in choose_places(groups, fretboard("ukulele")) for place in each.values()} <= {1, 2}


def test_a_lick_in_a_flat_key_stays_in_its_box():
    assert min(frets("Eb4 G4 F4 Eb4 C4 Bb3 C4 Eb4 C4 Bb3 G3 Bb3 C4 Eb4", fretboard(), 0.25)) >= 3


def test_where_the_model_has_no_preference_a_pitch_gets_its_usual_string():
    with np.load(WEIGHTS) as file:
        weights = {name: each * (name == "prior") for name, each in file.items()}
    chosen = choose_places(struck([[note] for note in notes_named("Eb3 C4 C#4 C5")], 2.0), fretboard(), weights)
    assert [place for places in chosen for place in places.values()] == [(5, 6), (3, 5), (3, 6), (1, 8)]


def test_a_seventh_string_takes_the_notes_below_the_sixth():
    board = Fretboard((35, *fretboard().tuning))
    assert choose_places(struck([[36], [37, 44], [88]]), board) == [
        {36: (7, 1)},
        {37: (7, 2), 44: (6, 4)},
        {88: (1, 24)},
    ]


def test_a_held_note_keeps_its_string():
    groups = struck([[48], [50], [52], [50]])
    groups[0][0].offset = 2.0
    held, *moving = (place for places in choose_places(groups, fretboard()) for place in places.values())
    assert len(moving) == 3 and held.string not in {place.string for place in moving}
    assert all(abs(place.fret - held.fret) <= REACH_FRETS for place in moving if place.fret)


def test_a_note_out_of_range_has_no_place_and_the_rest_do():
    chosen = choose_places(struck([[38], [40, 41], [45], [100]]), fretboard())
    assert [list(places) for places in chosen] == [[], [41], [45], []]
    assert choose_places([], fretboard()) == []


@pytest.mark.parametrize(("diagram", "fingers"), [("000000", 0), ("x32010", 3), ("133211", 3), ("103211", 4)])
def test_a_barre_takes_one_finger_unless_an_open_string_lies_under_it(diagram, fingers):
    assert fingers_needed(shape(diagram)) == fingers
