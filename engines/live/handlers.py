"""The engine's handler for each request from its hub."""

from __future__ import annotations

import threading
from dataclasses import asdict
from functools import partial, singledispatchmethod

from ..config.conversion import build
from ..config.settings import MetronomeSettings, Settings
from ..config.source_spec import SourceSpec
from ..diagnostics.errors import TonewireError, check_range
from ..plugin_api.base import Detector, Filter
from ..protocol.events import Catalogue
from ..protocol.link import Link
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
from .engine import Engine

_LOWEST_TONE_HZ, _HIGHEST_TONE_HZ = 16, 5000
_IDLE_SECONDS = 0.2  # the longest wait for the audio thread, which may be opening a source


class RequestHandlers:
    """Reads requests on one thread, which does their slow work, and applies them on the audio thread."""

    def __init__(self, engine: Engine, link: Link) -> None:
        self._engine = engine
        self._link = link

    def read_requests(self) -> None:
        """Handle requests until the hub closes the link."""
        for request in self._link.requests():
            try:
                self._prepare(request)
            except Exception as error:
                self._engine.call_soon(partial(self._refuse, error))
            else:
                self._engine.call_soon(partial(self._apply, request))

    def _prepare(self, request: Request) -> None:
        """Import and prepare plugins, which would stall the notes on the audio thread."""
        if isinstance(request, GetCatalogue):
            catalogue = self._engine.plugins.catalogue
            detectors = catalogue(Detector) if request.detectors else None
            self._link.send_events([Catalogue(filters=catalogue(Filter), detectors=detectors)])
        elif isinstance(request, ChangeSettings):
            is_idle = threading.Event()  # an earlier change must have been made, since this one builds on it
            self._engine.call_soon(is_idle.set)
            is_idle.wait(_IDLE_SECONDS)
            settings = self._changed_settings(request)
            self._engine.plugins.check(settings)
            if pipeline := self._engine.pipeline:
                pipeline.preload(settings)

    def _refuse(self, error: Exception) -> None:
        with self._engine.notifying_errors():
            raise error
        self._engine.queue_status()

    def _apply(self, request: Request) -> None:
        with self._engine.notifying_errors():
            self._handle(request)
        self._engine.queue_status()

    @singledispatchmethod
    def _handle(self, request: Request) -> None:
        """Run the handler of the request's class on the audio thread, if it has one."""

    @_handle.register
    def _open_source(self, request: OpenSource) -> None:
        spec = build(SourceSpec, request.choice)
        if spec.is_pipe:
            raise TonewireError("A pipe can be the source only from the start. Choose a file or a device.")
        self._engine.recorder.expect_source(spec.path)
        self._engine.switch_source(spec)

    @_handle.register
    def _control_transport(self, request: ControlTransport) -> None:
        self._engine.control_transport(paused=request.paused, seconds=request.seconds)

    @_handle.register
    def _change_settings(self, request: ChangeSettings) -> None:
        self._engine.apply_settings(self._changed_settings(request))

    @_handle.register
    def _set_recording(self, request: SetRecording) -> None:
        self._engine.set_recording(request.on)

    @_handle.register
    def _change_metronome(self, request: ChangeMetronome) -> None:
        self._engine.set_metronome(build(MetronomeSettings, asdict(self._engine.metronome.settings) | request.changes))

    @_handle.register
    def _set_monitor(self, request: SetMonitor) -> None:
        monitor = self._engine.monitor
        tone_hz = monitor.tone_hz if request.tone_hz is UNCHANGED else request.tone_hz
        if tone_hz:
            check_range("The tone", tone_hz, _LOWEST_TONE_HZ, _HIGHEST_TONE_HZ, "Hz")
        self._engine.set_monitor(
            on=monitor.on if request.on is UNCHANGED else request.on,
            original=monitor.original if request.original is UNCHANGED else request.original,
            tone_hz=tone_hz,
            warn_of_feedback=not monitor.on,
        )

    @_handle.register
    def _release_notes(self, request: ReleaseNotes) -> None:
        if pipeline := self._engine.pipeline:
            self._engine.emit(pipeline.release())

    @_handle.register
    def _set_analyser(self, request: SetAnalyser) -> None:
        self._engine.set_analyser(request.kind)

    def _changed_settings(self, request: ChangeSettings) -> Settings:
        return build(Settings, asdict(self._engine.settings) | request.changes)
