"""What passes between the app and the two processes of a review. All three are always of one release.

One process transcribes and saves, and the other plays. A "take" here is any file that is under review.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

from ..config.midi_settings import MidiSettings
from ..config.part_choice import PartChoice
from ..config.settings import Settings
from .events import Event
from .requests import Request

HEAR_BOTH, HEAR_RECORDING, HEAR_NOTES = HEARINGS = ("both", "recording", "notes")


class Review(Protocol):
    """The app's connection to the review of one take. Nothing in it blocks."""

    def new_events(self) -> list[Event]:
        """Return those that have come since the last call. A `Notice` is a warning, and `Stopped` is the last."""

    def request(self, request: Request) -> None: ...

    def close(self) -> None:
        """End the review. A file that has been asked for is still written."""


@dataclass(frozen=True, kw_only=True)
class TranscribeTake(Request):
    """The first request to both processes."""

    type = "transcribe_take"
    take: str  # its path
    settings: Settings
    speaker: str | None = None  # the output that plays it
    parts: PartChoice = field(default_factory=PartChoice)


@dataclass(frozen=True, kw_only=True)
class ShowPart(Request):
    """Tells both processes which part is edited from now on. All its edits so far follow, and its notes come back."""

    type = "show_part"
    name: str


@dataclass(frozen=True, kw_only=True)
class EditTake(Request):
    """Tells both processes of a change. A `TakeSummary` follows."""

    type = "edit_take"
    line: str  # of the journal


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
    strums: bool = False


@dataclass(frozen=True, kw_only=True)
class PlayerRequest(Request):
    """The base of the requests that only the player gets."""


@dataclass(frozen=True, kw_only=True)
class PlayTake(PlayerRequest):
    """Plays from a time on, or stops if that is None."""

    type = "play_take"
    from_seconds: float | None
    until_seconds: float = 0.0
    loop_seconds: float | None = None  # where it goes back to, if it loops
    speed: float = 1.0
    hear: str = HEAR_NOTES  # one of HEARINGS
    clicks: bool = False  # on the beats
    number: int = 0  # which each `Playhead` repeats


@dataclass(frozen=True, kw_only=True)
class SoundNotes(PlayerRequest):
    """Sounds some MIDI notes briefly."""

    type = "sound_notes"
    notes: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class GetPitchContent(PlayerRequest):
    """Asks for a `PitchContent`. Only the newest request is answered."""

    type = "get_pitch_content"
    start_seconds: float
    column_seconds: float
    columns: int


@dataclass(frozen=True, kw_only=True)
class TakeOpened(Event):
    """The first event from the processes."""

    type = "take_opened"
    path: str  # on this machine
    has_sound: bool
    parts: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class TakeFormats(Event):
    """What the take can be saved as: a format, the option of `SaveTake` to turn on if any, and what the file holds."""

    type = "take_formats"
    choices: tuple[tuple[str, str, str], ...]


@dataclass(frozen=True, kw_only=True)
class ReviewProgress(Event):
    """The work in hand. With no `work`, there is none."""

    type = "review_progress"
    work: str = ""
    share: float | None = None  # that is done, if it is known


@dataclass(frozen=True, kw_only=True)
class NotesFound(Event):
    """What was detected, without the edits. It replaces whatever was found from `from_ms` on."""

    type = "notes_found"
    seconds: float  # of the whole take
    from_ms: int = 0
    notes: tuple[tuple[int, ...], ...]  # the fields of an `edits.Note`, sorted
    confidences: tuple[float, ...]
    bends: tuple[tuple[int, tuple[tuple[float, float], ...]], ...] = ()  # a note's index, and its seconds and cents
    chords: tuple[tuple[int, int, str], ...] = ()  # the fields of an `edits.Chord`
    tuning_cents: float = 0.0
    is_final: bool = True
    channel: int | None = None  # of the recording, if it has parts and this one is heard on its own
    strings: tuple[int, ...] = ()  # a part's open strings, with the capo


@dataclass(frozen=True, kw_only=True)
class TakeSummary(Event):
    """The score of the edited notes. All times are seconds of the take."""

    type = "take_summary"
    beats: tuple[float, ...]
    bars: tuple[tuple[float, int], ...]  # the start, and the number in the score; under 1 before the first whole bar
    tempo_bpm: float
    meter: str
    key: str
    is_on_click: bool  # whether it was made to the metronome


@dataclass(frozen=True, kw_only=True)
class PitchContent(Event):
    """How strong each semitone is in the recording, as a digit from 0 to `LEVELS`, for each column from its start."""

    type = "pitch_content"
    LEVELS = 3
    start_seconds: float
    column_seconds: float
    columns: tuple[str, ...]  # each is indexed by the MIDI number


@dataclass(frozen=True, kw_only=True)
class Playhead(Event):
    type = "playhead"
    seconds: float | None  # None once playing has stopped
    number: int = 0


@dataclass(frozen=True, kw_only=True)
class TakeSaved(Event):
    type = "take_saved"
    path: str
