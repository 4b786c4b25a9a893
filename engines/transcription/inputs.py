"""The performance in any kind of input: a recording, a MIDI file or a take's log."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ..audio.opening import open_source
from ..audio.source import Source
from ..audio.takes import is_take_log, read_take_log
from ..config.settings import DEFAULT_DETECTOR, Settings
from ..config.source_spec import SourceSpec
from ..plugin_api.base import Plugins
from ..storage.midi_messages import is_midi_file
from .click_grid import click_grid
from .midi_input import read_midi_file
from .performance import Performance, from_events
from .polyphony import has_simultaneous_notes, top_line
from .rendering import chords_of
from .transcribe import Progress, transcribe


def holds_notes(path: str) -> bool:
    """Whether a file holds notes, and not sound."""
    return is_midi_file(path) or is_take_log(path)


def default_title(path: str | None) -> str:
    """Return the title of a score that was given none: the name of its input, if that is a file."""
    return Path(path).stem if path and path != "-" else ""


def performance_in(
    source: str | Source | Performance,
    settings: Settings,
    plugins: Plugins,
    *,
    find_polyphony: bool,
    chords: bool,
    progress: Progress,
) -> Performance:
    """Return what was played in a file, in a source of sound, which is closed afterwards, or in a program's notes.

    With `find_polyphony` the input decides whether it has several lines, and not `settings.poly`. Without `chords`,
    they may be left out.
    """
    if isinstance(source, Performance):
        played = replace(source, chords=chords_of(source) if chords else [])
    elif isinstance(source, str) and holds_notes(source):
        is_midi = is_midi_file(source)
        played = _in_midi_file(source, settings, chords=chords) if is_midi else _in_take_log(source, settings)
    else:
        with closing(open_source(SourceSpec(path=source)) if isinstance(source, str) else source) as sound:
            played = transcribe(
                sound, settings, plugins, find_polyphony=find_polyphony, chords=chords, progress=progress
            )
        return replace(played, click=click_grid(source, played)) if isinstance(source, str) else played
    if find_polyphony:
        return replace(played, polyphonic=has_simultaneous_notes(played.notes))
    return replace(played, polyphonic=True) if settings.poly else replace(played, notes=top_line(played.notes))


def _in_midi_file(path: str, settings: Settings, *, chords: bool) -> Performance:
    played = read_midi_file(path, bends=settings.bend)
    if chords:
        played.chords = chords_of(played)
    if settings.filters or settings.scale or settings.detector != DEFAULT_DETECTOR:
        played.warnings.append(f"{path} holds notes and no sound, so no filter, detector or scale is used on it.")
    return played


def _in_take_log(path: str, settings: Settings) -> Performance:
    played = from_events(read_take_log(path))
    played.click = click_grid(path, played)
    analysis = replace(settings, poly=False, instrument=None, strings=(), bend=False, bend_range=None, expression=False)
    if analysis != Settings():
        played.warnings.append(f"{path} holds notes as they were heard. To hear them anew, give its .wav.")
    return played
