"""A take as a piano roll, with numbered bar lines over it and its chords under it."""

from __future__ import annotations

import math
from collections import Counter
from itertools import groupby

from ...engines.protocol.review import TakeSummary
from ..state import State
from .canvas import Canvas, Line, clock, labelled
from .pitch_axis import KEYBOARD_COLUMNS, Cells, PitchAxis

_FIRST_COLUMNS_A_SECOND = (8, 20)  # the least and the most: between them, a take is made to fit
_MAX_COLUMNS_A_SECOND = 80
_ZOOM_STEP = 2
_SCROLL_SHARE = 0.5  # of the width
_LEAD_SECONDS = 0.3  # before the first note
_MIN_BAR_COLUMNS = 4  # with less for each, only every second, fourth or eighth bar line is drawn
_MIN_BEAT_COLUMNS = 2


class TakeRoll(Canvas):
    def __init__(self, state: State, title: str) -> None:
        super().__init__(state, title)
        self.start_seconds = 0.0  # at the left edge
        self._axis = PitchAxis(max_notes_per_row=4)
        self._take: str | None = None  # that the view was set for
        self._seconds = 0.0
        self._columns_a_second = 1.0

    def scroll_by(self, direction: int) -> None:
        self._move_to(self.start_seconds + direction * _SCROLL_SHARE * self._span_seconds)

    def zoom_by(self, direction: int) -> None:
        whole_take = min(self._columns / max(self._seconds, 1), self._columns_a_second)
        self._columns_a_second = min(
            max(self._columns_a_second * _ZOOM_STEP**direction, whole_take), _MAX_COLUMNS_A_SECOND
        )
        self._move_to(self.start_seconds)

    def follow_state(self) -> None:
        if not ((review := self.state.review) and review.summary and self.size.width):
            return
        if review.take != self._take:
            self._take = review.take
            self._show_start(review.summary)
        playhead = review.playhead_seconds
        if playhead is not None and self._column(playhead) >= self._columns:  # a page is turned: scrolling costs bytes
            self._move_to(playhead)

    def cache_key(self) -> object:
        review = self.state.review
        playhead = review and review.playhead_seconds and self._column(review.playhead_seconds)
        return review and review.summary, playhead, self.start_seconds, self._columns_a_second, self.state.naming

    def draw(self, width: int, height: int) -> list[Line]:
        if not ((review := self.state.review) and (summary := review.summary)):
            self.caption()
            return []
        columns, playhead = self._columns, review.playhead_seconds
        axis, naming = self._axis, self.state.naming
        end_seconds = self.start_seconds + self._span_seconds
        shown = [note for note in summary.notes if note[0] < end_seconds and note[1] > self.start_seconds]
        pitches = sorted(note for _, _, note in shown)
        axis.keep_in_view(pitches + pitches[len(pitches) // 2 :][:1], max(1, height - 2))  # the middle matters most
        spans = ((note, self._column(onset), self._column(offset)) for onset, offset, note in shown)
        held = [note for onset, offset, note in shown if playhead is not None and onset <= playhead < offset]
        bars = self._bars(summary)
        cursor = None if playhead is None else self._column(playhead)
        lines = [
            [*self._row(cells, bars, cursor), axis.keyboard(row, held, naming)]
            for row, cells in enumerate(axis.cells(spans, columns))
        ]
        chords = (
            (self._column(start), naming.respelled(name)) for start, name in summary.chords if start < end_seconds
        )
        unseen = Counter(filter(None, map(axis.side_of, pitches)))
        place = f"{clock(self.start_seconds)} to {clock(min(end_seconds, summary.seconds))} of {clock(summary.seconds)}"
        self.caption(*(f"{count} more {side}" for side, count in unseen.items()), place)
        return [[(self._ruler(summary, bars, cursor), "quiet")], *reversed(lines), [(labelled(chords), "accent")]]

    @property
    def _columns(self) -> int:
        return max(1, self.size.width - KEYBOARD_COLUMNS)

    @property
    def _span_seconds(self) -> float:
        return self._columns / self._columns_a_second

    def _column(self, seconds: float) -> int:
        """Return the nearest column, so that a note that is a little early is still drawn on its bar line."""
        return round((seconds - self.start_seconds) * self._columns_a_second)

    def _move_to(self, seconds: float) -> None:
        self.start_seconds = max(0.0, min(seconds, self._seconds - self._span_seconds))

    def _show_start(self, summary: TakeSummary) -> None:
        least, most = _FIRST_COLUMNS_A_SECOND
        self._seconds = summary.seconds
        self._columns_a_second = min(max(self._columns / max(summary.seconds, 1), least), most)
        first_onset = summary.notes[0][0] if summary.notes else 0
        self._move_to(first_onset - _LEAD_SECONDS)

    def _bars(self, summary: TakeSummary) -> dict[int, int]:
        """Return the number of each bar line that is drawn, by its column."""
        bar_columns = self._columns_a_second * summary.seconds / max(len(summary.bars), 1)
        step = 2 ** max(0, math.ceil(math.log2(_MIN_BAR_COLUMNS / bar_columns))) if bar_columns else 1
        bars = {self._column(seconds): number for seconds, number in summary.bars if (number - 1) % step == 0}
        return {column: number for column, number in bars.items() if 0 <= column < self._columns}

    def _ruler(self, summary: TakeSummary, bars: dict[int, int], cursor: int | None) -> str:
        """Return the bars' numbers, with a dot on each beat if there is room, and a mark over the playhead."""
        has_room = self._columns_a_second * 60 / summary.tempo_bpm >= _MIN_BEAT_COLUMNS
        beats = set(map(self._column, summary.beats)) if has_room else set()
        numbers = labelled((column, str(number)) for column, number in bars.items() if number > 0).ljust(self._columns)
        marks = {x: "·" for x in beats if 0 <= x < self._columns and numbers[x] == " "} | {cursor: "▼"}
        return "".join(marks.get(x, char) for x, char in enumerate(numbers))

    def _row(self, cells: Cells, bars: dict[int, int], cursor: int | None) -> Line:
        def cell(x: int) -> tuple[str, str]:
            if x == cursor:
                return cells.get(x, "┃"), "good"
            if x in cells:
                return cells[x], "bright"
            return "│" if x in bars else " ", "quiet"

        runs = groupby(map(cell, range(self._columns)), key=lambda each: each[1])
        return [("".join(char for char, _ in run), style) for style, run in runs]
