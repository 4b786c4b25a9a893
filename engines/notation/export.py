"""Writes a performance in each output format."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec

from ..config.settings import Settings
from ..diagnostics.errors import TonewireError
from ..diagnostics.system import pip_command
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score, estimate_key, quantise
from ..theory.notes import note_name
from ..transcription.performance import ClickGrid, Performance
from .chart import chart_text
from .musicxml import musicxml
from .sheet import Sheet, chart_sheet, staff_sheet, tablature_sheet
from .tab_text import tab_text
from .tablature import Tablature

_REQUIRED_MODULES = {"svg": ("verovio",), "pdf": ("verovio", "typst")}
_SHEET_FORMATS = {"musicxml", "pdf", "svg"}


def check_installed(formats: Collection[str]) -> None:
    """Raise `TonewireError` if one of these formats needs a library that is missing."""
    for file_format in formats:
        if not all(map(find_spec, _REQUIRED_MODULES.get(file_format, ()))):
            remedy = pip_command(" ".join(_REQUIRED_MODULES["pdf"]))
            raise TonewireError(f"A .{file_format} file needs the extra tonewire[score]. To add it, run: {remedy}")


def _on_click(options: ScoreOptions, click: ClickGrid) -> ScoreOptions:
    """Return the options with the metronome's tempo, meter and bars, where the user has given none."""
    return replace(
        options,
        tempo_bpm=options.tempo_bpm or click.tempo_bpm,
        strict_tempo=click.is_strict and options.tempo_bpm in (None, click.tempo_bpm),
        meter=options.meter or click.meter,
        downbeat_seconds=click.downbeat_seconds if options.downbeat_seconds is None else options.downbeat_seconds,
    )


class Export:
    """One performance's output files. What several formats share is computed once, and only if it is needed."""

    def __init__(self, played: Performance, options: ScoreOptions, settings: Settings) -> None:
        self._played = played
        self._options = _on_click(options, played.click) if played.click else options
        self._settings = settings
        self._written: set[str] = set()  # the formats so far

    def to(self, file_format: str) -> bytes:
        """Return the contents of a file in one of `FORMATS`."""
        self._written.add(file_format)
        if file_format in ("csv", "lab"):
            lines = self._csv_lines() if file_format == "csv" else self._lab_lines()
            return "".join(f"{line}\n" for line in lines).encode()
        if file_format == "mid":
            from .midi_file import midi_file

            return midi_file(self._played, self.score, self._options, self._settings)
        if file_format == "tab":
            return tab_text(self._tablature, self._options).encode()
        if file_format == "txt":
            return chart_text(self.score, self._options).encode()
        if file_format == "musicxml":
            return musicxml(self._sheet, self._options)
        from .engraving import pdf, svg

        return (svg if file_format == "svg" else pdf)(self._sheet, self._options)

    @property
    def warnings(self) -> list[str]:
        """What the user should know about the formats written so far, a line each."""
        warnings = []
        has_sheet = bool(self._written & _SHEET_FORMATS)
        if ("tab" in self._written or (has_sheet and self._options.tab)) and self._tablature.unplayable:
            warnings.append(self._tablature.warning)
        is_chart = "txt" in self._written or (has_sheet and self._options.chart)
        if is_chart and self.score.notes and not self.score.chords:
            warnings.append("No chords were found, so the chart has only slashes. A chart needs an accompaniment.")
        return warnings

    @property
    def notes_left_out(self) -> int:
        """How many notes the formats written so far have lost, because two were quantised to one position."""
        quantised = {"tab"} | ({"mid"} if self._options.quantize else set())
        if not self._options.chart:
            quantised |= _SHEET_FORMATS
        return self.score.notes_left_out if self._written & quantised else 0

    @cached_property
    def score(self) -> Score:
        return quantise(self._played, self._options, poly=self._settings.poly, instrument=self._settings.instrument)

    @cached_property
    def _tablature(self) -> Tablature:
        return Tablature.of(self.score, self._played.notes, self._options, self._settings)

    @cached_property
    def _sheet(self) -> Sheet:
        if self._options.tab:
            return tablature_sheet(self._tablature, self._options)
        return (chart_sheet if self._options.chart else staff_sheet)(self.score, self._options, self._settings)

    def _csv_lines(self) -> list[str]:
        return ["onset,offset,midi,velocity,note,name"] + [
            f"{note.onset:.4f},{note.offset:.4f},{note.pitch:.3f},{note.velocity},{note.note},{note_name(note.note)}"
            for note in self._played.notes
        ]

    def _lab_lines(self) -> list[str]:
        """Return each chord's start and end in seconds and its Harte label, with N in the gaps."""
        key = self._options.key or estimate_key(self._played.notes)
        rows = []
        last_end = 0.0
        for chord in self._played.chords:
            rows.append((last_end, chord.start, "N"))
            rows.append((chord.start, chord.end, chord.harmony.spell(key.fifths, chord.bass).label))
            last_end = chord.end
        rows.append((last_end, self._played.seconds, "N"))
        return [f"{start:.3f}\t{end:.3f}\t{label}" for start, end, label in rows if round(end, 3) > round(start, 3)]
