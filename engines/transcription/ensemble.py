"""Finds an input's parts, and transcribes each by itself into one performance."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from statistics import median
from typing import NamedTuple

from ..audio.channels import OneChannel, Spooled
from ..audio.opening import open_source
from ..audio.source import ArraySource, Source
from ..audio.takes import is_take_log, log_of, read_take_log
from ..config.lineup import MAX_PARTS, Values, section
from ..config.midi_settings import MidiSettings
from ..config.part_choice import PartChoice
from ..config.preferences import Preferences
from ..config.settings import Settings
from ..config.source_spec import SourceSpec
from ..config.spelling import spelled
from ..diagnostics.errors import SettingError, naming_part
from ..plugin_api.base import Plugins
from ..storage.midi_messages import is_midi_file
from .click_grid import click_grid
from .inputs import check_has_tracks, holds_notes, performance_in
from .logged_parts import Stretch, logged_parts
from .midi_input import read_midi_file, track_names
from .performance import PartSetup, Performance, from_events, one_to_a_pitch
from .rendering import chords_of
from .selection import WHOLE_INPUT, Selection
from .table_input import has_part_column, read_note_table
from .transcribe import Progress

_ALWAYS = [Stretch(0.0, math.inf, None)]
_SHORTEST_STRETCH_SECONDS = 1.0  # settings that held for less were on the way to the next

Input = str | Source | Performance


class _Span(NamedTuple):
    start_seconds: float
    end_seconds: float
    setup: PartSetup


class Ensemble:
    """An input with its parts, which may be none. A source of sound is closed once it has been transcribed."""

    def __init__(self, source: Input, choice: PartChoice, selection: Selection = WHOLE_INPUT) -> None:
        self._source, self._choice, self._selection = source, choice, selection
        self._path = source if isinstance(source, str) else None
        self._warnings: list[str] = []
        self._notes: Performance | None = None  # of an input that has no sound, once they are needed
        self._is_sound = not (isinstance(source, Performance) or (self._path and holds_notes(self._path)))
        # A channel that is asked for by a flag is one player's.
        only_given = choice.only_given or (self._is_sound and "channel" in choice.lineup.flags)
        stretches = {} if only_given else self._own_parts()
        self._own_names = set(stretches)
        stretches |= {name: _ALWAYS for name in choice.given if spelled(name, stretches) not in stretches}
        self._spans = {name: self._spans_of(name, each) for name, each in stretches.items()}

    @property
    def names(self) -> list[str]:
        return list(self._spans)

    def performance(
        self,
        settings: Settings,
        plugins: Plugins,
        *,
        find_polyphony: bool,
        chords: bool,
        progress: Progress,
        techniques: bool = True,
    ) -> Performance:
        """Return what was played. With no parts, that is `performance_in` with these arguments."""
        selection = self._selection
        if not self._spans:
            played = performance_in(
                self._source,
                settings,
                plugins,
                find_polyphony=find_polyphony,
                chords=chords,
                progress=progress,
                selection=selection,
                techniques=techniques,
            )
            return replace(played, warnings=self._warnings + played.warnings)
        check_has_tracks(self._path, selection)
        for name, spans in self._spans.items():
            with naming_part(name):
                for span in spans:
                    plugins.check(span.setup.settings)
        whole = self._heard(plugins, progress, techniques) if self._is_sound else self._read(plugins)
        silent = [name for name in whole.parts if whole.notes and not any(note.part == name for note in whole.notes)]
        warnings = [*self._warnings, *whole.warnings, *(f"{name}: No notes were heard." for name in silent)]
        whole = replace(whole, warnings=list(dict.fromkeys(warnings)))
        return selection.cut(replace(whole, chords=chords_of(whole.without_parts()))) if chords else whole

    def _own_parts(self) -> dict[str, list[Stretch]]:
        """Return the parts that the input names or, for a recording that is no take, the config's if they fit it."""
        choice, path = self._choice, self._path
        if path and is_take_log(log := log_of(path)):
            logged = logged_parts(log, choice.known_specs)
            if logged.first_names and not logged.stretches:
                return self._config_parts() if self._is_sound else dict.fromkeys(logged.first_names, _ALWAYS)
            if not self._is_sound and logged.stretches:
                self._notes = from_events(read_take_log(log))
                for note in self._notes.notes:
                    note.part = logged.last_name(note.part, (note.onset + note.offset) / 2)
            elif logged.stretches and logged.channels != self._channel_count():
                self._warnings.append(f"{path} has other channels than its log says, so the log's parts are left out.")
                return {}
            self._warnings += logged.warnings if self._is_sound else []
            return logged.stretches
        if not self._is_sound:
            is_tagged = isinstance(self._source, Performance) or (path and has_part_column(path))
            return dict.fromkeys(_part_names(self._all_notes()), _ALWAYS) if is_tagged else {}
        return self._config_parts()

    def _config_parts(self) -> dict[str, list[Stretch]]:
        choice = self._choice
        if not (saved := [name for name in choice.lineup.parts if name not in choice.given]):
            return {}
        if max(self._setup(name, None).settings.channel or 1 for name in saved) > self._channel_count():
            return {}
        self._warnings.append(f"The config file's parts are used for {self._name}. To leave them out, give --no-parts.")
        return dict.fromkeys(choice.lineup.parts, _ALWAYS)

    @property
    def _name(self) -> str:
        return self._source.name if isinstance(self._source, Source) else self._path or "The list of notes"

    def _channel_count(self) -> int:
        if isinstance(self._source, str) and os.path.isfile(self._source):
            with closing(open_source(SourceSpec(path=self._source))) as sound:
                return sound.channels
        return self._open().channels

    def _open(self) -> Source:
        """Return the input as a source that stays open, since a pipe cannot be opened twice."""
        if isinstance(self._source, str):
            self._source = open_source(SourceSpec(path=self._source))
        assert isinstance(self._source, Source)
        return self._source

    def _setup(self, name: str, logged: Values | None) -> PartSetup:
        lineup = self._choice.lineup
        with naming_part(name):
            values = self._choice.values(name, logged)
            settings = lineup.settings(values, for_file=True)
            capo = section(Preferences, {"capo": values.get("capo", 0)}).capo
            return PartSetup(
                settings=settings,
                find_polyphony=not settings.poly and "poly" not in values,
                midi=section(MidiSettings, values),
                has_midi_channel="midi_channel" in values,
                tuning=tuple(note - capo for note in settings.strings),
                capo=capo,
            )

    def _spans_of(self, name: str, stretches: list[Stretch]) -> list[_Span]:
        """Join the stretches that are analysed alike, and give one that is too short to hear to the next."""
        spans: list[_Span] = []
        for start, end, values in stretches:
            setup = self._setup(name, values)
            while spans and spans[-1].end_seconds == start:
                last = spans[-1]
                is_short = last.end_seconds - last.start_seconds < _SHORTEST_STRETCH_SECONDS
                if not is_short and last.setup.settings != setup.settings:
                    break
                start = spans.pop().start_seconds
            spans.append(_Span(start, end, setup))
        return spans

    def _main_setup(self, name: str, seconds: float) -> PartSetup:
        """Return the setup that a part had for longest, by which it is written."""
        return max(self._spans[name], key=lambda span: min(span.end_seconds, seconds) - span.start_seconds).setup

    def _heard(self, plugins: Plugins, progress: Progress, techniques: bool) -> Performance:
        selection = self._selection
        with self._rereadable() as reopen:
            with reopen() as sound:
                seconds = sound.frames / sound.rate if sound.frames else math.inf
                for name, spans in self._spans.items():
                    with naming_part(name):
                        for span in spans:
                            span.setup.settings.check_channel(sound.channels)
            selection.check_starts_within(self._name, seconds)
            jobs = [
                (name, setup, Selection(start_seconds=start, end_seconds=end))
                for name, spans in self._spans.items()
                for first, last, setup in spans
                if (start := max(first, selection.start_seconds))
                < min(end := min(last, selection.end_seconds), seconds)
            ]
            heard: dict[str, list[Performance]] = {name: [] for name in self._spans}
            for index, (name, setup, excerpt) in enumerate(jobs):
                with naming_part(name), reopen() as sound:
                    played = performance_in(
                        OneChannel(sound, setup.settings.channel),
                        replace(setup.settings, channel=None),
                        plugins,
                        find_polyphony=setup.find_polyphony,
                        chords=False,
                        progress=partial(_report, progress, index, len(jobs)),
                        selection=excerpt,
                        techniques=techniques,
                    )
                    own = [line if line == sound.warning else f"{name}: {line}" for line in played.warnings]
                    heard[name].append(replace(played, warnings=own))
        whole = self._joined(Performance(0.0, []), heard)
        length = whole.seconds if seconds == math.inf else seconds
        return replace(whole, click=click_grid(self._path, length, whole.notes)) if self._path else whole

    @contextmanager
    def _rereadable(self) -> Iterator[Callable[[], closing[Source]]]:
        """Give a function that opens the sound from its start."""
        if isinstance(path := self._source, str) and os.path.isfile(path):
            yield lambda: closing(open_source(SourceSpec(path=path)))
            return
        with ExitStack() as stack:
            sound = stack.enter_context(closing(self._open()))
            kept = sound if isinstance(sound, ArraySource) else stack.enter_context(closing(Spooled(sound)))
            yield lambda: closing(OneChannel(kept, None))

    def _all_notes(self) -> Performance:
        if self._notes is None:
            self._notes = (
                self._source if isinstance(self._source, Performance) else self._read_file(self._selection.tracks)
            )
        return self._notes

    def _read_file(self, tracks: tuple[str, ...]) -> Performance:
        assert self._path
        if is_midi_file(self._path):
            return read_midi_file(self._path, bends=True, tracks=tracks)
        return from_events(read_take_log(self._path)) if is_take_log(self._path) else read_note_table(self._path)

    def _read(self, plugins: Plugins) -> Performance:
        whole = self._all_notes()
        self._selection.check_starts_within(self._name, whole.seconds)
        read = {}
        for name in self._spans:
            setup = self._main_setup(name, whole.seconds)
            is_logged = name in self._own_names and is_take_log(self._path or "")
            # A log has only the notes that its settings let through at the time.
            settings = self._setup(name, {}).settings if is_logged else setup.settings
            played = performance_in(
                replace(whole, notes=[replace(note) for note in self._notes_of(name, setup).notes], warnings=[]),
                replace(settings, poly=setup.settings.poly),
                plugins,
                find_polyphony=setup.find_polyphony,
                chords=False,
                progress=lambda share: None,
                selection=replace(self._selection, tracks=()),
            )
            read[name] = [played]
        joined = self._joined(replace(whole, seconds=0.0, notes=[], chords=[]), read)
        return replace(joined, click=click_grid(self._path, whole.seconds, joined.notes)) if self._path else joined

    def _notes_of(self, name: str, setup: PartSetup) -> Performance:
        """Return the notes or the track that have a part's name. If none has, a part with a range takes them all."""
        whole = self._all_notes()
        is_midi = bool(self._path and is_midi_file(self._path))
        names = track_names(self._path) if self._path and is_midi else {note.part for note in whole.notes} - {""}
        if (own := spelled(name, names)) in names:
            notes = self._read_file((own,)).notes if is_midi else [note for note in whole.notes if note.part == own]
            return replace(whole, notes=notes)
        if setup.settings.lowest or setup.settings.highest:
            return whole
        if name not in self._own_names:
            choices = f"one of the names {', '.join(map(repr, sorted(names)[:MAX_PARTS]))}, or " if names else ""
            raise SettingError(f"{self._name} has no notes of {name!r}. Give that part {choices}a lowest or a highest.")
        return replace(whole, notes=[])

    def _joined(self, base: Performance, parts: dict[str, list[Performance]]) -> Performance:
        pieces = [piece for own in parts.values() for piece in own]
        seconds = max((piece.seconds for piece in pieces), default=0.0)
        whole = replace(
            base,
            parts={name: self._main_setup(name, seconds) for name in parts},
            warnings=[*base.warnings, *(line for piece in pieces for line in piece.warnings)],
            tuning_cents=median([piece.tuning_cents for piece in pieces if piece.notes] or [0.0]),
        )
        return whole.with_parts(
            {
                name: Performance(
                    seconds,
                    one_to_a_pitch([note for piece in own for note in piece.notes]),
                    polyphonic=any(piece.polyphonic for piece in own),
                )
                for name, own in parts.items()
            }
        )


def _part_names(played: Performance) -> list[str]:
    """Return the parts that notes name, from the highest to the lowest, as a score has them."""
    names = dict.fromkeys(note.part for note in played.notes if note.part)
    return sorted(names, key=lambda name: -median(note.note for note in played.notes if note.part == name))


def _report(progress: Progress, done: int, count: int, share: float) -> None:
    progress((done + share) / count)
