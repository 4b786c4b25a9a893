"""The engine's handler for each request from its hub."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial, singledispatchmethod

from ..config.conversion import build
from ..config.settings import Settings
from ..config.source_spec import SourceSpec
from ..config.take_settings import MetronomeSettings
from ..diagnostics.errors import SettingError, TonewireError, check_range, naming_part, unknown
from ..plugin_api.base import Detector, Filter
from ..protocol.link import Link
from ..protocol.parts import Answered, ChangeParts, Reply, SetParts
from ..protocol.requests import (
    UNCHANGED,
    ChangeMetronome,
    ChangeSettings,
    ControlTransport,
    GetCatalogue,
    OpenSource,
    ReleaseNotes,
    Request,
    SetAnalyser,
    SetMonitor,
    SetRecording,
)
from ..protocol.sound_check import CheckSound
from ..protocol.status import Catalogue
from ..protocol.takes import DescribeParts
from .engine import Engine
from .sender import problem_in
from .sound_check import SoundCheck

_LOWEST_TONE_HZ, _HIGHEST_TONE_HZ = 16, 5000
_APPLY_SECONDS = 1.0  # the longest wait for the audio thread, which may be opening a source


class RequestHandlers:
    """Reads requests on one thread, which does their slow work, and applies them on the audio thread."""

    def __init__(self, engine: Engine, link: Link) -> None:
        self._engine = engine
        self._link = link
        self._has_applied = threading.Event()  # the last change of settings
        self._has_applied.set()

    def read_requests(self) -> None:
        """Handle requests until the hub closes the link."""
        for request in self._link.requests():
            try:
                action = self._prepare(request)
            except Exception as error:
                action = partial(_raise, error)
            self._engine.call_soon(partial(self._apply, request, action))

    def _prepare(self, request: Request) -> Callable[[], None]:
        """Import and prepare plugins, which would stall the notes. Return what is left for the audio thread."""
        if isinstance(request, GetCatalogue):
            catalogue = self._engine.plugins.catalogue
            detectors = catalogue(Detector) if request.detectors else None
            self._link.send_events([Catalogue(filters=catalogue(Filter), detectors=detectors)])
        elif isinstance(request, ChangeSettings | ChangeParts | SetParts):
            self._has_applied.wait(_APPLY_SECONDS)  # since this change builds on the last
            parts = self._changed_parts(request)
            change = self._engine.prepare_parts(parts)
            self._has_applied.clear()
            return partial(self._change, change)
        elif isinstance(request, CheckSound):
            return self._prepare_sound_check(request)
        return partial(self._handle, request)

    def _prepare_sound_check(self, request: CheckSound) -> Callable[[], None]:
        engine = self._engine
        source, name = engine.source, request.part or next(iter(engine.parts))
        if not source:
            raise TonewireError("There is no input to check. Choose one.")
        if name not in engine.parts:
            raise SettingError(unknown("part", name, filter(None, engine.parts)))
        check = SoundCheck(
            replace(request, part=name), source.rate, source.channels, engine.parts[name], engine.plugins
        )

        def start() -> None:
            if engine.source is not source:
                raise TonewireError("The input has changed. Check again.")
            engine.taps.sound_check = check

        return start

    def _changed_parts(self, request: ChangeSettings | ChangeParts | SetParts) -> dict[str, Settings]:
        running = self._engine.parts
        if isinstance(request, ChangeSettings):
            changes = {request.part or next(iter(running)): request.changes}
        else:
            changes = request.changes
        parts = {} if isinstance(request, SetParts) else dict(running)
        for name, values in changes.items():
            if name not in running and not isinstance(request, SetParts):
                raise SettingError(unknown("part", name, filter(None, running)))
            with naming_part(name):
                parts[name] = build(Settings, vars(running.get(name, Settings())) | values)
        return parts

    def _change(self, change: Callable[[], None]) -> None:
        try:
            change()
        finally:
            self._has_applied.set()

    def _apply(self, request: Request, action: Callable[[], None]) -> None:
        sender = self._engine.sender
        problem = None
        try:
            action()
        except Exception as error:
            problem = problem_in(error)
        self._engine.queue_status()
        if isinstance(request, Answered):
            sender.unsent.append(Reply(id=request.id, problem=problem))
        elif problem:
            sender.notify(problem)

    @singledispatchmethod
    def _handle(self, request: Request) -> None:
        """Run the handler of the request's class on the audio thread, if it has one."""

    @_handle.register
    def _open_source(self, request: OpenSource) -> None:
        spec = build(SourceSpec, request.choice)
        if spec.is_pipe:
            raise TonewireError("A pipe can be the source only from the start. Choose a file or a device.")
        self._engine.taps.recorder.expect_source(spec.path)
        self._engine.switch_source(spec)

    @_handle.register
    def _control_transport(self, request: ControlTransport) -> None:
        self._engine.control_transport(paused=request.paused, seconds=request.seconds)

    @_handle.register
    def _set_recording(self, request: SetRecording) -> None:
        self._engine.taps.set_recording(request.on)

    @_handle.register
    def _describe_parts(self, request: DescribeParts) -> None:
        self._engine.taps.recorder.hub_values = request.values

    @_handle.register
    def _change_metronome(self, request: ChangeMetronome) -> None:
        self._engine.taps.set_metronome(
            build(MetronomeSettings, asdict(self._engine.taps.metronome.settings) | request.changes)
        )

    @_handle.register
    def _set_monitor(self, request: SetMonitor) -> None:
        monitor = self._engine.taps.monitor
        tone_hz = monitor.tone_hz if request.tone_hz is UNCHANGED else request.tone_hz
        if tone_hz:
            check_range("The tone", tone_hz, _LOWEST_TONE_HZ, _HIGHEST_TONE_HZ, "Hz")
        self._engine.taps.set_monitor(
            on=monitor.on if request.on is UNCHANGED else request.on,
            original=monitor.original if request.original is UNCHANGED else request.original,
            tone_hz=tone_hz,
            warn_of_feedback=not monitor.on,
        )

    @_handle.register
    def _release_notes(self, request: ReleaseNotes) -> None:
        if pipeline := self._engine.pipeline:
            self._engine.sender.emit(pipeline.release())

    @_handle.register
    def _set_analyser(self, request: SetAnalyser) -> None:
        self._engine.taps.set_analysers(request)


def _raise(error: Exception) -> None:
    raise error
