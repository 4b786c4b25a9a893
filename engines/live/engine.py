"""The engine's audio loop: it runs a source through the pipeline, and sends the events to the hub.

The engine's process has three threads: this loop, the request reader (handlers.py) and the watchdog (watchdog.py).
It recovers from a bad fault, such as a dead sound server or a stuck plugin, by exiting: the hub starts another.
"""

from __future__ import annotations

import os
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, NoReturn

from ..audio.device_source import DeviceSource, InputLost
from ..audio.devices import listed, rescan, terminate_portaudio
from ..audio.opening import open_source
from ..audio.pipe import PipeSource
from ..audio.source import Source, paced
from ..config.conversion import build
from ..config.settings import MetronomeSettings, Settings
from ..config.source_spec import SourceSpec
from ..diagnostics.error_log import log_traceback
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..plugin_api.base import Detector, Plugins
from ..processes.priority import Priority, real_time
from ..protocol.events import Alert, Event, NoteOn, Notice, Pitch, Start, Status, Stopped
from ..protocol.link import Link
from ..protocol.requests import InvalidRequest, StartEngine
from .analyser import Analyser
from .health import HealthCounters
from .metronome import Metronome
from .monitor import FEEDBACK_WARNING, Monitor
from .pipeline import Pipeline
from .plugin_timing import PluginTimer
from .recorder import Recorder

if TYPE_CHECKING:
    from ..audio.transport import Transport

_RETRY_SECONDS = 0.5
_HOPS_PER_SPECTRUM_FRAME = 3
_READING_BATCH_SECONDS = 0.055


