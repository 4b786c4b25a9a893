"""All that takes the pipeline's sound after each hop: the recorder, the monitor, the metronome and the meters."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ..audio.source import Source
from ..config.conversion import build
from ..config.take_settings import MetronomeSettings
from ..dsp.arrays import Floats
from ..protocol.events import Alert, Notice, Start
from ..protocol.requests import SetAnalyser, StartEngine
from .analyser import Analysers
from .health import HealthCounters
from .metronome import Metronome
from .monitor import FEEDBACK_WARNING, Monitor
from .pipeline import Pipeline
from .recorder import Recorder
from .sender import EventSender
from .sound_check import SoundCheck


class Taps:
    """They outlast each source, and keep what requests have set."""

    def __init__(self, start: StartEngine, sender: EventSender) -> None:
        status = start.status
        self.recorder = Recorder(start.takes, status.last_take)
        self.recorder.manual = status.recording
        self.monitor = Monitor(start.speaker)
        self.monitor.on = status.monitor
        self.monitor.original = status.original
        self.metronome = Metronome(build(MetronomeSettings, status.metronome))
        self.health = HealthCounters()
        self.analysers: Analysers | None = None
        self.sound_check: SoundCheck | None = None
        self._sender = sender
        self._pipeline: Pipeline | None = None
        self._is_device = False
        self._analyser_request = SetAnalyser(kind="none")
        self._reported: tuple[object, ...] | None = ()  # the takes, their problem and monitoring, as last reported
        self._recording_problem: str | None = None

    def start(self, source: Source, pipeline: Pipeline, start: Start, *, is_device: bool) -> None:
        self._pipeline = pipeline
        self._is_device = is_device
        self.health = HealthCounters(source)
        pipeline.after_notes = self._sender.flush_note_ons
        pipeline.after_hop = self._after_hop
        self.set_analysers()
        self.recorder.start_source(start)
        monitor = self.monitor  # its output is closed in a new engine, and after a rescan
        self.set_monitor(on=monitor.on, original=monitor.original, tone_hz=monitor.tone_hz, warn_of_feedback=True)
        self.set_metronome(self.metronome.settings)

    def stop(self) -> None:
        """End the take of a source that has stopped. It gets its last note-offs from the recorder itself."""
        self._pipeline = self.analysers = self.sound_check = None
        self.health = HealthCounters()
        self.recorder.close()

    def set_analysers(self, request: SetAnalyser | None = None) -> None:
        """Choose which spectrum frames to send. With no request, make them anew for parts that have changed."""
        request = self._analyser_request = request or self._analyser_request
        self.analysers = Analysers(self._pipeline, request) if self._pipeline and request.kind != "none" else None

    def set_monitor(self, *, on: bool, original: bool, tone_hz: float | None, warn_of_feedback: bool) -> None:
        """Change the monitor output. If it cannot be opened, monitoring is off and a notice says why."""
        self.monitor.on = False  # unless the output opens
        with self._sender.notifying_errors():
            self.monitor.set(on=on, original=original, tone_hz=tone_hz)
        if self.monitor.on and warn_of_feedback and self._is_device:
            self._sender.notify(FEEDBACK_WARNING)

    def set_metronome(self, settings: MetronomeSettings) -> None:
        """Change the metronome. If the output cannot be opened, it is off and a notice says why."""
        with self._sender.notifying_errors():
            if settings.on:
                self.metronome.play(settings, self.monitor.speaker().click)
                return
        self.metronome.stop(settings)

    def set_recording(self, on: bool) -> None:
        """Start or stop a manual take. With the metronome on, it begins with the first click of the count-in."""
        on = on and self._pipeline is not None
        if not on:
            self.metronome.end_count_in()
        elif not self.recorder.manual:
            self.metronome.start_count_in()
        self.recorder.set_manual(on)

    def status_fields(self) -> dict[str, Any]:
        """Return their fields of a `Status`."""
        return {
            "take": str(self.recorder.take.path) if self.recorder.take else None,
            "take_began_at": self.recorder.started_at,
            "recording": self.recorder.manual,
            "last_take": self.recorder.last_take,
            "monitor": self.monitor.on,
            "original": self.monitor.original,
            "tone_hz": self.monitor.tone_hz,
            "metronome": asdict(self.metronome.settings),
        }

    def has_news(self) -> bool:
        """Return whether the status has changed by itself since the last call."""
        reported = self._reported
        self._reported = (self.recorder.take, self.recorder.last_take, self.recorder.problem, self.monitor.on)
        return reported != self._reported

    def recording_alerts(self, at: float) -> list[Alert]:
        """Return an alert if recording has failed or recovered since the last call."""
        before, problem = self._recording_problem, self.recorder.problem
        self._recording_problem = problem
        message = problem or "Recording works again."
        return [] if problem == before else [Alert(at=at, name="recording", active=bool(problem), message=message)]

    def _after_hop(self, dry: Floats) -> None:
        pipeline, sender = self._pipeline, self._sender
        assert pipeline
        self.health.count_hop(pipeline.sanitise.peak, pipeline.parts)
        if warning := self.monitor.play(pipeline, from_microphone=self._is_device):
            sender.notify(warning)
        at = pipeline.at
        if beats := self.metronome.beats(at):
            sender.emit(beats)
        events = sender.take_hop_events()
        channel = pipeline.parts[0].input_channel
        self.recorder.add_hop(dry, events, at=at, channel=channel, waits=self.metronome.awaits_count_in)
        if self.analysers:
            sender.unsent += self.analysers.after_hop(dry)
        if self.sound_check:
            sender.unsent += self.sound_check.process(dry)
            self.sound_check = None if self.sound_check.is_done else self.sound_check
        if Notice in map(type, events):  # a plugin may have been set aside
            self._reported = None
