"""The engine's process: it runs a source through the pipeline, and does what its hub asks.

Three threads: the main one hears, one reads requests, and one beats. Whatever goes badly wrong, such as
a dead sound server or a stuck plugin, is mended by leaving: the hub then starts another engine.
"""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from ..audio.devices import DeviceSource, InputLost, leave_portaudio, listed, rescan
from ..audio.pipe import PipeSource
from ..audio.source import Source, paced
from ..audio.source_spec import SourceSpec
from ..config.plain_data import build, checked
from ..config.settings import Settings, TakeSettings
from ..diagnostics.errors import TonewireError, check_range, describe
from ..dsp.arrays import Floats
from ..plugin_api.base import Detector, PluginError, Plugins, complaint
from ..protocol.events import Alert, Catalogue, Event, NoteOff, NoteOn, Notice, Start, Status, Stopped
from ..protocol.link import Link
from .analyser import Analyser
from .monitor import FEEDBACK_WARNING, Monitor
from .pipeline import Pipeline
from .recorder import Recorder
from .stopwatch import TimedPlugins
from .vitals import Vitals

_BEAT_SECONDS, _STUCK_BEATS, _WEDGED_BEATS = 0.5, 3, 16
_OPENING_BEATS = 60
_RETRY_SECONDS = 0.5
_LONGEST_MESSAGE = 1000
_PICTURE_HOPS = 3


