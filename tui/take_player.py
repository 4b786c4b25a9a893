"""The editor's transport: the playhead, the loop, the speed and what is heard."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ..engines.protocol.requests import Request
from ..engines.protocol.review import HEAR_BOTH, HEAR_NOTES, HEARINGS, Playhead, PlayTake, SoundNotes

Span = tuple[float, float]  # in seconds

SPEEDS = (0.25, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
REPEAT_SECONDS = 0.3  # while it plays, going back passes over a mark that is so close behind
_SHORTEST_SECONDS = 0.1  # of a loop, and of what is left to play
_MAX_SOUNDED_NOTES = 8


class TakePlayer:
    def __init__(self, request: Callable[[Request], None]) -> None:
        self.seconds = 0.0  # the playhead
        self.length_seconds = 0.0
        self.has_sound = True
        self.is_playing = False
        self.loop: Span | None = None
        self.speed = 1.0
        self.clicks = False
        self.follows = True  # whether the view keeps to the playhead
        self._hear = HEAR_BOTH
        self._once: Span | None = None  # what is being played just once
        self._number = 0  # of the last request, since a playhead of an earlier one may still come
        self._request = request

    @property
    def hear(self) -> str:
        return self._hear if self.has_sound else HEAR_NOTES

    @property
    def is_playing_on(self) -> bool:
        """Whether it plays towards the end, and not within a loop or a selection."""
        return self.is_playing and not (self.loop or self._once)

    def update(self, playhead: Playhead) -> None:
        if playhead.number == self._number and self.is_playing:
            if playhead.seconds is None:
                self._halt()
            else:
                self.seconds = playhead.seconds

    def play(self) -> None:
        start, end = self.loop or (0.0, self.length_seconds)
        if not start <= self.seconds < end - _SHORTEST_SECONDS:
            self.seconds = start
        self._once = None
        self._start()

    def play_once(self, span: Span) -> None:
        self._once = span
        self.seconds = span[0]
        self._start()

    def stop(self) -> None:
        if self.is_playing:
            self._halt()
            self._request(PlayTake(from_seconds=None))

    def seek(self, seconds: float) -> None:
        """While it plays, a seek out of the loop ends that."""
        self.seconds = min(max(seconds, 0), self.length_seconds)
        if self.is_playing:
            if self.loop and not self.loop[0] <= self.seconds < self.loop[1]:
                self.loop = None
            self._once = None
            self._start()

    def set_loop(self, span: Span | None) -> None:
        """A new loop starts to play."""
        self.loop = span and (span[0], max(min(span[1], self.length_seconds), span[0] + _SHORTEST_SECONDS))
        if span:
            self.seconds = span[0]
        if span or self.is_playing:
            self.play()

    def step_speed(self, direction: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + direction, 0), len(SPEEDS) - 1)]
        self._carry_on()

    def hear_next(self) -> None:
        self._hear = HEARINGS[(HEARINGS.index(self._hear) + 1) % len(HEARINGS)]
        self._carry_on()

    def toggle_clicks(self) -> None:
        self.clicks = not self.clicks
        self._carry_on()

    def sound(self, notes: Iterable[int]) -> None:
        """Sound some MIDI notes briefly, unless the take is playing."""
        if not self.is_playing and (sounded := tuple(sorted(set(notes))[:_MAX_SOUNDED_NOTES])):
            self._request(SoundNotes(notes=sounded))

    def _carry_on(self) -> None:
        if self.is_playing:
            self._start()

    def _start(self) -> None:
        self.is_playing = True
        self._number += 1
        loop = None if self._once else self.loop
        self._request(
            PlayTake(
                from_seconds=self.seconds,
                until_seconds=(self._once or loop or (0, self.length_seconds))[1],
                loop_seconds=loop[0] if loop else None,
                speed=self.speed,
                hear=self.hear,
                clicks=self.clicks,
                number=self._number,
            )
        )

    def _halt(self) -> None:
        self.is_playing = False
        if self._once:
            self.seconds, self._once = self._once[0], None
