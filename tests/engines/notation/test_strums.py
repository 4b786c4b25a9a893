"""Strummed chords in tablature."""

from xml.etree import ElementTree

import numpy as np
import pytest

from helpers.scores import Export, export_of, read_notes, strummed
from tonewire.engines.config.settings import Settings
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import WrittenNote
from tonewire.engines.transcription.performance import Performance, PlayedNote

BAR = 96
C, G, F = (48, 52, 55, 60, 64), (43, 47, 50, 55, 59, 67), (41, 48, 53, 57, 60, 65)


def places_by_bar(export):
    notes = [note for note in read_notes(export.to("musicxml")) if note.staff == 2]
    return [{note.place for note in notes if note.start // 4 == bar} for bar in range(notes[-1].start // 4 + 1)]


def test_the_strokes_of_a_held_chord_share_one_shape_and_one_voice():
    notes = strummed(C, G, F)
    export = export_of(notes, tab=True)
    assert [len(places) for places in places_by_bar(export)] == [5, 6, 6]
    root = ElementTree.fromstring(export.to("musicxml"))
    assert {voice.text for voice in root.iter("voice")} == {"1", "5"} and root.find(".//notehead") is None
    written = [(note.start * 24, note.pitch) for note in read_notes(export.to("musicxml")) if note.staff == 1]
    assert written == [(note.start, note.note) for note in notes] and not export.warnings


def test_a_string_that_one_stroke_is_given_moves_the_whole_shape():
    export = export_of(strummed((48, 55, 60, 64)), tab=True)
    [note for note in export.played.notes if note.note == 48][2].string = 0
    assert places_by_bar(export) == [{(6, 8), (5, 10), (4, 10), (3, 9)}]


def test_a_picked_melody_keeps_its_held_bass_in_a_second_voice():
    melody = [WrittenNote(24 * beat, 24 * beat + 24, pitch, 80) for beat, pitch in enumerate((64, 65, 67, 64) * 2)]
    basses = [WrittenNote(start, start + BAR, 48, 80) for start in (0, BAR)]
    written = read_notes(export_of(melody + basses, tab=True).to("musicxml"))
    assert {note.length for note in written if note.pitch == 48} == {4}


@pytest.mark.parametrize(("confidence", "is_kept"), [(0.6, False), (1.0, True)])
def test_only_an_uncertain_note_that_the_hand_cannot_add_is_left_out(confidence, is_kept):
    export = export_of([*strummed(G), WrittenNote(48, 60, 54, 80), WrittenNote(72, 84, 62, 80)], tab=True)
    for note in export.played.notes:
        note.confidence = confidence
    pitches = {note.pitch for note in read_notes(export.to("musicxml"))}
    assert (54 in pitches) == is_kept
    assert any("uncertain note" in warning for warning in export.warnings) != is_kept


def test_the_page_has_noteheads_for_a_chords_first_stroke_slashes_for_the_rest_and_every_fret():
    notes = strummed(C, G)
    image = ElementTree.fromstring(export_of(notes, tab=True).to("svg"))
    drawn = [group for group in image.iterfind(".//{*}g") if group.get("class") == "note"]
    frets = [group for group in drawn if group.find(".//{*}text") is not None]
    assert len(frets) == len(notes) and len(drawn) - len(frets) == len(C) + len(G) + 2 * 7


@pytest.mark.parametrize("seed", range(4))
def test_sloppy_strumming_is_written_with_frets_that_sound_their_notes(seed):
    rng = np.random.default_rng(seed)
    notes = []
    for index in range(48):
        pitches = {pitch for pitch in (C, G, F)[index // 8 % 3] if rng.random() < 0.8} | {int(rng.integers(36, 80))}
        for pitch in pitches:
            onset = index / 4 + rng.uniform(0, 0.03)
            notes.append(PlayedNote(onset, onset + rng.uniform(0.05, 0.22), pitch, confidence=rng.uniform(0.5, 1)))
    played = Performance(12, sorted(notes, key=lambda note: note.onset))
    written = read_notes(Export(played, ScoreOptions(tab=True), Settings(poly=True)).to("musicxml"))
    fretted = [note for note in written if note.place]
    assert len(fretted) > 0.8 * len(notes)
    assert all((64, 59, 55, 50, 45, 40)[note.place[0] - 1] + note.place[1] == note.pitch for note in fretted)


def test_an_open_chord_is_preferred_to_a_barre_that_its_misheard_partials_would_make():
    notes = strummed(sorted((*G, 62)))
    export = export_of(notes, tab=True)
    for note in export.played.notes:
        note.confidence = 0.8 if note.note == 47 else 0.9
    (places,) = places_by_bar(export)
    assert {(6, 3), (5, 2), (4, 0)} <= places
