"""The editor's screen and a file's transport, on a made-up transcription."""

from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from helpers.screens import NOTES, SUMMARY, TAKE, MadeUpReview, assert_as_in_snapshot, opened, playing, spectrum_frame
from tonewire.engines.protocol.review import (
    PitchContent,
    Playhead,
    PlayTake,
    ReviewProgress,
    SaveTake,
    SoundNotes,
    TakeFormats,
    TakeSaved,
)
from tonewire.engines.protocol.status import Stopped
from tonewire.engines.review.edits import Corrections, Note
from tonewire.engines.review.journal import Journal, from_line
from tonewire.engines.review.process import format_choices
from tonewire.plugins.registry import Registry
from tonewire.tui.theme import in_ascii
from tonewire.tui.widgets.pitch_axis import PitchAxis

FORMATS = TakeFormats(choices=format_choices(Registry()))
A_MISSED_G = PitchContent(start_seconds=1.5, column_seconds=1, columns=("0" * 55 + "3" + "0" * 72,))


@pytest.fixture
def reviews():
    class Reviews(list):
        def open(self, first):
            self.append(MadeUpReview(first))
            return self[-1]

    return Reviews()


async def record(session):
    await session.text("r")
    status = session.app.state.status
    await session.send(replace(status, recording=True, take=TAKE))
    await session.text("r")
    await session.send(status, replace(status, last_take=TAKE))


@asynccontextmanager
async def editing(reviews, size=(80, 24)):
    async with opened([replace(playing()[0], last_take=TAKE)], size, reviews.open) as session:
        await session.text("k")
        reviews[0].transcribe()
        await session.shown("32 notes")
        yield session, session.app.state.review.editor


def last(review, kind):
    return [request for request in review.requests if isinstance(request, kind)][-1]


@pytest.mark.parametrize("size", [(80, 24), (120, 40)], ids=str)
async def test_a_take_is_shown_corrected_played_and_saved(size, reviews, home):
    async with opened(playing()[:5], size, reviews.open) as session:
        await record(session)
        (review,), shots = reviews, {}
        review.events += [ReviewProgress(work="Transcribing", share=0.4)]
        shots["transcribing"] = await session.shown("40%")
        review.transcribe()
        review.events += [FORMATS, A_MISSED_G]
        await session.shown("32 notes in 0:18   T")
        shots["editing"] = await session.text("right", "up", "j")
        await session.text("K", "b", "b", "enter", "right_square_bracket", "V", "o", "y", "h")
        corrections = Corrections(key="Bb major", tempo_bpm=120.2, meter="4/4", downbeat_seconds=3.5)
        assert Journal(home / "take.wav").edits.corrections == corrections
        loop = PlayTake(from_seconds=3, until_seconds=5, loop_seconds=3, speed=0.9, hear="recording", number=3)
        assert last(review, PlayTake) == loop
        review.events += [replace(SUMMARY, key="Bb major"), Playhead(seconds=4.2, number=3), Playhead(seconds=9)]
        shots["looping"] = await session.shown("0:04.2")
        shots["formats"] = await session.text("k")
        await session.text(*["down"] * 6, "enter")
        assert (last(review, SaveTake).output_format, last(review, SaveTake).chart) == ("pdf", True)
        assert in_ascii(shots["looping"]).count("?") == shots["looping"].count("?")
        assert_as_in_snapshot("take-{}x{}".format(*size), shots)
        review.events += [TakeSaved(path="/takes/[b].pdf")]
        await session.shown("Saved /takes/[b].pdf")
        await session.text("1")
        assert last(review, PlayTake).from_seconds is None


async def test_a_review_follows_the_settings_with_its_edits_and_starts_again_after_a_failure(reviews):
    async with opened(playing()[:5], (60, 16), reviews.open) as session:
        await session.send(replace(session.app.state.status, last_take="/takes/anothers.wav"))
        assert not reviews
        await record(session)
        wide = tuple((1000, note, 2000, 80, 0) for note in (21, 60, 64, 108))
        reviews[0].transcribe(replace(NOTES, notes=wide, confidences=(1,) * 4))
        await session.shown("3 more ▲")
        assert "1 more ▲ · 1 more ▼" in await session.text("right", "right")
        assert "cannot be 9" in await session.text("T", "9", "enter")
        await session.text("9", "0", "enter", "x", "p")
        await session.shown("Opening")
        assert reviews[0].closed and reviews[1].requests[0].settings.poly
        reviews[1].transcribe()
        await session.shown("32 notes")
        _, change = from_line(reviews[1].requests[1].line)
        assert change.removed == [wide[2]] and change.corrections[1].tempo_bpm == 90
        reviews[1].events += [Stopped(problem="It failed.")]
        await session.shown("It failed. Press k to try again.")
        assert "piano roll" in await session.text("k", "escape") and len(reviews) == 3


