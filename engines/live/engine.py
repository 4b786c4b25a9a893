"""The engine's audio loop: it runs a source through the pipeline, and sends the events to the hub.

The engine's process has three threads: this loop, the request reader (handlers.py) and the watchdog (watchdog.py).
It recovers from a bad fault, such as a dead sound server or a stuck plugin, by exiting: the hub starts another.
"""

from __future__ import annotations

import os
import queue
import time
from collections.abc import Callable
from contextlib import closing, nullcontext, suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, NoReturn

from ..audio.device_source import DeviceSource, InputLost
from ..audio.devices import listed, rescan, terminate_portaudio
from ..audio.opening import open_source
from ..audio.pipe import PipeSource
from ..audio.source import Source, paced
from ..config.conversion import build
from ..config.settings import Settings, highest_channel
from ..config.source_spec import SourceSpec
from ..diagnostics.errors import TonewireError, naming_part
from ..plugin_api.base import Detector, Plugins
from ..processes.priority import Priority, real_time
from ..protocol.events import Start
from ..protocol.link import Link
from ..protocol.requests import StartEngine
from ..protocol.status import Status, Stopped
from .pipeline import Pipeline
from .plugin_timing import PluginTimer
from .sender import EventSender
from .taps import Taps

if TYPE_CHECKING:
    from ..audio.transport import Transport

_RETRY_SECONDS = 0.5