class Engine:
    def __init__(self, link: Link, plugins: Plugins, orders: dict[str, Any]) -> None:
        """`orders` are those of `hub.EngineConfig`, with the last engine's `status`."""
        status, self._orders = Status(**orders["status"]), orders
        self._link, self._plugins = link, TimedPlugins(plugins)
        self._settings, self._choice = build(Settings, status.settings), build(SourceSpec, status.choice)
        self._recorder = Recorder(build(TakeSettings, orders["takes"]), status.last_take)
        self._recorder.by_hand = status.recording
        self._monitor = Monitor(orders["speaker"])
        self._monitor.on, self._monitor.original = status.monitor, status.original
        self._source: Source | None = None
        self._pipeline: Pipeline | None = None
        self._painter: Analyser | None = None
        self._vitals, self._pictures, self._blocks = Vitals(), "none", 0
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._unsent, self._of_this_hop = list[Event](), list[Event]()
        self._told: tuple[object, ...] = ()
        self._recording_problem: str | None = None
        self._due, self._waiting = True, bool(orders["wait_for_input"])  # to open the choice now, or again soon
        self._has_opened = self._opening = self._stopped = False

    def run(self) -> NoReturn:
        for work in (self._take_requests, self._beat):
            threading.Thread(target=work, daemon=True).start()
        if self._orders["or_demo"] and self._choice.is_device and not _has_input():
            self._choice = SourceSpec(demo=True)
        self._tell_status()
        while not self._stopped:
            if self._due:
                self._play()
            self._flush()
            try:
                if not (self._due or self._stopped):
                    self._calls.get(timeout=_RETRY_SECONDS if self._waiting else None)()
            except queue.Empty:
                self._due = True
        self._leave()

    def stop(self) -> None:
        """May be called from any thread, or a signal handler."""
        self._stopped = True
        self._calls.put(lambda: None)

    def _play(self) -> None:
        self._due, self._opening, ending = False, not self._choice.is_pipe, Stopped()
        try:
            with closing(self._open()) as source:
                self._hear(source)
        except InputLost as error:
            self._emit([Stopped(problem=str(error), lost=True)])
            self._leave()
        except TonewireError as error:
            self._waiting &= self._choice.is_device
            ending = replace(Stopped.by(error), lost=self._waiting)
        self._source = self._pipeline = self._painter = None
        self._vitals, self._opening = Vitals(), False
        self._recorder.end_take()
        self._recorder.by_hand &= self._due or self._waiting
        self._tell_status()
        self._emit([] if self._due or self._stopped else [ending])

    def _open(self) -> Source:
        self._plugins.check(self._settings)
        if self._choice.is_device and self._has_opened:
            self._monitor.close()
            rescan()
        self._has_opened = True
        return self._choice.open(channel=self._settings.channel, repeat_demo=self._orders["repeat_demo"])

    def _hear(self, source: Source) -> None:
        self._source, self._vitals = source, Vitals(source)
        self._pipeline = pipeline = Pipeline(source.rate, source.channels, self._settings, self._plugins)
        pipeline.after_hop = self._after_hop
        if isinstance(source, DeviceSource):  # numbers and the default may change; it is this one that is wanted back
            self._choice = replace(self._choice, device=source.device.full_name)
        elif isinstance(source, PipeSource) and self._choice.path == "-":  # another engine would find no header
            self._choice = replace(
                self._choice, rate=source.rate, sample_format=source.format, channels=source.channels
            )
        self._opening = False
        self._see(self._pictures)
        start, *notices = pipeline.start(source.name)
        assert isinstance(start, Start)
        self._recorder.begin_source(start)
        self._waiting = False
        self._emit([start, *notices])
        self._obey({"type": "monitor", "fresh": True})
        try:
            for block in source.blocks() if source.live else paced(source):
                self._emit(pipeline.process(block, source.stall_waits))
                while not self._calls.empty():
                    self._calls.get()()
                self._flush()
                self._blocks += 1
                if self._stopped or self._due:
                    break
            else:
                self._emit(pipeline.finish(source))
        finally:
            self._emit(pipeline.release())
            self._flush()

    def _after_hop(self, before: Floats, after: Floats) -> None:
        pipeline, peak = self._pipeline, float(np.abs(before).max())
        assert pipeline
        self._vitals.hear(peak, pipeline.gate.power)
        if warning := self._monitor.hear(before, after, pipeline, from_microphone=self._choice.is_device):
            self._notify(warning)
        events, self._of_this_hop = self._of_this_hop, []
        self._recorder.hear(before, events, pipeline.at, min(pipeline.gate.channel, before.shape[1] - 1))
        if self._painter:
            self._painter.hear(before, after, peak)
            if pipeline.hops % _PICTURE_HOPS == 0:
                self._unsent.append(self._painter.paint())
        news = (self._recorder.take, self._recorder.problem, self._monitor.on)
        if news != self._told or any(isinstance(event, Notice) for event in events):
            self._told = news
            self._tell_status()

    def _emit(self, events: Iterable[Event]) -> None:
        for event in events:
            self._unsent.append(event)
            if self._pipeline:
                self._of_this_hop.append(event)
            if isinstance(event, NoteOn | NoteOff):  # the rest of the hop's work can wait
                self._flush()

    def _flush(self) -> None:
        if self._unsent:
            events, self._unsent = self._unsent, []
            self._link.send_events(events)

    def _notify(self, message: str) -> None:
        self._unsent.append(Notice(at=self._pipeline.at if self._pipeline else 0.0, message=message[:_LONGEST_MESSAGE]))

    def _status(self) -> Status:
        recorder, monitor = self._recorder, self._monitor
        return Status(
            settings=asdict(self._settings),
            choice=asdict(self._choice),
            detectors=tuple(self._plugins.names(Detector)),
            take=str(recorder.take.path) if recorder.take else None,
            take_began_at=recorder.began_at,
            recording=recorder.by_hand,
            last_take=recorder.last_take,
            monitor=monitor.on,
            original=monitor.original,
            tone_hz=monitor.tone_hz,
        )

    def _tell_status(self) -> None:
        self._settings = self._pipeline.settings if self._pipeline else self._settings
        self._unsent.append(self._status())
        if (problem := self._recorder.problem) != self._recording_problem:
            self._recording_problem, at = problem, self._pipeline.at if self._pipeline else 0.0
            self._unsent.append(
                Alert(at=at, name="recording", active=bool(problem), message=problem or "Recording works again.")
            )

    def _take_requests(self) -> None:
        for request in self._link.requests():
            with suppress(Exception):  # what is slow is done here first, and `_obey` reports what is wrong
                if request["type"] == "catalogue":
                    self._link.send_events([Catalogue(filters=self._plugins.catalogue())])
                elif request["type"] == "set":
                    self._plugins.check(settings := self._changed(request))
                    if pipeline := self._pipeline:
                        pipeline.filters.get_ready(settings.filters)
            self._calls.put(partial(self._obey, request))
        self.stop()
        time.sleep(_BEAT_SECONDS * _STUCK_BEATS)  # the hub has gone, so no one else would end a stuck engine
        os._exit(1)

    def _changed(self, request: dict[str, Any]) -> Settings:
        return build(Settings, asdict(self._settings) | request["changes"])

    def _obey(self, request: dict[str, Any]) -> None:
        monitor, was_on = self._monitor, self._monitor.on and not request.get("fresh")
        try:
            match request["type"]:
                case "open":
                    if (choice := build(SourceSpec, request["choice"])).is_pipe:
                        raise TonewireError("A pipe can be the source only from the start. Choose a file or a device.")
                    self._choice, self._due, self._waiting = choice, True, False
                    if self._pipeline:  # the channel that was asked for belonged to the last source
                        self._emit(self._pipeline.adjust(replace(self._settings, channel=None)))
                    self._settings = replace(self._settings, channel=None)
                case "set":
                    self._plugins.check(settings := self._changed(request))
                    self._emit(self._pipeline.adjust(settings) if self._pipeline else ())
                    retuned, self._settings = settings.a4_hz != self._settings.a4_hz, settings
                    if retuned:
                        self._see(self._pictures)
                case "record":
                    self._recorder.record(bool(request["on"]) and self._pipeline is not None)
                case "monitor":
                    wishes = {"on": monitor.on, "original": monitor.original, "tone_hz": monitor.tone_hz} | request
                    if tone_hz := checked("tone_hz", wishes["tone_hz"], float | None):
                        check_range("The tone", tone_hz, 16, 5000, "Hz")
                    monitor.on = False  # unless the output opens
                    monitor.set(on=bool(wishes["on"]), original=bool(wishes["original"]), tone_hz=tone_hz)
                    if monitor.on and not was_on and self._choice.is_device:
                        self._notify(FEEDBACK_WARNING)
                case "release":
                    self._emit(self._pipeline.release() if self._pipeline else ())
                case "pictures":
                    self._see(request["kind"])
        except TonewireError as error:
            self._notify(str(error))
        except Exception as error:  # whatever a subscriber sends, the music goes on
            self._notify(f"A request could not be understood ({describe(error)}). Use the same version on both sides.")
        self._tell_status()

    def _see(self, kind: str) -> None:
        self._pictures = kind
        self._painter = Analyser(self._pipeline, scope=kind == "scope") if self._pipeline and kind != "none" else None

    def _beat(self) -> None:
        beats, blocks = 0, self._blocks  # for how many beats no block has been finished
        while True:
            time.sleep(_BEAT_SECONDS)
            self._link.send_events([self._vitals.report()])
            source, running = self._source if self._pipeline else None, self._plugins.running
            beats, blocks = beats + 1 if (source or self._opening) and blocks == self._blocks else 0, self._blocks
            if running and beats >= _STUCK_BEATS and time.monotonic() - running[2] > _BEAT_SECONDS:
                kind, spec, _ = running
                self._settings = self._settings.without(spec)
                stuck = Notice(at=0, message=complaint(kind, spec, PluginError("is stuck")))
                self._link.send_events([stuck, self._status()])
            elif isinstance(source, DeviceSource) and beats >= _WEDGED_BEATS:
                self._link.send_events([Stopped(problem=str(InputLost(source.name)), lost=True)])
            elif not (self._opening and beats >= _OPENING_BEATS):
                continue
            self._exit()

    def _leave(self) -> NoReturn:
        self._recorder.end_take()
        self._tell_status()
        self._flush()
        self._exit()

    def _exit(self) -> NoReturn:
        """Without Python's tidying, which would wait for whatever is stuck."""
        self._recorder.close()
        self._monitor.close()
        if self._source:
            self._source.close()
        leave_portaudio()
        os._exit(0)


def _has_input() -> bool:
    with suppress(TonewireError):
        return bool(listed())
    return False