async def test_a_chord_and_a_string_are_chosen_in_dialogs_and_a_note_is_added_where_the_recording_has_one(reviews):
    async with editing(reviews) as (session, editor):
        assert "There is no chord 'x'" in await session.text("C", "x", "enter")
        assert "F#m7b5/A" in await session.text(*"f#m7b5/a", "enter")
        assert "3  G3   fret 2" in await session.text("f")
        assert "string 4, fret 7" in await session.text("down", "down", "enter")
        reviews[0].events += [A_MISSED_G]
        await session.shown("⣿")
        assert "G3" in await session.text("right", "A") and editor.cursor == Note(1500, 55, 1900)
        assert last(reviews[0], SoundNotes).notes == (55,)
        assert "32 notes" in await session.text("backspace") and "33 notes" in await session.text("ctrl+z")


async def test_the_mouse_picks_a_note_selects_a_region_and_seeks(reviews):
    async with editing(reviews) as (session, editor):
        lines = await session.lines()
        y, line = next((y, line) for y, line in enumerate(lines) if "▐" in line)  # the highest notes
        x = line.index("▐")
        await session.pilot.click(offset=(x + 1, y))
        assert editor.cursor.onset_ms == 2000 and last(reviews[0], SoundNotes).notes == (64,)
        await session.pilot.mouse_down(offset=(x - 4, y))
        await session.pilot.hover(offset=(x + 9, y + 4))
        await session.pilot.mouse_up(offset=(x + 9, y + 4))
        assert [note.note for note in editor.selection.notes] == [60, 64, 62, 60]
        await session.pilot.click(offset=(x - 3, y))
        await session.text("A")
        assert editor.cursor.note == 64 and editor.cursor.onset_ms == 1625
        y, line = next((y, line) for y, line in enumerate(lines) if "/ 0:18" in line)
        await session.pilot.click(offset=(line.rindex("─"), y))
        assert "0:18.0 / 0:18" in await session.text() and editor.cursor.onset_ms == 16500


async def test_a_file_is_paused_and_sought_by_its_own_beats_and_opens_in_the_editor_at_that_place(reviews):
    status, *others = playing()[:5]
    transport = {"at": 0, "seconds": 0, "length_seconds": 18, "paused": False}
    events = [replace(status, choice={"path": "song.wav"}, transport=transport), *others, spectrum_frame(2.5)]
    async with opened(events, open_review=reviews.open) as session:
        assert "▸ 0:02 / 0:18" in await session.text()
        assert "‖ 0:02.5" in await session.text("space") and session.last("transport")["paused"]
        await session.text("greater_than_sign")
        assert session.last("transport")["seconds"] == 3  # by the metronome's 100 beats a minute
        reviews[0].transcribe()
        while not session.app.state.review.summary:
            await session.text()
        assert "0:04.5" in await session.text("right_curly_bracket", "less_than_sign")
        lines = await session.lines("P")
        await session.pilot.click(offset=(lines[-2].index("━"), len(lines) - 2))
        assert session.last("transport")["seconds"] == 0
        assert "C4" in await session.text(*["greater_than_sign"] * 3, "k") and session.last("transport")["paused"]
        assert len(reviews) == 1 and session.app.state.review.player.seconds == 1.5


@pytest.mark.parametrize(("rows", "wanted"), [(4, ["▐█▐█", " ▐█ "]), (2, ["▗▟▜▄"]), (1, ["⢀⣠⢤⣀"])])
def test_a_repeated_note_has_a_notch_however_many_notes_a_row_holds(rows, wanted):
    axis = PitchAxis(max_notes_per_row=4)
    axis.keep_in_view([60, 63], rows)
    cells = axis.cells([(60, 0, 2), (60, 2, 4), (61, 1, 3)], 4)
    drawn = ["".join(row.get(x, " ") for x in range(4)) for row in cells if row]
    assert drawn == wanted and "?" not in in_ascii("".join(drawn))
