"""What the app knows of the take under review, and what it may ask of the review's processes."""

from __future__ import annotations

from pathlib import Path

from ..engines.diagnostics.errors import TonewireError
from ..engines.protocol.events import Event, Notice
from ..engines.protocol.review import (
    GetPitchContent,
    NotesFound,
    PitchContent,
    Playhead,
    Review,
    ReviewProgress,
    SaveTake,
    ShowPart,
    TakeFormats,
    TakeOpened,
    TakeSummary,
)
from ..engines.protocol.status import Stopped
from ..engines.review.edits import MS_PER_SECOND, Change
from ..engines.review.journal import Journal, journals_of, latest_corrections
from .beat_grid import BeatGrid
from .take_editor import TakeEditor
from .take_notes import TakeNotes
from .take_player import TakePlayer


class TakeReview:
    def __init__(self, take: str, link: Review, earlier: TakeReview | None = None, *, part: str = "") -> None:
        """It carries on from an `earlier` review of the same take, with that one's edits, part and playhead."""
        self.take = take
        self.part: str = earlier.part if earlier else part  # that is shown, if the take has parts
        self.editor: TakeEditor | None = None  # once the first notes have come
        self.player = TakePlayer(link.request)
        self.strings: tuple[int, ...] = ()  # of that part
        self.summary: TakeSummary | None = None
        self.progress = ReviewProgress(work="Opening")
        self.pitch_content: PitchContent | None = None
        self.formats: tuple[tuple[str, str, str], ...] = ()
        self.is_final = False  # whether the notes are those of the whole take
        self.problem: str | None = None  # why the review has ended
        self._link = link
        self._notes: TakeNotes | None = None
        self._journals: dict[str, Journal] = earlier._journals if earlier else {}  # by part
        self._saves: list[SaveTake] = earlier._saves if earlier else []  # that wait for the final notes
        self._content_request: GetPitchContent | None = None
        if earlier:
            self.player.seconds, self.player.speed = earlier.player.seconds, earlier.player.speed

    @property
    def grid(self) -> BeatGrid:
        return self.editor.grid if self.editor else BeatGrid(None)

    @property
    def parts(self) -> list[str]:
        return [name for name in self._journals if name]

    def show_part(self, name: str) -> None:
        """Edit that part from now on. It takes over the corrections to the score, which hold for all the parts."""
        journal = self._journals[name]
        if name:
            corrections = self._notes.corrections if self._notes else latest_corrections(self._journals.values())
            if journal.edits.corrections != corrections:
                journal.do(Change(name="Score", corrections=(journal.edits.corrections, corrections)))
            self.player.stop()
            self._link.request(ShowPart(name=name))
        self.part, self.editor, self.pitch_content = name, None, None
        self._notes = TakeNotes(journal, self._link.request)

    def update(self) -> list[Event]:
        """Take in the events that have come, and return them, with a `Notice` for each flaw in the saved edits."""
        events = [] if self.problem else self._link.new_events()
        for event in events:  # which may grow
            match event:
                case TakeOpened():
                    events += self._open(event)
                case TakeFormats():
                    self.formats = event.choices
                case ReviewProgress():
                    self.progress = event
                case NotesFound() if self._notes and (event.part or "") == self.part:
                    self._take_notes(event, self._notes)
                case TakeSummary() if self.editor:
                    self.summary, self.editor.grid = event, BeatGrid(event)
                case PitchContent():
                    self.pitch_content = event
                case Playhead() if self.editor:
                    self.player.update(event)
                    self.editor.follow_playhead()
                case Stopped():
                    self.problem = self.problem or event.problem
                    self.player.stop()
                    self.close()
        return events

    def place_playhead(self, seconds: float) -> None:
        if self.editor:
            self.editor.seek(seconds)
        else:
            self.player.seconds = seconds

    def want_pitch_content(self, request: GetPitchContent) -> None:
        if self.player.has_sound and request != self._content_request:
            self._content_request = request
            self._link.request(request)

    def save(self, request: SaveTake) -> None:
        """Have a file written, as soon as the notes are final."""
        if self.is_final:
            self._link.request(request)
        else:
            self._saves.append(request)

    def close(self) -> None:
        self._link.close()

    def _open(self, opened: TakeOpened) -> list[Event]:
        self.player.has_sound = opened.has_sound
        try:
            if list(self._journals) != list(opened.parts or [""]):
                self._journals = journals_of(Path(opened.path), opened.parts)
        except TonewireError as error:
            return [Stopped.from_error(error)]
        self.show_part(self.part if self.part in self._journals else next(iter(self._journals)))
        notices: list[Event] = []
        for journal in self._journals.values():
            notices += [Notice(at=0, message=warning) for warning in journal.warnings]
            journal.warnings = []
        return notices

    def _take_notes(self, found: NotesFound, notes: TakeNotes) -> None:
        had_notes = bool(notes.notes)
        notes.update(found)
        self.strings = found.strings
        self.player.length_seconds, self.is_final = found.seconds, found.is_final
        if notes.notes and not (had_notes or self.player.seconds):
            self.player.seconds = notes.notes[0].onset_ms / MS_PER_SECOND
        self.editor = self.editor or TakeEditor(notes, self.player)
        self.editor.follow_notes()
        if found.is_final:
            self._content_request = None  # the recording's tuning is now known
            while self._saves:
                self.save(self._saves.pop(0))