class Engine:
    """Only the audio thread changes it. Other threads read its attributes, and use `call_soon` and `stop`."""

    def __init__(self, link: Link, plugins: Plugins, start: StartEngine) -> None:
        status = start.status
        self.plugins = plugins
        self.plugin_timer = PluginTimer()
        self.settings = build(Settings, status.settings)
        self.source: Source | None = None
        self.pipeline: Pipeline | None = None
        self.recorder = Recorder(start.takes, status.last_take)
        self.recorder.manual = status.recording
        self.monitor = Monitor(start.speaker)
        self.monitor.on = status.monitor
        self.monitor.original = status.original
        self.metronome = Metronome(build(MetronomeSettings, status.metronome))
        self.health = HealthCounters()
        self.blocks_processed = 0  # the watchdog's sign of progress
        self.is_opening = False
        self._link = link
        self._start = start
        self._source_spec = build(SourceSpec, status.choice)
        self._transport: Transport | None = None  # of a file, which is kept after its end
        self._analyser: Analyser | None = None
        self._analyser_kind = "none"
        self._callbacks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._unsent: list[Event] = []
        self._hop_events: list[Event] = []  # kept for the recorder
        self._reported_outputs: tuple[object, ...] = ()  # the takes, their problem and monitoring, as last reported
        self._recording_problem: str | None = None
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
            self._flush()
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
        self.apply_settings(replace(self.settings, channel=None))  # the channel belonged to the last source

    def control_transport(self, *, paused: bool | None, seconds: float | None) -> None:
        """Pause, play or seek in the source, if it is a file."""
        if self._transport:
            self._transport.control(paused=paused, seconds=seconds)
            self._should_open = self._should_open or not self.source

    def apply_settings(self, settings: Settings) -> None:
        """Change the settings while the audio runs. If they are refused, nothing changes."""
        if self.pipeline:
            self.emit(self.pipeline.adjust(settings))
        retuned = settings.a4_hz != self.settings.a4_hz
        self.settings = settings
        if retuned:
            self.set_analyser(self._analyser_kind)

    def set_analyser(self, kind: str) -> None:
        """Choose which spectrum frames to send: one of `SetAnalyser.KINDS`."""
        self._analyser_kind = kind
        self._analyser = Analyser(self.pipeline, scope=kind == "scope") if self.pipeline and kind != "none" else None

    def set_monitor(self, *, on: bool, original: bool, tone_hz: float | None, warn_of_feedback: bool) -> None:
        """Change the monitor output. If it cannot be opened, monitoring is off and a notice says why."""
        self.monitor.on = False  # unless the output opens
        with self.notifying_errors():
            self.monitor.set(on=on, original=original, tone_hz=tone_hz)
        if self.monitor.on and warn_of_feedback and self._source_spec.is_device:
            self.notify(FEEDBACK_WARNING)

    def set_metronome(self, settings: MetronomeSettings) -> None:
        """Change the metronome. If the output cannot be opened, it is off and a notice says why."""
        with self.notifying_errors():
            if settings.on:
                self.metronome.play(settings, self.monitor.speaker().click)
                return
        self.metronome.stop(settings)

    def set_recording(self, on: bool) -> None:
        """Start or stop a manual take. With the metronome on, it begins with the first click of the count-in."""
        on = on and self.pipeline is not None
        if not on:
            self.metronome.end_count_in()
        elif not self.recorder.manual:
            self.metronome.start_count_in()
        self.recorder.set_manual(on)

    def emit(self, events: Iterable[Event]) -> None:
        """Queue the pipeline's events for the hub and the recorder. Note-ons are sent at once."""
        for event in events:
            self._unsent.append(event)
            if self.pipeline:
                self._hop_events.append(event)
            if isinstance(event, NoteOn):  # the rest of the hop's work can wait
                self._flush()

    def notify(self, message: str) -> None:
        self._unsent.append(Notice(at=self._at, message=message[: Notice.MAX_MESSAGE_CHARACTERS]))

    @contextmanager
    def notifying_errors(self) -> Iterator[None]:
        """Turn an exception into a notice: whatever a subscriber sends, the audio goes on."""
        try:
            yield
        except TonewireError as error:
            self.notify(str(error))
        except Exception as error:
            self.notify(f"{InvalidRequest.from_error(error)} {log_traceback(error)}")

    def status(self) -> Status:
        return Status(
            settings=asdict(self.settings),
            choice=asdict(self._source_spec),
            detectors=tuple(self.plugins.names(Detector)),
            take=str(self.recorder.take.path) if self.recorder.take else None,
            take_began_at=self.recorder.started_at,
            recording=self.recorder.manual,
            last_take=self.recorder.last_take,
            monitor=self.monitor.on,
            original=self.monitor.original,
            tone_hz=self.monitor.tone_hz,
            metronome=asdict(self.metronome.settings),
            sends_takes=True,
            transport=self._transport.status(self._at) if self._transport else {},
        )

    def queue_status(self) -> None:
        """Queue a `Status`, and an alert if recording has failed or recovered."""
        if self.pipeline:  # it may have set a plugin aside
            self.settings = self.pipeline.settings
        self._unsent.append(self.status())
        problem = self.recorder.problem
        if problem != self._recording_problem:
            self._recording_problem = problem
            message = problem or "Recording works again."
            self._unsent.append(Alert(at=self._at, name="recording", active=bool(problem), message=message))

    def exit(self) -> NoReturn:
        """Close the take and the devices, and exit without Python's clean-up, which would wait for what is stuck."""
        self.recorder.close()
        self.monitor.close()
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
            self.emit([Stopped(problem=str(error), lost=True)])
            self._shut_down()
        except TonewireError as error:
            self._waits_for_input = self._waits_for_input and self._source_spec.is_device
            stopped = replace(Stopped.from_error(error), lost=self._waits_for_input)
        self.source = self.pipeline = self._analyser = None
        self._hop_events = []  # the note-offs after the last hop, which the take gets from the recorder itself
        self.health = HealthCounters()
        self.is_opening = False
        self.recorder.close()
        if not (self._should_open or self._waits_for_input):
            self.recorder.manual = False
        self.queue_status()
        if not (self._should_open or self._stopped):
            self.emit([stopped])

    def _open_source(self) -> Source:
        self.plugins.check(self.settings)
        if self._source_spec.is_device and self._has_opened:
            self.monitor.close()
            rescan()  # restarts PortAudio, which no open stream survives
        self._has_opened = True
        if (path := self._source_spec.path) is not None and not self._source_spec.is_pipe:
            from ..audio.transport import Transport  # with libsndfile, which a device does not need

            self._transport = self._transport or Transport(path)
            return self._transport
        return open_source(self._source_spec, channel=self.settings.channel, repeat_demo=self._start.repeat_demo)

    def _start_pipeline(self, source: Source) -> Pipeline:
        self.source = source
        self.health = HealthCounters(source)
        self.pipeline = pipeline = Pipeline(
            source.rate, source.channels, self.settings, self.plugins, timer=self.plugin_timer
        )
        pipeline.after_hop = self._after_hop
        self._source_spec = _spec_for_restart(self._source_spec, source)
        self.is_opening = False
        self.set_analyser(self._analyser_kind)
        start, *notices = pipeline.start(source.name)
        assert isinstance(start, Start)
        self.recorder.start_source(start)
        self._waits_for_input = False
        self.emit([start, *notices])
        monitor = self.monitor  # its output is closed in a new engine, and after a rescan
        self.set_monitor(on=monitor.on, original=monitor.original, tone_hz=monitor.tone_hz, warn_of_feedback=True)
        self.set_metronome(self.metronome.settings)
        self.queue_status()
        return pipeline

    def _stream(self, source: Source, pipeline: Pipeline) -> None:
        try:
            for block in source.blocks() if source.live else paced(source):
                self.emit(pipeline.process(block, source.stall_blocks))
                if self.metronome.settings.on:
                    self.metronome.set_clock(pipeline.at, source.arrived_at or time.monotonic())
                if not len(block):  # a take may end during a pause
                    self._report_outputs()
                while not self._callbacks.empty():
                    self._callbacks.get()()
                if self._unsent and not self._can_wait(pipeline.at):
                    self._flush()
                self.blocks_processed += 1
                if self._stopped or self._should_open:
                    return
            self.emit(pipeline.finish(source))
        finally:
            self.emit(pipeline.release())
            self._flush()

    def _after_hop(self, dry: Floats, wet: Floats) -> None:
        """Feed a hop, of shape (frames, channels) before and after the filters, to all that need the audio."""
        pipeline = self.pipeline
        assert pipeline
        peak = pipeline.sanitise.peak
        self.health.count_hop(peak, pipeline.gate.power)
        if warning := self.monitor.play(dry, wet, pipeline, from_microphone=self._source_spec.is_device):
            self.notify(warning)
        at = pipeline.at
        if beats := self.metronome.beats(at):
            self.emit(beats)
        events = self._hop_events
        self._hop_events = []
        channel = min(pipeline.gate.channel, dry.shape[1] - 1)
        self.recorder.add_hop(dry, events, at=at, channel=channel, waits=self.metronome.awaits_count_in)
        if self._analyser:
            self._analyser.add_hop(dry, wet, peak)
            if pipeline.hops % _HOPS_PER_SPECTRUM_FRAME == 0:
                self._unsent.append(self._analyser.frame())
        self._report_outputs(always=Notice in map(type, events))

    def _report_outputs(self, *, always: bool = False) -> None:
        outputs = (self.recorder.take, self.recorder.last_take, self.recorder.problem, self.monitor.on)
        if always or outputs != self._reported_outputs:
            self._reported_outputs = outputs
            self.queue_status()

    def _can_wait(self, at: float) -> bool:
        """Whether only recent tuner readings are unsent, and no app draws them. Waking the hub is dear."""
        return not self._analyser and all(
            isinstance(event, Pitch) and at - event.at < _READING_BATCH_SECONDS for event in self._unsent
        )

    def _flush(self) -> None:
        if self._unsent:
            events = self._unsent
            self._unsent = []
            self._link.send_events(events)

    def _shut_down(self) -> NoReturn:
        self.recorder.close()
        self.queue_status()
        self._flush()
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
