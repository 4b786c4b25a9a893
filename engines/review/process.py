"""The review's process. It transcribes a take once, and then corrects, plays and saves it as the app asks."""

from __future__ import annotations

import os
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial, singledispatchmethod
from pathlib import Path

from ..audio.opening import open_source
from ..config.conversion import build, field_types
from ..config.preferences import Preferences
from ..config.settings import Settings
from ..config.source_spec import SourceSpec
from ..diagnostics.error_log import report_unexpected
from ..diagnostics.errors import TonewireError
from ..live.rack import FilterRack
from ..notation.arrangement import Arrangement
from ..plugin_api.base import Format, Plugins
from ..protocol.events import Event, Notice
from ..protocol.link import Link
from ..protocol.requests import Request
from ..protocol.review import CorrectTake, PlayTake, ReviewProgress, SaveTake, TakeFormats, TakeSaved, TranscribeTake
from ..rhythm.options import ScoreOptions
from ..storage.take_names import numbered_stems
from ..theory.keys import Key
from ..theory.meters import Meter
from ..transcription.inputs import default_title, performance_in
from .playback import Playback, synthesised
from .summary import summarise

SaveFiles = Callable[[Arrangement, dict[Path, str]], None]  # each in its format
_NICENESS = 5  # the live notes come first


def run_review(link: Link, plugins: Plugins, save_files: SaveFiles) -> None:
    """Serve the app at the other end of `link` until it leaves, and then finish what it has asked for."""
    requests: queue.SimpleQueue[Request | None] = queue.SimpleQueue()
    app_left = threading.Event()

    def read_requests() -> None:
        for request in link.requests():
            requests.put(request)
        app_left.set()
        requests.put(None)

    def send(event: Event) -> None:
        link.send_events([event])

    def report(share: float) -> None:
        if app_left.is_set():
            sys.exit()
        send(ReviewProgress(work="Transcribing", share=share))

    threading.Thread(target=read_requests, daemon=True).start()
    if not isinstance(first := requests.get(), TranscribeTake):
        return
    with closing(Reviewer(first, plugins, save_files, send, report)) as reviewer:
        for request in iter(requests.get, None):
            try:
                reviewer.handle(request)
            except TonewireError as error:
                send(Notice(at=0, message=str(error)))
            except Exception as error:  # one format's fault must not cost the transcription
                send(Notice(at=0, message=report_unexpected(error)))


def lower_priority() -> None:
    """Let this process give way to the engine."""
    if sys.platform != "win32":
        os.nice(_NICENESS)


class Reviewer:
    """Holds one take's performance."""

    def __init__(
        self,
        first: TranscribeTake,
        plugins: Plugins,
        save_files: SaveFiles,
        send: Callable[[Event], None],
        progress: Callable[[float], None],
    ) -> None:
        self._take = Path(first.take)
        self._speaker = first.speaker
        self._send = send
        self._save_files = save_files
        self._playback: Playback | None = None
        # A MIDI file gives each bending note its own channel.
        settings = replace(first.settings, shared_wheel=False, channel=_channel_in(first.take, first.settings, plugins))
        self._played = performance_in(
            first.take, settings, plugins, find_polyphony=not settings.poly, chords=True, progress=progress
        )
        self._settings = replace(settings, poly=self._played.polyphonic)
        send(TakeFormats(choices=format_choices(plugins)))
        self._correct(first.corrections)
        self._warn(self._played.warnings)

    def close(self) -> None:
        if self._playback:
            self._playback.stop()

    @singledispatchmethod
    def handle(self, request: Request) -> None:
        """Run the handler of the request's class, if it has one."""

    @handle.register
    def _correct(self, request: CorrectTake) -> None:
        self._send(ReviewProgress(work="Finding the bars"))
        options = ScoreOptions(
            tempo_bpm=request.tempo_bpm,
            downbeat_seconds=request.downbeat_seconds,
            meter=Meter.parse(request.meter) if request.meter else None,
            key=Key.parse(request.key) if request.key else None,
            title=default_title(str(self._take)),
            chords=self._settings.poly,
        )
        self._summary = summarise(self._played, Arrangement(self._played, options, self._settings).score)
        self._options = options
        self._send(self._summary)

    @handle.register
    def _play(self, request: PlayTake) -> None:
        self.close()
        if (start := request.from_seconds) is not None:
            blocks = partial(synthesised, self._played.notes, self._summary, start, self._settings.a4_hz)
            self._playback = Playback(blocks, start, self._speaker, self._send)

    @handle.register
    def _save(self, request: SaveTake) -> None:
        paths = (
            self._take.with_name(f"{stem}.{request.output_format}") for stem in numbered_stems(self._take.stem, "-v")
        )
        path = next(path for path in paths if not os.path.lexists(path))
        self._send(ReviewProgress(work=f"Writing {path.name}"))
        options = replace(
            self._options, midi=request.midi, quantize=request.quantize, tab=request.tab, chart=request.chart
        )
        options = options.with_preferences(build(Preferences, request.preferences))
        arrangement = Arrangement(replace(self._played, warnings=[]), options, self._settings)
        self._save_files(arrangement, {path: request.output_format})
        self._send(TakeSaved(path=str(path)))
        self._warn(arrangement.warnings)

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
        rack = FilterRack(plugins, settings.filters, source.rate, source.channels, [], live=False)
    return settings.channel if settings.channel <= rack.channels else None
