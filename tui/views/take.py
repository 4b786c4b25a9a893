"""The review of a take: its notes and bars, and the tempo, meter and key, which can be corrected."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable

from textual.app import ComposeResult

from ...engines.diagnostics.errors import SettingError
from ...engines.rhythm.options import ScoreOptions
from ...engines.theory.keys import Key
from ...engines.theory.meters import Meter
from ..dialogs.prompt import Prompt
from ..take_review import TakeReview
from ..widgets.take_facts import TakeFacts
from ..widgets.take_roll import TakeRoll
from .view import View

_AUTOMATIC = "auto"


class TakeView(View):
    def body(self) -> ComposeResult:
        self._roll = TakeRoll(self.state, "what was heard")
        yield TakeFacts(self.state, "take")
        yield self._roll

    def on_screen_suspend(self) -> None:
        if self._review:
            self._review.play(None)

    def action_take_tempo(self) -> None:
        self._ask("tempo", "tempo_bpm", "In the meter's beats a minute, which are dotted quarters in 6/8.", _tempo)

    def action_take_meter(self) -> None:
        self._ask("meter", "meter", "The time signature, such as 3/4 or 6/8.", lambda text: Meter.parse(text).name)

    def action_take_key(self) -> None:
        self._ask("key", "key", "As it sounds, such as Bb major, F#m or D dorian.", lambda text: Key.parse(text).name)

    def action_bars_earlier(self) -> None:
        self._move_bar_lines(-1)

    def action_bars_later(self) -> None:
        self._move_bar_lines(1)

    def action_take_play(self) -> None:
        if review := self._review:
            review.play(self._roll.start_seconds if review.playhead_seconds is None else None)

    def action_take_back(self) -> None:
        self._scroll(-1)

    def action_take_forward(self) -> None:
        self._scroll(1)

    def action_take_zoom_in(self) -> None:
        self._roll.zoom_by(1)

    def action_take_zoom_out(self) -> None:
        self._roll.zoom_by(-1)

    def action_take_close(self) -> None:
        self.controller.go_to("roll")

    @property
    def _review(self) -> TakeReview | None:
        """The review, once it is ready."""
        review = self.state.review
        return review if review and review.is_ready else None

    def _scroll(self, direction: int) -> None:
        self._roll.scroll_by(direction)
        if (review := self._review) and review.playhead_seconds is not None:
            review.play(self._roll.start_seconds)

    def _ask(self, heading: str, field: str, description: str, parse: Callable[[str], object]) -> None:
        """Prompt for a field that both `TakeSummary` and `CorrectTake` have."""

        def correct(text: str) -> None:
            value = None if text.lower() in ("", _AUTOMATIC) else parse(text)
            if self._review:
                self._review.correct(**{field: value})

        if review := self._review:
            shown = str(getattr(review.summary, field)).removesuffix(".0")
            self.app.push_screen(Prompt(heading, f"{description} With {_AUTOMATIC} it is found again.", shown, correct))

    def _move_bar_lines(self, direction: int) -> None:
        """Move them by a beat, at the tempo and in the meter that are shown."""
        if not ((review := self._review) and (summary := review.summary) and summary.bars):
            return
        bar_line = next((seconds for seconds, number in summary.bars if number > 1), summary.bars[-1][0])
        index = bisect_left(summary.beats, bar_line) + direction
        if 0 <= index < len(summary.beats):
            review.correct(downbeat_seconds=summary.beats[index], tempo_bpm=summary.tempo_bpm, meter=summary.meter)


def _tempo(text: str) -> float:
    try:
        tempo_bpm = float(text.lower().replace(",", ".").removesuffix("bpm"))
    except ValueError:
        raise SettingError(f"The tempo cannot be {text!r}. Give a number, such as 96.") from None
    ScoreOptions(tempo_bpm=tempo_bpm)  # which checks its range
    return tempo_bpm
