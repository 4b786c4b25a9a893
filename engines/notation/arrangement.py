"""A performance as it is written down: its score, its tablature and its sheet."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from ..config.settings import Settings
from ..diagnostics.text import counted
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..rhythm.sequenced import score_of
from ..transcription.performance import ClickGrid, Performance
from .sheet import Sheet, chart_sheet, staff_sheet, strum_sheet, tablature_sheet
from .strum_chart import StrumChart
from .tablature import Tablature


class Arrangement:
    """What several formats share. Each piece is computed once, when it is first needed, and adds to `warnings` then."""

    def __init__(self, played: Performance, options: ScoreOptions, settings: Settings) -> None:
        self.played = played
        self.options = _on_click(options, played.click) if played.click else options
        self.settings = replace(settings, poly=played.polyphonic)
        self.warnings = list(played.warnings)
        self.parts: dict[str, Arrangement] = {}

    @property
    def is_quantised(self) -> bool:
        """Whether anything has needed the score."""
        return "score" in vars(self)

    @cached_property
    def score(self) -> Score:
        return score_of(self.played, self.options, poly=self.settings.poly, instrument=self.settings.instrument)

    @cached_property
    def written_score(self) -> Score:
        """The score, for a file that holds its notes. Of two that were quantised to one position, it lacks one."""
        if self.score.notes_left_out:
            count = counted(self.score.notes_left_out, "note")
            self.warnings.append(f"{count} did not fit on the grid. Run `tonewire transcribe` with a finer --grid.")
        return self.score

    @cached_property
    def chart_score(self) -> Score:
        """The score, for a file that holds only its chords."""
        if self.score.notes and not self.score.chords:
            self.warnings.append("No chords were found, so the chart has only slashes. A chart needs an accompaniment.")
        return self.score

    @cached_property
    def tablature(self) -> Tablature:
        tablature = Tablature.of(self.written_score, self.played.notes, self.options, self.settings)
        if tablature.unplayable:
            self.warnings.append(tablature.warning)
        if tablature.stray_count:
            count = counted(tablature.stray_count, "uncertain note")
            self.warnings.append(f"The tablature leaves out {count} that did not fit the chords being strummed.")
        return tablature

    @property
    def tablatures(self) -> dict[str, Tablature]:
        """Each fretted part's. With no parts there is one, whose name is empty."""
        return {"": self.tablature}

    @cached_property
    def strum_chart(self) -> StrumChart:
        return StrumChart.of(Tablature.of(self.chart_score, self.played.notes, self.options, self.settings))

    @cached_property
    def sheet(self) -> Sheet:
        if self.options.tab:
            return tablature_sheet(self.tablature, self.options)
        if self.options.strums:
            return strum_sheet(self.strum_chart)
        if self.options.chart:
            return chart_sheet(self.chart_score, self.options, self.settings)
        return staff_sheet(self.written_score, self.options, self.settings)


def _on_click(options: ScoreOptions, click: ClickGrid) -> ScoreOptions:
    """Return the options with the metronome's tempo, meter and bars, where the user has given none."""
    return replace(
        options,
        tempo_bpm=options.tempo_bpm or click.tempo_bpm,
        strict_tempo=click.is_strict and options.tempo_bpm in (None, click.tempo_bpm),
        meter=options.meter or click.meter,
        downbeat_seconds=click.downbeat_seconds if options.downbeat_seconds is None else options.downbeat_seconds,
    )
