"""Which part of a take the editor's columns show."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from ...engines.review.edits import MS_PER_SECOND, Note

_FIRST_COLUMNS_A_SECOND = (8, 24)  # the least and the most
_COLUMNS_A_SECOND = (0.5, 100)  # the limits of the zoom
_COLUMNS_A_NOTE = 4  # at first
_SAMPLED_NOTES = 100
_CHORD_MS = 50  # notes that start so close together count as one
_ZOOM_STEP = 2
_LEAD_SHARE = 0.1  # of the width, before what is brought into view from the right
_MARGIN_COLUMNS = 2


class TimeAxis:
    def __init__(self) -> None:
        self.start_seconds = 0.0  # at the left edge
        self.columns_a_second = float(_FIRST_COLUMNS_A_SECOND[0])
        self.columns = 1
        self.length_seconds = 0.0

    @property
    def span_seconds(self) -> float:
        return self.columns / self.columns_a_second

    @property
    def end_seconds(self) -> float:
        return self.start_seconds + self.span_seconds

    def column(self, seconds: float) -> int:
        """Return the nearest column, so that a note that is a little early is still drawn on its bar line."""
        return round((seconds - self.start_seconds) * self.columns_a_second)

    def seconds(self, column: float) -> float:
        return self.start_seconds + column / self.columns_a_second

    def fit(self, notes: Sequence[Note]) -> None:
        """Choose a zoom at which the first notes can be told apart, and a short take fills the width."""
        least, most = _FIRST_COLUMNS_A_SECOND
        gaps_ms = [after.onset_ms - before.onset_ms for before, after in pairwise(notes[:_SAMPLED_NOTES])]
        gap_ms = median([gap for gap in gaps_ms if gap > _CHORD_MS] or [MS_PER_SECOND])
        wanted = max(_COLUMNS_A_NOTE * MS_PER_SECOND / gap_ms, self.columns / max(self.length_seconds, 1))
        self.columns_a_second = min(max(int(wanted), least), most)
        self.start_seconds = 0.0

    def scroll(self, share: float) -> None:
        """Move by a share of the width."""
        self._move_to(self.start_seconds + share * self.span_seconds)

    def zoom(self, direction: int, about_seconds: float) -> None:
        """That time keeps its column, if it is in view."""
        about_seconds = min(max(about_seconds, self.start_seconds), self.end_seconds)
        share = (about_seconds - self.start_seconds) / self.span_seconds
        least, most = _COLUMNS_A_SECOND
        whole_take = min(self.columns / max(self.length_seconds, 1), self.columns_a_second)
        self.columns_a_second = min(max(self.columns_a_second * _ZOOM_STEP**direction, whole_take, least), most)
        self._move_to(about_seconds - share * self.span_seconds)

    def reveal(self, seconds: float, *, lead_share: float = _LEAD_SHARE) -> None:
        """Turn the page if a time is out of view. Scrolling would cost far more bytes."""
        if not 0 <= self.column(seconds) < self.columns - _MARGIN_COLUMNS:
            self._move_to(seconds - lead_share * self.span_seconds)

    def _move_to(self, seconds: float) -> None:
        """The left edge is on a whole column, so that a note keeps its shape."""
        latest = self.length_seconds - self.span_seconds + (_MARGIN_COLUMNS + 1) / self.columns_a_second
        self.start_seconds = round(max(0.0, min(seconds, latest)) * self.columns_a_second) / self.columns_a_second
