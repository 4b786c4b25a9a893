"""Runs `transcribe`'s work, a recording at a time on each core."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from multiprocessing import active_children
from pathlib import Path

from ..engines.audio.source_spec import SourceSpec
from ..engines.config.settings import Settings
from ..engines.diagnostics.errors import SettingError, TonewireError, describe
from ..engines.processes.signals import signals_deferred
from ..engines.score.export import Export
from ..engines.score.options import ScoreOptions
from ..engines.storage.outputs import remove_drafts, whole_file
from ..engines.storage.takes import is_take_log, read_take_log
from ..engines.transcription.performance import Performance, from_events
from ..engines.transcription.transcribe import Progress, transcribe
from ..plugins.registry import Registry

_OFF_PITCH_CENTS = 8


@dataclass(frozen=True)
class Outcome:
    messages: list[str]
    summary: str | None = None  # None if it failed


@dataclass(frozen=True)
class Job:
    source: str
    targets: dict[Path, str]  # and their formats
    settings: Settings
    wishes: ScoreOptions
    title: str | None
    force: bool

    def run(self, progress: Progress = lambda share: None, *, alone: bool = False) -> Outcome:
        try:
            played = self._hear(progress)
            name = "" if self.source == "-" else Path(self.source).stem
            export = Export(
                played, replace(self.wishes, title=name if self.title is None else self.title), self.settings
            )
            with ExitStack() as drafts:  # so that all of them appear, or none
                for target, form in self.targets.items():
                    data = export.to(form)
                    drafts.enter_context(whole_file(target, force=self.force)).write_bytes(data)
        except TonewireError as error:
            if alone and isinstance(error, SettingError):
                raise
            named = Path(self.source).name in str(error) or alone
            return Outcome([str(error) if named else f"{self.source}: {error}"])
        remarks = [] if played.notes else [f"No notes were heard in {self.source}, so the result is empty."]
        if export.notes_left_out:
            remarks.append(
                f"{export.notes_left_out} notes of {self.source} did not fit on the grid. Give a finer --grid."
            )
        return Outcome(played.warnings + remarks, self._summary(played, export))

    def _hear(self, progress: Progress) -> Performance:
        if is_take_log(self.source):
            played = from_events(read_take_log(self.source))
            if replace(self.settings, poly=False, instrument=None, bend=False, bend_range=None) != Settings():
                played.warnings.append(
                    f"{self.source} holds notes as they were heard. To hear them anew, give its .wav."
                )
            return played
        chords = self.wishes.chords or "lab" in self.targets.values()
        chords |= self.settings.poly and set(self.targets.values()) != {"csv"}  # they help to find the bar lines
        with closing(SourceSpec(path=self.source).open()) as source:
            return transcribe(source, self.settings, Registry(), chords=chords, progress=progress)

    def _summary(self, played: Performance, export: Export) -> str:
        facts = [f"{len(played.notes)} note{'s' * (len(played.notes) != 1)}"]
        if played.notes and set(self.targets.values()) - {"csv", "lab"}:
            facts += [f"{export.score.bpm:.0f} bpm", export.score.key.name]
        if played.notes and abs(played.tuning_cents) >= _OFF_PITCH_CENTS:
            facts.append(f"A = {self.settings.a4_hz * 2 ** (played.tuning_cents / 1200):.0f} Hz")
        return f"{', '.join(map(str, self.targets))}: {', '.join(facts)}"


def run_jobs(jobs: list[Job], progress: Progress, report: Callable[[Outcome], None]) -> None:
    if len(jobs) <= 1:
        for job in jobs:
            report(job.run(progress, alone=True))
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with ProcessPoolExecutor(min(cores, len(jobs)), initializer=_start_worker) as pool:
        try:
            with signals_deferred():
                running = {pool.submit(job.run): job for job in jobs}
            for done, future in enumerate(as_completed(running), 1):
                try:
                    report(future.result())
                except Exception as error:  # whatever befalls one file, the rest are done
                    report(Outcome([f"{running[future].source} failed ({describe(error)}). Try it alone."]))
                progress(done / len(jobs))
        except KeyboardInterrupt:
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in active_children():
                worker.terminate()
            raise


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends its workers
    signal.signal(signal.SIGTERM, _leave)


def _leave(*_: object) -> None:
    remove_drafts()
    os._exit(1)
