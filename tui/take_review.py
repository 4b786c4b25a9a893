"""What the app knows of the take under review, and what it may ask of the review's process."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..engines.protocol.events import Event, Notice, Stopped
from ..engines.protocol.review import (
    Playhead,
    PlayTake,
    Review,
    ReviewProgress,
    SaveTake,
    TakeFormats,
    TakeSaved,
    TakeSummary,
    TranscribeTake,
)


class TakeReview:
    def __init__(self, first: TranscribeTake, link: Review) -> None:
        self.take = first.take
        self.corrections = first.corrections
        self.summary: TakeSummary | None = None
        self.progress: ReviewProgress | None = ReviewProgress(work="Opening the take")
        self.playhead_seconds: float | None = None
        self.formats: tuple[tuple[str, str, str], ...] = ()
        self.saved: list[str] = []  # the paths
        self.problem: str | None = None  # why the review has ended
        self._link = link

    @property
    def is_ready(self) -> bool:
        """Whether it can be corrected, played and saved."""
        return bool(self.summary and not self.problem)

    def update(self) -> list[Event]:
        """Take in the events that have come, and return them."""
        events = self._link.new_events()
        for event in events:
            match event:
                case ReviewProgress():
                    self.progress = event
                case TakeSummary():
                    self.summary = event
                case TakeFormats():
                    self.formats = event.choices
                case Playhead():
                    self.playhead_seconds = event.seconds
                case TakeSaved():
                    self.saved.append(event.path)
                case Stopped():
                    self.problem = event.problem
                    self.playhead_seconds = None
            if isinstance(event, TakeSummary | TakeSaved | Notice | Stopped):
                self.progress = None
        return events

    def correct(self, **changes: Any) -> None:
        """Change some fields of the `CorrectTake` in force."""
        self.corrections = replace(self.corrections, **changes)
        self.play(None)  # since its clicks are on the old beats
        self._link.request(self.corrections)

    def play(self, from_seconds: float | None) -> None:
        if from_seconds is not None or self.playhead_seconds is not None:
            self._link.request(PlayTake(from_seconds=from_seconds))
            self.playhead_seconds = from_seconds  # so that it can be stopped while its output is being opened

    def save(self, request: SaveTake) -> None:
        self._link.request(request)

    def close(self) -> None:
        self._link.close()
