"""The part of an input that is transcribed: an excerpt in time, and some of a MIDI file's tracks."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..audio.source import Source
from ..config.settings import LONGEST_HOURS
from ..diagnostics.errors import SettingError, check_range
from ..dsp.arrays import Floats
from .performance import SHORTEST_NOTE_SECONDS, Performance

_ONSET_TOLERANCE_SECONDS = 0.03  # a note that starts so little before a time counts as starting at it
_CONTEXT_SECONDS = 1  # heard on each side of an excerpt, so that a note which is cut there is not taken for a new one
_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):(?=[0-5]?\d(?!\d)))?(\d+\.?\d*|\.\d+) ?s?")


def parse_seconds(text: str) -> float:
    """Return a time that is written in seconds, as m:ss.s or as h:mm:ss.s."""
    if not (found := _TIME.fullmatch(text.strip().replace(",", "."))):
        raise SettingError(f"The time cannot be {text!r}. Give seconds, as in 83.5, or minutes too, as in 1:23.5.")
    hours, minutes, seconds = map(float, found.groups("0"))
    return 3600 * hours + 60 * minutes + seconds


@dataclass(frozen=True, kw_only=True)
class Selection:
    """By default it is the whole input. It is checked on construction."""

    start_seconds: float = 0.0
    end_seconds: float = math.inf
    tracks: tuple[str, ...] = ()  # each a name, or a number from 1 among the tracks that have notes

    def __post_init__(self) -> None:
        check_range("The excerpt's start", self.start_seconds, 0, LONGEST_HOURS * 3600, "seconds")
        check_range("The excerpt's end", self.end_seconds, 0, math.inf, "seconds")
        if self.end_seconds <= self.start_seconds:
            times = f"from {self.start_seconds:g} s to {self.end_seconds:g} s"
            raise SettingError(f"An excerpt cannot run {times}. Give an end that is after its start.")

    @classmethod
    def of(cls, start: float | str | None, end: float | str | None, tracks: tuple[str, ...] = ()) -> Selection:
        """Return the selection with these times, each in seconds, as text, or None for the input's own."""
        start, end = (parse_seconds(time) if isinstance(time, str) else time for time in (start, end))
        return cls(start_seconds=start or 0.0, end_seconds=math.inf if end is None else end, tracks=tracks)

    @property
    def is_excerpt(self) -> bool:
        return self.start_seconds > 0 or self.end_seconds < math.inf

    def check_starts_within(self, name: str, seconds: float) -> None:
        """Raise `SettingError` if an input of this length is over before the excerpt starts."""
        if self.start_seconds and self.start_seconds >= seconds:
            raise SettingError(
                f"{name} ends at {seconds:.1f} s, so an excerpt cannot start at {self.start_seconds:g} s. "
                "Give an earlier start."
            )

    def cut(self, played: Performance) -> Performance:
        """Return the notes that start in the excerpt, and the chords that sound in it, all ended at its end."""
        if not self.is_excerpt:
            return played
        start, end = self.start_seconds, self.end_seconds
        notes = [replace(note) for note in played.notes if start <= note.onset + _ONSET_TOLERANCE_SECONDS < end]
        for note in notes:
            note.end_by(max(end, note.onset + SHORTEST_NOTE_SECONDS))
        chords = [
            replace(chord, start=max(chord.start, start), end=min(chord.end, end))
            for chord in played.chords
            if chord.end > start + _ONSET_TOLERANCE_SECONDS and chord.start < end - _ONSET_TOLERANCE_SECONDS
        ]
        return replace(played, seconds=min(played.seconds, end), notes=notes, chords=chords)


WHOLE_INPUT = Selection()


class ExcerptSource(Source):
    """The sound of an excerpt with its context. No more of the source is read than that needs."""

    def __init__(self, source: Source, selection: Selection) -> None:
        # On a whole second, the analysis has the same frames as it has for the whole source.
        self.start_seconds = max(0, math.floor(selection.start_seconds) - _CONTEXT_SECONDS)
        self._source = source
        self._selection = selection
        self._first_frame = self.start_seconds * source.rate
        self._end_frame = (selection.end_seconds + _CONTEXT_SECONDS) * source.rate
        frames = source.frames
        if frames:
            selection.check_starts_within(source.name, frames / source.rate)
            frames = int(min(frames, self._end_frame)) - self._first_frame
        super().__init__(source.name, source.rate, source.channels, frames)

    def blocks(self) -> Iterator[Floats]:
        position = self._first_frame
        for block in self._source.blocks_from(position):
            if position + len(block) >= self._end_frame:
                yield block[: int(self._end_frame) - position]
                return
            position += len(block)
            yield block
        self.warning = self._source.warning
        if position / self.rate <= self._selection.start_seconds > 0:  # its length was unknown, or wrong
            start = f"{self._selection.start_seconds:g} s"
            raise SettingError(f"{self.name} ends before the excerpt's start at {start}. Give an earlier start.")
