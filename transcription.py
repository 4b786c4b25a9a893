"""What `tonewire.transcribe` returns, and what a format writes. These classes are public, so they show plain values."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from .engines.config.lineup import Lineup
from .engines.config.settings import MAX_NOTES
from .engines.diagnostics.errors import SettingError, TonewireError, check_range, unknown
from .engines.notation.arrangement import Arrangement
from .engines.notation.ensemble import arrange
from .engines.plugin_api.base import Note, PluginError
from .engines.plugin_api.failures import NOTHING_WRITTEN, failure_warning
from .engines.rhythm.score import estimate_key
from .engines.storage.outputs import atomic_write, check_output_path
from .engines.theory.notes import note_name
from .engines.transcription.given_notes import played_note
from .engines.transcription.performance import Performance, PlayedNote, one_to_a_pitch
from .engines.transcription.polyphony import has_simultaneous_notes
from .plugins.registry import Registry


@dataclass(frozen=True, kw_only=True)
class TranscribedNote:
    """A note as it was played. Times are in seconds. The `name` and the `pitch` may be left out, to follow `note`."""

    onset: float
    offset: float
    note: int  # the MIDI number
    name: str = ""
    pitch: float = 0.0  # as measured, in MIDI numbers
    velocity: int = 80
    confidence: float = 1.0  # the detector's
    bends: tuple[tuple[float, float], ...] = field(default=(), repr=False)  # seconds, and cents from the note
    expression: tuple[tuple[float, float, float], ...] = field(default=(), repr=False)  # seconds, dBFS, brightness
    part: str | None = field(default=None, repr=False)  # with parts, the name of the one that played it


@dataclass(frozen=True, kw_only=True)
class TranscribedChord:
    """A chord as it was played. Times are in seconds."""

    start: float
    end: float
    label: str  # in Harte's syntax
    name: str


class Transcription:
    """The notes and chords of a recording, and its score. `tonewire.transcribe` and `with_notes` make one."""

    def __init__(self, arrangement: Arrangement, inputs: Sequence[Path] = ()) -> None:
        self._arrangement = arrangement
        self._played = arrangement.played
        self._inputs = inputs
        self.title = arrangement.options.title
        self.composer = arrangement.options.composer
        self.seconds = float(self._played.seconds)
        self.poly = self._played.polyphonic
        self.parts = tuple(arrangement.parts)  # their names, in the order of the staves
        self.warnings = arrangement.warnings

    def __repr__(self) -> str:
        return f"<Transcription of {len(self._played.notes)} notes and {len(self._played.chords)} chords>"

    @cached_property
    def notes(self) -> list[TranscribedNote]:
        """The notes, by onset."""
        return [_public_note(each) for each in self._played.notes]

    @cached_property
    def chords(self) -> list[TranscribedChord]:
        """The chords, in order. Where there is none, there is a gap."""
        key = self._arrangement.options.key or estimate_key(self._played.notes)
        spelled = ((chord, chord.harmony.spell(key.fifths, chord.bass)) for chord in self._played.chords)
        return [
            TranscribedChord(start=chord.start, end=chord.end, label=spelling.label, name=spelling.name)
            for chord, spelling in spelled
        ]

    @property
    def tempo(self) -> float:
        """The meter's beats a minute."""
        return float(self._arrangement.score.bpm)

    @property
    def meter(self) -> str:
        """The time signature, such as "6/8"."""
        meter = self._arrangement.score.meter
        return f"{meter.upper}/{meter.lower}"

    @property
    def key(self) -> str:
        """The key as it sounds, such as "Bb major"."""
        return self._arrangement.score.key.name

    def with_notes(self, notes: Iterable[TranscribedNote | Note]) -> Transcription:
        """Return a transcription of these notes, with the same chords and options. With parts, each names its own."""
        known = {_public_note(each): each for each in self._played.notes}  # which hold more than is public
        edited = performance_of(list(notes), known)
        if not self.parts:
            played = _with_notes_of(edited.without_parts(), self._played)
        elif strange := [note.part for note in edited.notes if note.part not in self.parts]:
            raise SettingError(unknown("part", strange[0], self.parts))
        else:
            edited.parts = self._played.parts
            own = {name: _with_notes_of(edited.of_part(name), self._played.of_part(name)) for name in self.parts}
            played = self._played.with_parts(own)
        return Transcription(arrange(played, self._arrangement.options, self._arrangement.settings), self._inputs)

    def to_bytes(self, suffix: str) -> bytes:
        """Return the contents of a file in the format of this suffix."""
        name = self._registry.format_named(suffix)
        writer = self._registry.make_format(name)
        try:
            data = writer.write(self)
            if not isinstance(data, bytes | bytearray):
                raise PluginError(f"returned a {type(data).__name__} where bytes belong")
        except TonewireError:
            raise
        except (Exception, SystemExit) as error:
            raise TonewireError(failure_warning("format", name, error, NOTHING_WRITTEN)) from error
        return bytes(data)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a file in the format that its suffix names. Only with `force` is one replaced, and never the input."""
        target = Path(path)
        name = self._registry.format_named(target.suffix)
        check_output_path(target, force=force, inputs=self._inputs)
        self._save_all({target: name}, force=force)

    @cached_property
    def _registry(self) -> Registry:
        return Registry()

    def _save_all(self, targets: Mapping[Path, str], *, force: bool) -> None:
        with ExitStack() as drafts:
            for target, name in targets.items():
                data = self.to_bytes(name)
                drafts.enter_context(atomic_write(target, force=force)).write_bytes(data)


def save_files(arrangement: Arrangement, targets: Mapping[Path, str], force: bool = False) -> None:
    """Write each of the targets in its format, or none of them."""
    Transcription(arrangement)._save_all(targets, force=force)


def performance_of(notes: Sequence[object], known: Mapping[TranscribedNote, PlayedNote] | None = None) -> Performance:
    """Return the performance of a program's own notes. Raise `SettingError` for one that cannot be played."""
    check_range("The number of notes", len(notes), 0, MAX_NOTES)
    played = sorted((_played_note(note, known or {}) for note in notes), key=lambda note: note.onset)
    Lineup(parts={note.part: {} for note in played if note.part})  # which checks their number and names
    return Performance(max((note.offset for note in played), default=0.0), one_to_a_pitch(played))


