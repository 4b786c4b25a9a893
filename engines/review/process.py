"""The process that transcribes a take, finds the score of its edited notes, and saves them."""

from __future__ import annotations

import os
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial, singledispatchmethod
from pathlib import Path

from ..audio.opening import open_source
from ..audio.source import Source
from ..config.conversion import build, field_types
from ..config.preferences import Preferences
from ..config.settings import Settings
from ..config.source_spec import SourceSpec
from ..diagnostics.error_log import report_unexpected
from ..diagnostics.errors import TonewireError
from ..notation.arrangement import Arrangement
from ..notation.ensemble import arrange
from ..plugin_api.base import Format, Plugins
from ..protocol.events import Event, Notice
from ..protocol.link import Link
from ..protocol.requests import Request
from ..protocol.review import (
    EditTake,
    ReviewProgress,
    SaveTake,
    ShowPart,
    TakeFormats,
    TakeOpened,
    TakeSaved,
    TranscribeTake,
)
from ..rhythm.options import ScoreOptions
from ..storage.take_names import is_take_name, numbered_stems
from ..transcription.ensemble import Ensemble
from ..transcription.inputs import default_title, holds_notes, performance_in
from ..transcription.offline_filters import OfflineFilters
from ..transcription.performance import Performance
from ..transcription.transcribe import Progress
from .edited import with_edited_parts
from .edits import Edits
from .journal import from_line, journals_of
from .previews import SHORTEST_PREVIEWED_SECONDS, previews
from .summary import notes_found, summarise

SaveFiles = Callable[[Arrangement, dict[Path, str]], None]  # each in its format
_NICENESS = 5  # the live notes and the player come first
_QUIET_SECONDS = 0.25  # edits that follow one another so closely are scored together


class _AppLeft(BaseException):
    """It passes through a detector without being taken for that plugin's fault."""


def run_review(link: Link, plugins: Plugins, save_files: SaveFiles) -> None:
    """Serve the app at the other end of `link` until it leaves, and then finish what it has asked for."""
    requests: queue.SimpleQueue[Request | None] = queue.SimpleQueue()

    def read_requests() -> None:
        for request in link.requests():
            requests.put(request)
        requests.put(None)

    def serve(wait_seconds: float | None) -> None:
        """Handle the requests that come, and then score the notes if they have changed."""
        try:
            while request := requests.get(timeout=wait_seconds):
                reviewer.reporting(partial(reviewer.handle, request))
                wait_seconds = _QUIET_SECONDS if wait_seconds is None else wait_seconds
            raise _AppLeft
        except queue.Empty:
            reviewer.reporting(reviewer.score)

    threading.Thread(target=read_requests, daemon=True).start()
    if not isinstance(first := requests.get(), TranscribeTake):
        return
    reviewer = Reviewer(first, plugins, save_files, lambda event: link.send_events([event]))
    with suppress(_AppLeft):
        reviewer.transcribe(partial(serve, 0))
        while True:
            serve(None)


def lower_priority() -> None:
    """Let this process give way to the engine."""
    if sys.platform != "win32":
        os.nice(_NICENESS)


