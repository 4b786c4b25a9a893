"""Transcribes recordings to files, one recording at a time on each core."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field, replace
from multiprocessing import active_children
from pathlib import Path

from ...engines.config.part_choice import PartChoice
from ...engines.config.settings import Settings
from ...engines.diagnostics.error_log import report_unexpected
from ...engines.diagnostics.errors import SettingError, TonewireError, describe
from ...engines.diagnostics.text import counted
from ...engines.notation.arrangement import Arrangement
from ...engines.notation.ensemble import arrange
from ...engines.processes.signals import signals_deferred
from ...engines.review.saved import SavedEdits
from ...engines.rhythm.options import ScoreOptions
from ...engines.storage.outputs import check_output_path, remove_temporary_files
from ...engines.transcription.ensemble import Ensemble
from ...engines.transcription.inputs import default_title
from ...engines.transcription.selection import WHOLE_INPUT, Selection
from ...engines.transcription.transcribe import Progress
from ...plugins.registry import Registry
from ...transcription import save_files
from .planning import Targets

_REPORTED_DETUNING_CENTS = 8
_CENTS_PER_OCTAVE = 1200


@dataclass(frozen=True)
class Outcome:
    messages: list[str]
    summary: str | None = None  # None if the job failed


@dataclass(frozen=True, kw_only=True)
class Job:
    """One recording to transcribe. It is pickled for a worker."""

    source: str
    targets: Targets
    settings: Settings
    score_options: ScoreOptions
    selection: Selection = WHOLE_INPUT
    parts: PartChoice = field(default_factory=PartChoice)
    title: str | None = None  # None is the recording's name
    force: bool = False
    uses_edits: bool = True  # those that were saved in the editor
    find_polyphony: bool = False  # whether the recording decides, and not `settings.poly`

    def check_targets(self) -> None:
        """Raise if an output cannot be written, before any work is done."""
        for target in self.targets:
            check_output_path(target, force=self.force, inputs=[Path(self.source)])

    def run(self, progress: Progress = lambda fraction: None, *, alone: bool = False) -> Outcome:
        """Write all the targets, or none. A job that runs `alone` raises a SettingError, as wrong usage."""
        registry, options = Registry(), self.score_options
        try:
            formats = [registry.make_format(name) for name in self.targets.values()]
            ensemble = Ensemble(self.source, self.parts, self.selection)
            edits = SavedEdits(self.source if self.uses_edits else None, self.selection, ensemble.names)
            performance = ensemble.performance(
                self.settings,
                registry,
                find_polyphony=self.find_polyphony,
                chords=options.chords or options.chart or any(each.uses_chords for each in formats),
                techniques=options.tab or any(each.uses_techniques for each in formats),
                progress=progress,
            )
            performance, options = edits.applied_to(performance, options, keeps_its_lines=not self.find_polyphony)
            title = default_title(self.source) if self.title is None else self.title
            arrangement = arrange(performance, replace(options, title=title), self.settings)
            save_files(arrangement, self.targets, self.force)
        except TonewireError as error:
            if alone and isinstance(error, SettingError):
                raise
            source_is_clear = alone or Path(self.source).name in str(error)
            return Outcome([str(error) if source_is_clear else f"{self.source}: {error}"])
        output_warnings = arrangement.warnings[len(performance.warnings) :]
        messages = performance.warnings + [line if alone else f"{self.source}: {line}" for line in output_warnings]
        if not performance.notes:
            part = "" if self.selection == WHOLE_INPUT else "that part of "
            messages.append(f"No notes were heard in {part}{self.source}, so the result is empty.")
        return Outcome(messages, self._summary(arrangement))

    def _summary(self, arrangement: Arrangement) -> str:
        performance = arrangement.played
        note_count = len(performance.notes)
        parts = [counted(note_count, "note")]
        if performance.parts:
            parts.append(f"{counted(len(performance.parts), 'part')} ({', '.join(performance.parts)})")
        elif note_count:
            parts.append("several lines" if performance.polyphonic else "one line")
        if note_count and arrangement.is_quantised:
            score = arrangement.score
            parts += [f"{score.bpm:.0f} bpm", score.meter.name, score.key.name]
        if note_count and abs(performance.tuning_cents) >= _REPORTED_DETUNING_CENTS:
            parts.append(f"A = {self.settings.a4_hz * 2 ** (performance.tuning_cents / _CENTS_PER_OCTAVE):.0f} Hz")
        return f"{', '.join(map(str, self.targets))}: {', '.join(parts)}"


def run_jobs(jobs: list[Job], progress: Progress, report: Callable[[Outcome], None]) -> None:
    """Run the jobs, in worker processes if there are several, and `report` each as it ends."""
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
                except BrokenProcessPool as error:
                    report(Outcome([f"{running[future].source} failed ({describe(error)}). Try it alone."]))
                except Exception as error:  # whatever happens to one file, the rest are done
                    report(Outcome([f"{running[future].source}: {report_unexpected(error)}"]))
                progress(done / len(jobs))
        except KeyboardInterrupt:
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in active_children():
                worker.terminate()
            raise


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets Ctrl-C, and terminates its workers
    signal.signal(signal.SIGTERM, _exit_worker)


def _exit_worker(*_: object) -> None:
    remove_temporary_files()
    os._exit(1)
