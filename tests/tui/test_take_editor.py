"""What each edit does to the notes, with no screen."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

from helpers.screens import NOTES, SUMMARY, MadeUpReview
from tonewire.engines.diagnostics.errors import TonewireError
from tonewire.engines.protocol.review import EditTake, Playhead, SaveTake
from tonewire.engines.review.edits import Chord, Edits, Note
from tonewire.engines.review.journal import from_line
from tonewire.engines.theory.naming import Naming
from tonewire.tui.beat_grid import BeatGrid
from tonewire.tui.note_changes import chord_label
from tonewire.tui.take_review import TakeReview

GUITAR = [40, 45, 50, 55, 59, 64]


def opened(notes=NOTES):
    """Return a review, and its link."""
    link = MadeUpReview(None)
    link.transcribe(notes)
    review = TakeReview("take.wav", link)
    review.update()
    return review, link


def of_notes(*notes):
    return replace(NOTES, notes=tuple(Note(*note) for note in notes), confidences=(1,) * len(notes))


def spans(editor, count):
    return [note[:3] for note in editor.take.notes[:count]]


def test_a_selection_is_moved_lengthened_split_and_joined_again():
    editor = opened()[0].editor
    editor.extend(1)
    editor.transpose(12)
    editor.move(-5000)
    editor.lengthen(50)
    assert spans(editor, 3) == [(0, 69, 450), (500, 72, 950), (2000, 64, 2400)]
    editor.split()
    assert spans(editor, 4) == [(0, 69, 225), (225, 69, 450), (500, 72, 725), (725, 72, 950)]
    editor.join()
    editor.put_on_string(2, GUITAR)
    assert editor.take.notes[:2] == [(0, 69, 450, 80, 2), (500, 72, 950, 80, 0)]  # the second is past the last fret
    editor.delete()
    assert editor.cursor == Note(2000, 64, 2400) and editor.message == "Deleted 2 notes."


def test_a_note_is_split_at_the_playhead_and_joined_to_the_next():
    editor = opened()[0].editor
    editor.seek(1.1)
    editor.split()
    assert spans(editor, 2) == [(1000, 57, 1100), (1100, 57, 1400)]
    editor.join()
    editor.join()
    assert spans(editor, 2) == [(1000, 57, 1900), (2000, 64, 2400)]


def test_a_note_passes_through_another_of_its_chord_and_leaves_that_there():
    editor = opened(of_notes((0, 60, 500), (0, 61, 500)))[0].editor
    editor.transpose(1)
    editor.transpose(1)
    assert spans(editor, 3) == [(0, 61, 500), (0, 62, 500)] and editor.cursor.note == 62


def test_a_key_goes_round_the_unsure_notes_and_an_edit_takes_the_mark_away():
    editor, visited = opened()[0].editor, []
    for _ in range(3):
        editor.go_to_unsure()
        visited.append(editor.cursor.onset_ms)
    assert visited == [3500, 11000, 3500] and editor.take.unsure_count == 2
    editor.transpose(1)
    assert editor.take.unsure_count == 1
    with pytest.raises(TonewireError, match="No note is marked"):
        opened(of_notes((0, 60, 500), (500, 62, 900)))[0].editor.go_to_unsure()


def test_the_cursor_follows_the_playhead_but_not_in_a_loop_and_an_edit_stops_it():
    review, link = opened()
    editor, player = review.editor, review.player
    player.play()
    link.events += [Playhead(seconds=2.7, number=1)]
    review.update()
    editor.transpose(1)
    assert editor.cursor[:2] == (2500, 63) and not player.is_playing
    editor.toggle_loop()
    link.events += [Playhead(seconds=1.2, number=2)]
    review.update()
    editor.transpose(1)
    assert editor.cursor[:2] == (2500, 64) and player.is_playing and player.loop == (1, 3)


def test_an_edit_made_on_the_first_excerpt_holds_for_the_final_notes_which_a_save_waits_for():
    review, link = opened(replace(of_notes((990, 57, 1380), (1510, 60, 1900)), is_final=False))
    review.editor.transpose(-1)
    review.save(request := SaveTake(output_format="mid", preferences={}, midi=None))
    assert request not in link.requests
    link.events += [NOTES]
    review.update()
    assert spans(review.editor, 2) == [(990, 56, 1380), (1500, 60, 1900)] and link.requests[-1] == request


@pytest.mark.parametrize("seed", range(5))
def test_after_any_edits_the_file_and_the_processes_agree_with_the_screen_and_all_can_be_undone(seed):
    rng = random.Random(seed)
    onsets = sorted(rng.randrange(0, 9000, 250) for _ in range(40))
    found = of_notes(*sorted({(onset, rng.randrange(58, 63), onset + 250) for onset in onsets}))
    review, link = opened(found)
    editor, take = review.editor, review.editor.take
    first = take.notes, take.chords
    actions = [
        *(editor.select_all, editor.select_bar, editor.clear_selection, editor.clear_selection, editor.toggle_loop),
        *(editor.split, editor.join, editor.undo, editor.redo, editor.player.stop),
        lambda: len(editor.chosen.notes) < 3 and editor.delete(),
        lambda: editor.add([]),
        lambda: editor.step(rng.choice((-1, 1))),
        lambda: editor.extend(rng.choice((-1, 1))),
        lambda: editor.seek(rng.uniform(0, 19)),
        lambda: editor.transpose(rng.choice((-12, -1, 1, 12))),
        lambda: editor.move(rng.choice((-250, -50, 50, 250, 9000))),
        lambda: editor.lengthen(rng.choice((-250, 250))),
        lambda: take.put_chord(editor.chord_to_edit()._replace(label=rng.choice(("N", "D:min", "G:7")))),
    ]
    for _ in range(300):
        with suppress(TonewireError):
            rng.choice(actions)()
        assert editor.cursor in (take.notes or [None])
    mirrored = Edits()
    for request in link.requests:
        if isinstance(request, EditTake):
            mirrored.apply(from_line(request.line)[1])
    reopened = opened(found)[0].editor
    assert take.notes == reopened.take.notes == mirrored.notes_from(found.notes) and take.chords == reopened.take.chords
    assert not reopened.take.journal.warnings
    while reopened.take.undo():
        pass
    assert (reopened.take.notes, reopened.take.chords) == first


def test_a_chord_symbol_is_changed_whole_or_for_a_selection():
    editor = opened()[0].editor
    editor.take.put_chord(editor.chord_to_edit()._replace(label="C:maj"))
    editor.step(1)
    editor.extend(1)
    editor.take.put_chord(editor.chord_to_edit()._replace(label="N"))
    assert editor.take.chords == [Chord(1000, 1500, "C:maj"), Chord(2400, 3000, "C:maj"), Chord(3000, 5000, "E:7")]


@pytest.mark.parametrize(
    ("text", "naming", "label"),
    [
        ("bbm7", Naming(), "A#:min7"),
        ("D♭M7", Naming(), "Db:maj7"),
        ("C6/9", Naming(), "C:maj6(9)"),
        ("G/b", Naming(), "G:maj/3"),
        ("N.C.", Naming(), "N"),
        ("Hm", Naming("german"), "B:min"),
        ("D7", Naming(written_for="Bb"), "C:7"),
    ],
)
def test_a_chord_symbol_is_read_as_it_would_be_shown(text, naming, label):
    assert chord_label(text, naming).replace("Bb:", "A#:") == label


def test_beats_go_on_evenly_past_those_that_were_found():
    grid = BeatGrid(replace(SUMMARY, tempo_bpm=120))
    assert [grid.bars.after(seconds) for seconds in (0, 1, 17, 20)] == [1, 3, 19, 21]
    assert [grid.bars.before(seconds) for seconds in (1, 3, 19, 20)] == [0, 1, 17, 19]
    assert (grid.bars.step(2.98, 1), grid.bars.step(3.02, -1)) == (5, 1)
    assert [grid.place_of(seconds) for seconds in (0.5, 2.97, 4.2)] == ["", "bar 2, beat 1", "bar 2, beat 3"]
