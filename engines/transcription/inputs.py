"""The performance in any kind of input: a recording, a MIDI file, a table of notes or a take's log."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ..audio.opening import open_source
from ..audio.source import Source
from ..audio.takes import is_take_log, read_take_log
from ..config.settings import DEFAULT_DETECTOR, Settings
from ..config.source_spec import SourceSpec
from ..diagnostics.errors import SettingError
from ..plugin_api.base import Plugins
from ..storage.midi_messages import is_midi_file
from .click_grid import click_grid
from .midi_input import read_midi_file
from .performance import Performance, from_events
from .polyphony import has_simultaneous_notes, top_line
from .rendering import chords_of
from .selection import WHOLE_INPUT, ExcerptSource, Selection
from .table_input import is_note_table, read_note_table
from .techniques import add_wheel_techniques
from .transcribe import Progress, transcribe


def holds_notes(path: str) -> bool:
    """Whether a file holds notes, and not sound."""
    return is_midi_file(path) or is_take_log(path) or is_note_table(path)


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
    selection: Selection = WHOLE_INPUT,
    techniques: bool = True,
) -> Performance:
    """Return what was played in a file, in a source of sound, which is closed afterwards, or in a program's notes.

    With `find_polyphony` the input decides whether it has several lines, and not `settings.poly`. Without `chords`,
    they may be left out, and so may what tablature marks without `techniques`. The notes of a `selection` keep the
    input's times.
    """
    path = source if isinstance(source, str) else None
    check_has_tracks(path, selection)
    if isinstance(source, Performance):
        played = _selected("The list of notes", source, selection, chords=chords)
    elif isinstance(source, str) and is_take_log(source):
        played = _in_take_log(source, settings, selection)
    elif isinstance(source, str) and holds_notes(source):
        played = _selected(source, _in_notes_file(source, settings, selection, techniques), selection, chords=chords)
    else:
        with closing(open_source(SourceSpec(path=source)) if isinstance(source, str) else source) as sound:
            excerpt = ExcerptSource(sound, selection)
            heard = transcribe(
                excerpt,
                settings,
                plugins,
                find_polyphony=find_polyphony,
                chords=chords,
                progress=progress,
                techniques=techniques,
            ).delayed(excerpt.start_seconds)
        played = selection.cut(heard)
        seconds = max(heard.seconds, (sound.frames or 0) / sound.rate)
        return replace(played, click=click_grid(path, seconds, played.notes)) if path else played
    played = replace(played, notes=[note for note in played.notes if settings.lets_through(note.note, note.velocity)])
    if techniques:
        add_wheel_techniques(played.notes)
    if find_polyphony:
        return replace(played, polyphonic=has_simultaneous_notes(played.notes))
    return replace(played, polyphonic=True) if settings.poly else replace(played, notes=top_line(played.notes))


def check_has_tracks(path: str | None, selection: Selection) -> None:
    """Raise `SettingError` if tracks are selected of an input that can have none."""
    if selection.tracks and not (path and is_midi_file(path)) and not _is_missing(path):
        raise SettingError(f"{path or 'The input'} is not a MIDI file, so it has no tracks. Leave the track out.")


def _is_missing(path: str | None) -> bool:
    return path not in (None, "-") and not os.path.exists(str(path))


def _selected(name: str, whole: Performance, selection: Selection, *, chords: bool) -> Performance:
    """Return the excerpt of notes that came with no sound, with its chords if they are wanted."""
    selection.check_starts_within(name, whole.seconds)
    played = selection.cut(whole.without_parts())
    return selection.cut(replace(played, chords=chords_of(played))) if chords else played


def _in_notes_file(path: str, settings: Settings, selection: Selection, techniques: bool) -> Performance:
    if is_midi_file(path):
        played = read_midi_file(path, bends=settings.bend, techniques=techniques, tracks=selection.tracks)
    else:
        played = read_note_table(path)
    if settings.filters or settings.scale or settings.detector != DEFAULT_DETECTOR:
        played.warnings.append(f"{path} holds notes and no sound, so no filter, detector or scale is used on it.")
    return played


def _in_take_log(path: str, settings: Settings, selection: Selection) -> Performance:
    whole = from_events(read_take_log(path))
    played = _selected(path, whole, selection, chords=any(note.part for note in whole.notes))
    played.click = click_grid(path, whole.seconds, played.notes)
    analysis = replace(settings, poly=False, instrument=None, strings=(), bend=False, bend_range=None, expression=False)
    if replace(analysis, lowest=None, highest=None, min_velocity=1) != Settings():
        played.warnings.append(f"{path} holds notes as they were heard. To hear them anew, give its .wav.")
    return played
