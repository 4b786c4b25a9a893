"""The metronome: it tells when in the input each click was heard, and counts a take in."""

from __future__ import annotations

from dataclasses import replace

from ..audio.click import Click, ClickTrack
from ..config.take_settings import MetronomeSettings
from ..protocol.status import Beat

_MAX_WAIT_HOPS = 100  # for a count-in's first click: an output that has stopped must not hold up a take
_STALE_SECONDS = 1.0  # a click this old sounded while there was no input


class Metronome:
    def __init__(self, settings: MetronomeSettings) -> None:
        self.settings = settings
        self._track: ClickTrack | None = None
        self._input_origin: float | None = None  # when its time was 0, by time.monotonic
        self._count_in_beats = 0
        self._hops_to_wait = 0

    @property
    def awaits_count_in(self) -> bool:
        """Whether a count-in has been started, and its first click is yet to be heard."""
        return self._hops_to_wait > 0

    def play(self, settings: MetronomeSettings, track: ClickTrack) -> None:
        self.settings = settings
        self._track = track
        self._input_origin = None  # the source may be another
        track.change(settings)

    def stop(self, settings: MetronomeSettings) -> None:
        """Fall silent, and keep the rest of these settings."""
        self.settings = replace(settings, on=False)
        self.end_count_in()
        if self._track:
            self._track.change(self.settings)
            self._track.played.clear()
            self._track = None

    def start_count_in(self) -> None:
        """Begin the first bar of the count-in now, if the metronome is on and has one."""
        if self._track and self.settings.count_in_bars:
            self._count_in_beats = self.settings.count_in_bars * self.settings.beats_per_bar
            self._hops_to_wait = _MAX_WAIT_HOPS
            self._track.played.clear()
            self._track.restart()

    def end_count_in(self) -> None:
        self._count_in_beats = self._hops_to_wait = 0

    def set_clock(self, at: float, arrived_at: float) -> None:
        """Note when, by time.monotonic, the input reached `at` seconds. Call after each block."""
        self._input_origin = arrived_at - at

    def beats(self, at: float) -> list[Beat]:
        """Return the beats that have been heard by `at` seconds of input. Call at each hop."""
        if not self._track or self._input_origin is None:
            return []
        self._hops_to_wait = max(self._hops_to_wait - 1, 0)
        played, beats = self._track.played, []
        while played and (time := played[0].heard_at - self._input_origin) <= at:
            click = played.popleft()
            if time > at - _STALE_SECONDS:
                beats.append(self._beat(click, at, time))
        return beats

    def _beat(self, click: Click, at: float, time: float) -> Beat:
        if click.number == 0:
            self._hops_to_wait = 0
        count_in = 0 if self.awaits_count_in else self._count_in_beats
        if count_in:
            self._count_in_beats -= 1
        settings = click.settings
        return Beat(
            at=at,
            time=round(time, 4),
            beat=click.number % settings.beats_per_bar + 1,
            tempo_bpm=settings.tempo_bpm,
            meter=settings.meter,
            count_in=count_in,
        )
