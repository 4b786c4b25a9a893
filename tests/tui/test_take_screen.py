"""The review of a take, on a made-up transcription."""

from dataclasses import replace

import pytest

from helpers.screens import SUMMARY, TAKE, MadeUpReview, assert_as_in_snapshot, opened, playing
from tonewire.engines.protocol.events import Stopped
from tonewire.engines.protocol.review import (
    CorrectTake,
    Playhead,
    PlayTake,
    ReviewProgress,
    TakeFormats,
    TakeSaved,
)
from tonewire.engines.review.process import format_choices
from tonewire.plugins.registry import Registry
from tonewire.tui.theme import in_ascii
from tonewire.tui.widgets.pitch_axis import PitchAxis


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


@pytest.mark.parametrize("size", [(80, 24), (120, 40)], ids=str)
async def test_a_take_is_shown_corrected_played_and_saved(size, reviews):
    async with opened(playing()[:5], size, reviews.open) as session:
        await record(session)
        (review,), shots = reviews, {}
        review.events += [ReviewProgress(work="Transcribing", share=0.4)]
        shots["transcribing"] = await session.shown("40%")
        review.events += [TakeFormats(choices=format_choices(Registry())), SUMMARY]
        await session.shown("32 notes in 0:18   T tempo 120 bpm   M meter 4/4   K key A minor")
        await session.text("K", "b", "b", "enter", "right_square_bracket", "space")
        corrections = CorrectTake(key="Bb major", tempo_bpm=120.2, meter="4/4", downbeat_seconds=3.5)
        assert review.requests[-2:] == [corrections, PlayTake(from_seconds=0.7)]
        review.events += [replace(SUMMARY, key="Bb major"), Playhead(seconds=2.2)]
        shots["playing"] = await session.shown("▸")
        shots["formats"] = await session.text("k")
        await session.text(*["down"] * 6, "enter")
        assert review.requests[-2] == PlayTake(from_seconds=None)
        assert (review.requests[-1].output_format, review.requests[-1].chart) == ("pdf", True)
        assert "?" not in in_ascii(shots["playing"].replace("? help", ""))
        assert_as_in_snapshot("take-{}x{}".format(*size), shots)
        review.events += [TakeSaved(path="/takes/[b].pdf")]
        await session.shown("Saved [b].pdf")


async def test_a_review_follows_the_settings_and_starts_again_after_a_failure(reviews):
    async with opened(playing()[:5], (60, 16), reviews.open) as session:
        await session.send(replace(session.app.state.status, last_take="/takes/anothers.wav"))
        assert not reviews
        await record(session)
        reviews[0].events += [replace(SUMMARY, notes=((1, 2, 21), (1, 2, 60), (1, 2, 64), (1, 2, 108)))]
        await session.shown("1 more ▼ · 1 more ▲")
        assert "cannot be 9" in await session.text("T", "9", "enter")
        await session.text("9", "0", "enter", "p")
        await session.shown("Opening the take")
        first = reviews[1].requests[0]
        assert reviews[0].closed and first.settings.poly and first.corrections.tempo_bpm == 90
        reviews[1].events += [Stopped(problem="It failed.")]
        await session.shown("It failed. Press k to try again.")
        assert "piano roll" in await session.text("k", "escape") and len(reviews) == 3


@pytest.mark.parametrize(("rows", "wanted"), [(4, ["▐█▐█", " ▐█ "]), (2, ["▗▟▜▄"]), (1, ["⢀⣠⢤⣀"])])
def test_a_repeated_note_has_a_notch_however_many_notes_a_row_holds(rows, wanted):
    axis = PitchAxis(max_notes_per_row=4)
    axis.keep_in_view([60, 63], rows)
    cells = axis.cells([(60, 0, 2), (60, 2, 4), (61, 1, 3)], 4)
    drawn = ["".join(row.get(x, " ") for x in range(4)) for row in cells if row]
    assert drawn == wanted and "?" not in in_ascii("".join(drawn))