def _with_notes_of(edited: Performance, played: Performance) -> Performance:
    polyphonic = played.polyphonic or has_simultaneous_notes(edited.notes)
    return replace(played, notes=edited.notes, seconds=max(played.seconds, edited.seconds), polyphonic=polyphonic)


def _public_note(played: PlayedNote) -> TranscribedNote:
    return TranscribedNote(
        onset=float(played.onset),
        offset=float(played.offset),
        note=int(played.note),
        name=note_name(played.note),
        pitch=float(played.pitch),
        velocity=int(played.velocity),
        confidence=float(played.confidence),
        bends=tuple(played.bends),
        expression=tuple(played.expression),
        part=played.part or None,
    )


def _played_note(note: object, known: Mapping[TranscribedNote, PlayedNote]) -> PlayedNote:
    if isinstance(note, Note):
        return played_note(note)
    if not isinstance(note, TranscribedNote):
        raise SettingError(f"A {type(note).__name__} is not a note. Give a list of tonewire.TranscribedNote.")
    given = Note(note.onset, note.offset, note.note, note.velocity, confidence=note.confidence, bends=note.bends)
    played = played_note(given)
    if note.pitch and note.name in ("", note_name(played.note)):  # if not, `note` was edited, and `pitch` is stale
        played = played_note(replace(given, midi=note.pitch, note=played.note))
    played.expression = [reading for reading in note.expression if played.onset <= reading[0] <= played.offset]
    played.part = str(note.part or "")
    return copy(known.get(_public_note(played), played))