class Reviewer:
    """Holds one take's performance, and its edits."""

    def __init__(
        self, first: TranscribeTake, plugins: Plugins, save_files: SaveFiles, send: Callable[[Event], None]
    ) -> None:
        self._take = Path(first.take)
        self._plugins = plugins
        self._send = send
        self._save_files = save_files
        self._has_sound = not holds_notes(first.take)
        # A MIDI file gives each bending note its own channel.
        self._settings = replace(first.settings, shared_wheel=False)
        if is_take_name(self._take.name) and self._has_sound:
            self._settings = replace(self._settings, channel=_channel_in(first.take, first.settings, plugins))
        self._played: Performance | None = None
        self._ensemble = Ensemble(first.take, first.parts)
        self._part = next(iter(self._ensemble.names), "")  # that is being edited
        self._edits = {"": Edits()}
        if self._part:
            self._edits = {name: each.edits for name, each in journals_of(self._take, self._ensemble.names).items()}
        self._is_scored = False
        self._work = ReviewProgress()  # that goes on while requests are handled
        self._has_sent_formats = False

    def transcribe(self, serve: Callable[[], None]) -> None:
        """Send the notes as they are found, and last those of the whole take. `serve` is called now and then."""

        def report(work: str, share: float | None) -> None:
            self._work = ReviewProgress(work=work, share=share and round(share, 2))
            self._send(self._work)
            serve()

        opened = TakeOpened(path=str(self._take), has_sound=self._has_sound, parts=tuple(self._ensemble.names))
        if opened.parts:
            self._send(opened)
        elif self._has_sound:
            with closing(open_source(SourceSpec(path=opened.path))) as source:
                self._plugins.check(self._settings)
                self._send(opened)
                self._preview(source, partial(report, "Transcribing"))
        else:  # its chords take far longer than its notes
            played = self._performance_in(opened.path, lambda share: None, chords=False)
            self._send(opened)
            self._found(played, is_final=False)
        work = "Transcribing" if not self._played else "Refining the notes" if self._has_sound else "Finding the chords"
        report(work, None)
        settings = self._settings
        played = self._ensemble.performance(
            settings, self._plugins, find_polyphony=not settings.poly, chords=True, progress=partial(report, work)
        )
        self._found(played, is_final=True)
        report("", None)
        self._warn(played.warnings)

    def score(self) -> None:
        """Send the score of the edited notes, unless it has been sent."""
        if self._played and not self._is_scored:
            self._is_scored = True
            if not self._work.work:
                self._send(ReviewProgress(work="Finding the bars"))
            arrangement = self._arrangement(self._played, self._score_options)
            self._send(summarise(arrangement.played, arrangement.score))
            if not self._has_sent_formats:  # only now, since they are slow to import
                self._has_sent_formats = True
                self._send(TakeFormats(choices=format_choices(self._plugins)))
            self._send(self._work)

    def reporting(self, work: Callable[[], None]) -> None:
        """Do some work, and make a notice of a failure: one format's fault must not cost the transcription."""
        try:
            work()
        except Exception as error:
            self._warn([str(error) if isinstance(error, TonewireError) else report_unexpected(error)])
            self._send(self._work)

    @singledispatchmethod
    def handle(self, request: Request) -> None:
        """Run the handler of the request's class, if it has one."""

    @handle.register
    def _edit(self, request: EditTake) -> None:
        self._edits[self._part].apply(from_line(request.line)[1])
        self._is_scored = False

    @handle.register
    def _show_part(self, request: ShowPart) -> None:
        self._part = request.name
        self._edits[self._part] = Edits()
        if self._played:
            self._found(self._played, is_final=True)

    @handle.register
    def _save(self, request: SaveTake) -> None:
        assert self._played
        folder = self._take.parent if os.access(self._take.parent, os.W_OK) else Path.cwd()
        paths = (folder / f"{stem}.{request.output_format}" for stem in numbered_stems(self._take.stem, "-v"))
        path = next(path for path in paths if not os.path.lexists(path))
        self._send(ReviewProgress(work=f"Writing {path.name}"))
        options = replace(
            self._score_options,
            midi=request.midi,
            quantize=request.quantize,
            tab=request.tab,
            chart=request.chart,
            strums=request.strums,
        )
        arrangement = self._arrangement(self._played, options.with_preferences(build(Preferences, request.preferences)))
        self._save_files(arrangement, {path: request.output_format})
        self._send(TakeSaved(path=str(path)))
        self._send(self._work)
        self._warn(arrangement.warnings)

    @property
    def _score_options(self) -> ScoreOptions:
        return replace(self._edits[self._part].corrections.score_options(), title=default_title(str(self._take)))

    def _arrangement(self, detected: Performance, options: ScoreOptions) -> Arrangement:
        played = replace(with_edited_parts(detected, self._edits), warnings=[])
        has_symbols = played.polyphonic or any(edits.chords.counts for edits in self._edits.values())
        return arrange(played, replace(options, chords=has_symbols), self._settings)

    def _performance_in(self, source: str | Source, progress: Progress, *, chords: bool = True) -> Performance:
        settings = self._settings
        return performance_in(
            source, settings, self._plugins, find_polyphony=not settings.poly, chords=chords, progress=progress
        )

    def _preview(self, source: Source, report: Callable[[float | None], None]) -> None:
        """The bars are found anew each time that twice as much has been heard."""
        seconds, scored_seconds = (source.frames or 0) / source.rate, 0.0
        if 0 < seconds < SHORTEST_PREVIEWED_SECONDS:
            return
        for start, part in previews(source, partial(self._performance_in, progress=lambda share: None)):
            self._send(notes_found(part, from_seconds=start, seconds=max(seconds, part.seconds), is_final=False))
            before = self._played or Performance(0, [])
            self._played = replace(part, notes=before.notes + part.notes, chords=before.chords + part.chords)
            if part.seconds >= 2 * scored_seconds:
                scored_seconds, self._is_scored = part.seconds, False
            report(min(part.seconds / seconds, 1) if seconds else None)

    def _found(self, played: Performance, *, is_final: bool) -> None:
        """Of a file of notes the score is needed only once, since its chords do not change its bars."""
        self._is_scored = self._is_scored and not self._has_sound and is_final
        self._played = played
        if not (part := self._part):
            self._send(notes_found(played, from_seconds=0, seconds=played.seconds, is_final=is_final))
            return
        self._is_scored = False
        others = with_edited_parts(played, {name: edits for name, edits in self._edits.items() if name != part})
        found = notes_found(others.of_part(part), from_seconds=0, seconds=played.seconds, is_final=is_final)
        setup = played.parts[part]
        self._send(replace(found, part=part, channel=setup.settings.channel, strings=setup.strings))

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            self._send(Notice(at=0, message=warning))


def format_choices(plugins: Plugins) -> tuple[tuple[str, str, str], ...]:
    """Return each format and then its variants. Those that have variants are the most used, so they come first."""
    formats = sorted(plugins.catalogue(Format).items(), key=lambda item: not item[1]["variants"])
    return tuple(
        (suffix, option, text)
        for suffix, described in formats
        for option, text in {"": described["help"], **described["variants"]}.items()
        if not option or option in field_types(SaveTake)
    )


def _channel_in(take: str, settings: Settings, plugins: Plugins) -> int | None:
    """Return the channel to analyse, which is counted after the filters.

    A take of a mono or stereo source stores every channel, so the setting holds. A take of a wider source stores
    only the channel that was analysed, so a number that it lacks is dropped.
    """
    if settings.channel is None:
        return None
    with closing(open_source(SourceSpec(path=take))) as source:
        filters = OfflineFilters(plugins, settings.filters, source.rate, source.channels, [])
    return settings.channel if settings.channel <= filters.channels else None
