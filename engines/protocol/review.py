"""What passes between the app and the process that reviews a take for it. Both are always of one release."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from ..config.settings import MidiSettings, Settings
from .events import Event
from .requests import Request


class Review(Protocol):
    """The app's connection to the review of one take. Nothing in it blocks."""

    def new_events(self) -> list[Event]:
        """Return those that have come since the last call. A `Notice` is a warning, and `Stopped` is the last."""

    def request(self, request: Request) -> None: ...

    def close(self) -> None:
        """End the review. A file that has been asked for is still written."""


@dataclass(frozen=True, kw_only=True)
class CorrectTake(Request):
    """Asks for a `TakeSummary` with these values. Those that are None are found."""

    type = "correct_take"
    tempo_bpm: float | None = None
    meter: str | None = None
    key: str | None = None
    downbeat_seconds: float | None = None


@dataclass(frozen=True, kw_only=True)
class TranscribeTake(Request):
    """The first request, which a `TakeSummary` answers."""

    type = "transcribe_take"
    take: str  # the path of its .wav
    settings: Settings
    corrections: CorrectTake
    speaker: str | None = None  # the output that plays its notes


@dataclass(frozen=True, kw_only=True)
class PlayTake(Request):
    """Plays the notes from a time on, or stops if that is None."""

    type = "play_take"
    from_seconds: float | None


@dataclass(frozen=True, kw_only=True)
class SaveTake(Request):
    """Writes a new file beside the take."""

    type = "save_take"
    output_format: str
    preferences: dict[str, Any]  # the fields of Preferences
    midi: MidiSettings
    quantize: bool = False
    tab: bool = False
    chart: bool = False


@dataclass(frozen=True, kw_only=True)
class ReviewProgress(Event):
    """The work in hand. A `TakeSummary`, a `TakeSaved` or a `Notice` ends it."""

    type = "review_progress"
    work: str
    share: float | None = None  # that is done, if it is known


@dataclass(frozen=True, kw_only=True)
class TakeSummary(Event):
    """What was heard. All times are seconds of the take."""

    type = "take_summary"
    seconds: float
    notes: tuple[tuple[float, float, int], ...]  # the onset, the offset and the MIDI number, by onset
    chords: tuple[tuple[float, str], ...]  # the start and the name
    beats: tuple[float, ...]
    bars: tuple[tuple[float, int], ...]  # the start, and the number in the score; under 1 before the first whole bar
    tempo_bpm: float
    meter: str
    key: str
    is_on_click: bool  # whether it was made to the metronome


@dataclass(frozen=True, kw_only=True)
class TakeFormats(Event):
    """What the take can be saved as: a format, the option of `SaveTake` to turn on if any, and what the file holds."""

    type = "take_formats"
    choices: tuple[tuple[str, str, str], ...]


@dataclass(frozen=True, kw_only=True)
class Playhead(Event):
    type = "playhead"
    seconds: float | None  # None once playing has stopped


@dataclass(frozen=True, kw_only=True)
class TakeSaved(Event):
    type = "take_saved"
    path: str
