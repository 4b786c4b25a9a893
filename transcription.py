"""What `tonewire.transcribe` returns. These classes are public, so they show plain values and none of the engine's."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .engines.config.settings import Settings
from .engines.notation.export import Export, check_installed
from .engines.notation.saving import format_named, save
from .engines.rhythm.options import ScoreOptions
from .engines.rhythm.score import estimate_key
from .engines.storage.outputs import check_output_path
from .engines.theory.notes import note_name
from .engines.transcription.performance import Performance


@dataclass(frozen=True, kw_only=True)
class TranscribedNote:
    """A note as it was played. Times are in seconds."""

    onset: float
    offset: float
    note: int  # the MIDI number
    name: str
    pitch: float  # as measured, in MIDI numbers
    velocity: int


@dataclass(frozen=True, kw_only=True)
class TranscribedChord:
    """A chord as it was played. Times are in seconds."""

    start: float
    end: float
    label: str  # in Harte's syntax
    name: str


class Transcription:
    """The notes and chords of a recording, and its score. Only `tonewire.transcribe` makes one."""

    def __init__(self, played: Performance, options: ScoreOptions, settings: Settings, inputs: Sequence[Path]) -> None:
        self._played = played
        self._options = options
        self._inputs = inputs
        self._export = Export(played, options, settings)
        self.poly = played.polyphonic
        self.warnings = list(played.warnings)

    def __repr__(self) -> str:
        return f"<Transcription of {len(self._played.notes)} notes and {len(self._played.chords)} chords>"

    @cached_property
    def notes(self) -> list[TranscribedNote]:
        """The notes, by onset."""
        return [
            TranscribedNote(
                onset=float(each.onset),
                offset=float(each.offset),
                note=int(each.note),
                name=note_name(each.note),
                pitch=float(each.pitch),
                velocity=int(each.velocity),
            )
            for each in self._played.notes
        ]

    @cached_property
    def chords(self) -> list[TranscribedChord]:
        """The chords, in order. Where there is none, there is a gap."""
        key = self._options.key or estimate_key(self._played.notes)
        spelled = ((chord, chord.harmony.spell(key.fifths, chord.bass)) for chord in self._played.chords)
        return [
            TranscribedChord(start=chord.start, end=chord.end, label=spelling.label, name=spelling.name)
            for chord, spelling in spelled
        ]

    @property
    def tempo(self) -> float:
        """The meter's beats a minute."""
        return float(self._export.score.bpm)

    @property
    def meter(self) -> str:
        """The time signature, such as "6/8"."""
        meter = self._export.score.meter
        return f"{meter.upper}/{meter.lower}"

    @property
    def key(self) -> str:
        """The key as it sounds, such as "Bb major"."""
        return self._export.score.key.name

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a file in the format that its suffix names. Only with `force` is one replaced, and never the input."""
        target = Path(path)
        output_format = format_named(target.suffix)
        check_installed([output_format])
        check_output_path(target, force=force, inputs=self._inputs)
        warnings = save(self._export, {target: output_format}, force=force)
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