class Engine:
    """Only the audio thread changes it. Other threads read its attributes, and use `call_soon` and `stop`."""

    def __init__(self, link: Link, plugins: Plugins, start: StartEngine) -> None:
        self.plugins = plugins
        self.plugin_timer = PluginTimer()
        self.parts = {name: build(Settings, values) for name, values in start.status.settings_by_part.items()}
        self.source: Source | None = None
        self.pipeline: Pipeline | None = None
        self.sender = EventSender(link, lambda: self._at)
        self.taps = Taps(start, self.sender)
        self.blocks_processed = 0  # the watchdog's sign of progress
        self.is_opening = False
        self._start = start
        self._source_spec = build(SourceSpec, start.status.choice)
        self._transport: Transport | None = None  # of a file, which is kept after its end
        self._callbacks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._should_open = True  # `_source_spec` is to be opened, in place of any source that is running
        self._waits_for_input = start.wait_for_input  # a device that will not open is tried again and again
        self._has_opened = False
        self._stopped = False

    def run(self) -> NoReturn:
        """Play each source that is asked for until `stop` is called, and then exit the process."""
        if self._start.or_demo and self._source_spec.is_device and not _has_input():
            self._source_spec = SourceSpec(demo=True)
        self.queue_status()
        while not self._stopped:
            if self._should_open:
                self._run_source()
            self.sender.flush()
            if not (self._should_open or self._stopped):
                self._wait_for_request()
        self._shut_down()

    def call_soon(self, callback: Callable[[], None]) -> None:
        """Run `callback` on the audio thread, between two blocks."""
        self._callbacks.put(callback)

    def stop(self) -> None:
        """Make `run` finish. Safe from any thread, and from a signal handler."""
        self._stopped = True
        self.call_soon(lambda: None)  # wakes an idle loop

    def switch_source(self, spec: SourceSpec) -> None:
        """End the current source, and open another."""
        self._source_spec = spec
        self._transport = None
        self._should_open = True
        self._waits_for_input = False
        if "" in self.parts:  # the channel belonged to the last source, as a part's does not
            self.prepare_parts({"": replace(self.parts[""], channel=None)})()

    def control_transport(self, *, paused: bool | None, seconds: float | None) -> None:
        """Pause, play or seek in the source, if it is a file."""
        if self._transport:
            self._transport.control(paused=paused, seconds=seconds)
            self._should_open = self._should_open or not self.source

    def prepare_parts(self, parts: dict[str, Settings]) -> Callable[[], None]:
        """Load what these parts need, on any thread, or raise. Return what changes to them, on the audio thread."""
        self._check(parts)
        pipeline = self.pipeline
        prepared = pipeline.prepare(parts) if pipeline else []

        def change() -> None:
            if self.pipeline:
                self.sender.emit(
                    self.pipeline.adjust(prepared if self.pipeline is pipeline else self.pipeline.prepare(parts))
                )
            self.parts = parts
            if self.taps.analysers and self.taps.analysers.is_stale():
                self.taps.set_analysers()

        return change

    def status(self) -> Status:
        return Status(
            **Status.fields_for({name: vars(settings).copy() for name, settings in self.parts.items()}),
            choice=asdict(self._source_spec),
            detectors=tuple(self.plugins.names(Detector)),
            sends_takes=True,
            transport=self._transport.status(self._at) if self._transport else {},
            **self.taps.status_fields(),
        )

    def queue_status(self) -> None:
        """Queue a `Status`, and an alert if recording has failed or recovered."""
        if self.pipeline:  # it may have set a plugin aside
            self.parts = self.pipeline.settings
        self.taps.recorder.set_parts(self.parts)
        self.sender.unsent += [self.status(), *self.taps.recording_alerts(self._at)]

    def exit(self) -> NoReturn:
        """Close the take and the devices, and exit without Python's clean-up, which would wait for what is stuck."""
        self.taps.recorder.close()
        self.taps.monitor.close()
        if self.source:
            self.source.close()
        terminate_portaudio()
        os._exit(0)

    @property
    def _at(self) -> float:
        return self.pipeline.at if self.pipeline else 0.0

    def _wait_for_request(self) -> None:
        try:
            callback = self._callbacks.get(timeout=_RETRY_SECONDS if self._waits_for_input else None)
        except queue.Empty:
            self._should_open = True
        else:
            callback()

    def _run_source(self) -> None:
        """Open the source, stream it until it ends or is replaced, and report why it stopped."""
        self._should_open = False
        self.is_opening = not self._source_spec.is_pipe  # a pipe may wait for its writer for ever
        stopped = Stopped()
        try:
            with closing(self._open_source()) as source:
                pipeline = self._start_pipeline(source)
                # Only a device keeps the pace: a pipe may give sound as fast as it is taken.
                with real_time(Priority.ENGINE) if isinstance(source, DeviceSource) else nullcontext():
                    self._stream(source, pipeline)
        except InputLost as error:
            if self.source:  # only now is it known which of a sound server's inputs it was
                self._source_spec = _spec_for_restart(self._source_spec, self.source)
            self.sender.emit([Stopped(problem=str(error), lost=True)])
            self._shut_down()
        except TonewireError as error:
            self._waits_for_input = self._waits_for_input and self._source_spec.is_device
            stopped = replace(Stopped.from_error(error), lost=self._waits_for_input)
        self.source = self.pipeline = None
        self.is_opening = False
        self.taps.stop()
        if not (self._should_open or self._waits_for_input):
            self.taps.recorder.manual = False
        self.queue_status()
        if not (self._should_open or self._stopped):
            self.sender.emit([stopped])

    def _check(self, parts: dict[str, Settings]) -> None:
        for name, settings in parts.items():
            with naming_part(name):
                self.plugins.check(settings)

    def _open_source(self) -> Source:
        self._check(self.parts)
        if self._source_spec.is_device and self._has_opened:
            self.taps.monitor.close()
            rescan()  # restarts PortAudio, which no open stream survives
        self._has_opened = True
        if (path := self._source_spec.path) is not None and not self._source_spec.is_pipe:
            from ..audio.transport import Transport  # with libsndfile, which a device does not need

            self._transport = self._transport or Transport(path)
            return self._transport
        return open_source(self._source_spec, channel=highest_channel(self.parts), repeat_demo=self._start.repeat_demo)

    def _start_pipeline(self, source: Source) -> Pipeline:
        self.source = source
        pipeline = Pipeline(source.rate, source.channels, self.parts, self.plugins, timer=self.plugin_timer)
        self.pipeline = pipeline
        self._source_spec = _spec_for_restart(self._source_spec, source)
        self.is_opening = self._waits_for_input = False
        start, *notices = pipeline.start(source.name)
        assert isinstance(start, Start)
        self.sender.take_hop_events()  # of the last source
        self.sender.emit([start, *notices])
        self.taps.start(source, pipeline, start, is_device=self._source_spec.is_device)
        self.queue_status()
        return pipeline

    def _stream(self, source: Source, pipeline: Pipeline) -> None:
        sender, taps = self.sender, self.taps
        try:
            for block in source.blocks() if source.live else paced(source):
                sender.emit(pipeline.process(block, source.stall_blocks))
                if taps.metronome.settings.on:
                    taps.metronome.set_clock(pipeline.at, source.arrived_at or time.monotonic())
                if taps.has_news():
                    self.queue_status()
                while not self._callbacks.empty():
                    self._callbacks.get()()
                if sender.unsent and (taps.analysers or not sender.can_wait(pipeline.at)):  # an app draws the readings
                    sender.flush()
                self.blocks_processed += 1
                if self._stopped or self._should_open:
                    return
            sender.emit(pipeline.finish(source))
        finally:
            sender.emit(pipeline.release())
            sender.flush()

    def _shut_down(self) -> NoReturn:
        self.taps.recorder.close()
        self.queue_status()
        self.sender.flush()
        self.exit()


def _spec_for_restart(spec: SourceSpec, source: Source) -> SourceSpec:
    """Return a spec with which another engine would open this same source."""
    if isinstance(source, DeviceSource):  # device numbers and the default may change
        return replace(spec, device=source.device.full_name)
    if isinstance(source, PipeSource) and spec.path == "-":  # the header has been consumed
        return replace(spec, rate=source.rate, sample_format=source.format, channels=source.channels)
    return spec


def _has_input() -> bool:
    with suppress(TonewireError):
        return bool(listed())
    return False
