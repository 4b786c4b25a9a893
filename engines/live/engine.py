"""Runs a source through the pipeline, sending MIDI first."""

from __future__ import annotations

import queue
from collections.abc import Callable, Iterable
from contextlib import closing

from ..audio.source import Source, paced
from ..events import Event, Notice
from ..midi.player import MidiPlayer
from ..settings import Settings
from .pipeline import Pipeline
from .rack import Plugins

_STALLED_WAITS = 10  # a source that has nothing yields an empty block every 0.1 s


class Engine:
    """Only `stop` and `call_soon` may be used from another thread or a signal handler."""

    def __init__(
        self,
        settings: Settings,
        plugins: Plugins,
        player: MidiPlayer | None,
        publish: Callable[[list[Event]], None],
        *,
        pictures: bool = False,
    ) -> None:
        self.settings, self.stopped = settings, False
        self._plugins, self._player, self._publish, self._pictures = plugins, player, publish, pictures
        self._pipeline: Pipeline | None = None
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def play(self, source: Source, *, realtime: bool, until: Callable[[], object] = lambda: False) -> None:
        """Until the source ends, or `stop` is called. However it ends, its notes are ended and it is closed."""
        with closing(source):
            pipeline = Pipeline(source.rate, source.channels, self.settings, self._plugins, pictures=self._pictures)
            self._pipeline, waits = pipeline, 0
            try:
                self._emit(pipeline.start(source.name))
                for block in paced(source) if realtime and not source.live else source.blocks():
                    self._emit(pipeline.process(block))
                    waits = 0 if len(block) else waits + 1
                    if waits == _STALLED_WAITS:
                        self._emit(pipeline.release())
                    while not self._calls.empty():
                        self._calls.get()()
                    if self.stopped or until():
                        break
            finally:
                self._pipeline = None
                self._emit(pipeline.release())

    def idle(self) -> None:
        """With nothing to play, wait for one call and make it."""
        self._calls.get()()

    def call_soon(self, function: Callable[[], None]) -> None:
        self._calls.put(function)

    def stop(self) -> None:
        self.stopped = True
        self.call_soon(lambda: None)

    def adjust(self, settings: Settings) -> None:
        if self._pipeline:
            self._emit(self._pipeline.adjust(settings))
        self.settings = settings

    def _emit(self, events: Iterable[Event]) -> None:
        batch = []
        try:
            for event in events:
                batch.append(event)
                if self._player and (problem := self._player.play(event)):
                    batch.append(Notice(at=getattr(event, "at", 0.0), message=problem))
        finally:
            if batch:
                self._publish(batch)
