"""A performance in each format that can be asked for."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from importlib.util import find_spec

from ..config.settings import Settings
from ..diagnostics.errors import TonewireError
from ..diagnostics.system import pip_command
from ..diagnostics.text import plain
from ..theory.notes import note_name
from ..transcription.performance import Performance
from .options import ScoreOptions
from .score import Score, key_of, write_out

_NEEDS = {"musicxml": ("music21",), "svg": ("music21", "verovio"), "pdf": ("music21", "verovio", "typst")}


def check_installed(formats: Collection[str]) -> None:
    for form in formats:
        if not all(map(find_spec, _NEEDS.get(form, ()))):
            remedy = pip_command(" ".join(_NEEDS["pdf"]))
            raise TonewireError(f"A .{form} file needs the extra tonewire[score]. To add it, run: {remedy}")


class Export:
    """What several formats share is worked out once, and only if it is wanted."""

    def __init__(self, played: Performance, wishes: ScoreOptions, settings: Settings) -> None:
        self._played, self._wishes, self._settings = played, wishes, settings

    def to(self, form: str) -> bytes:
        if form in ("csv", "lab"):
            return "".join(f"{line}\n" for line in (self._csv() if form == "csv" else self._lab())).encode()
        if form == "mid":
            from .midi_file import midi_file

            return midi_file(self._played, self.score, self._wishes, self._settings)
        if form == "musicxml":
            return self._musicxml
        from .engraving import pdf, svg

        return (svg if form == "svg" else pdf)(self._musicxml, plain(self._wishes.title), plain(self._wishes.composer))

    @property
    def notes_left_out(self) -> int:
        """Of what has been asked for so far, because two fell on one place of the grid."""
        on_grid = "_musicxml" in vars(self) or (self._wishes.quantize and "score" in vars(self))
        return len(self._played.notes) - len(self.score.notes) if on_grid else 0

    @cached_property
    def score(self) -> Score:
        return write_out(self._played, self._wishes, poly=self._settings.poly)

    @cached_property
    def _musicxml(self) -> bytes:
        from .notation import musicxml

        return musicxml(self.score, self._wishes, self._settings)

    def _csv(self) -> list[str]:
        return ["onset,offset,midi,velocity,note,name"] + [
            f"{note.onset:.4f},{note.offset:.4f},{note.pitch:.3f},{note.velocity},{note.note},{note_name(note.note)}"
            for note in self._played.notes
        ]

    def _lab(self) -> list[str]:
        key, rows, free = self._wishes.key or key_of(self._played.notes), [], 0.0
        for chord in self._played.chords:
            rows += [
                (free, chord.start, "N"),
                (chord.start, chord.end, chord.harmony.spell(key.fifths, chord.bass).label),
            ]
            free = chord.end
        rows.append((free, self._played.seconds, "N"))
        return [f"{start:.3f}\t{end:.3f}\t{label}" for start, end, label in rows if round(end, 3) > round(start, 3)]
