"""A performance of several parts as it is written down: one score, with each part on staves of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from ..config.settings import Settings
from ..diagnostics.errors import SettingError
from ..rhythm.ensemble import PartScore, ensemble_scores
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..theory.technique import FRETS
from ..transcription.performance import Performance
from .arrangement import Arrangement
from .sheet import Sheet
from .strum_chart import StrumChart
from .tablature import Tablature

_TRANSPOSING = "winds"  # the instrument whose parts `written_for` is for


def arrange(played: Performance, options: ScoreOptions, settings: Settings) -> Arrangement:
    """Return the arrangement of a performance, with parts or without."""
    return (EnsembleArrangement if played.parts else Arrangement)(played, options, settings)


class _PartWarnings(list[str]):
    """Passes each warning on, with a part's name."""

    def __init__(self, name: str, warn: Callable[[str], object]) -> None:
        self._name, self._warn = name, warn

    def append(self, warning: str) -> None:
        self._warn(f"{self._name}: {warning}")


class _PartArrangement(Arrangement):
    def __init__(self, name: str, whole: EnsembleArrangement, options: ScoreOptions) -> None:
        super().__init__(whole.played.of_part(name), options, whole.played.parts[name].settings)
        self.warnings = _PartWarnings(name, whole.warnings.append)
        self._name, self._whole = name, whole

    @cached_property
    def score(self) -> Score:
        return self._whole.part_scores[self._name]


class EnsembleArrangement(Arrangement):
    """Its own `score` has the notes of all the parts."""

    def __init__(self, played: Performance, options: ScoreOptions, settings: Settings) -> None:
        super().__init__(played, options, settings)
        setups = played.parts
        fretted = [name for name, setup in setups.items() if setup.settings.instrument in FRETS or setup.tuning]
        self._fretted = fretted or [name for name, setup in setups.items() if not setup.settings.instrument]
        for index, (name, setup) in enumerate(setups.items()):
            own = replace(
                self.options,
                chords=options.chords and not index,
                tab=options.tab and name in self._fretted,
                written_for=options.written_for if setup.settings.instrument == _TRANSPOSING else "C",
                tuning=setup.tuning,
                capo=setup.capo,
                midi=setup.midi,
            )
            self.parts[name] = _PartArrangement(name, self, own)

    @cached_property
    def part_scores(self) -> dict[str, PartScore]:
        return ensemble_scores(self.played, self.options)

    @cached_property
    def score(self) -> Score:
        return next(iter(self.part_scores.values())).whole

    @property
    def is_quantised(self) -> bool:
        return "part_scores" in vars(self)

    @property
    def tablatures(self) -> dict[str, Tablature]:
        return {name: part.tablature for name, part in self._fretted_parts().items()}

    @cached_property
    def strum_chart(self) -> StrumChart:
        """That of the fretted part that has the most notes, among those that play chords if any does."""
        parts = self._fretted_parts().values()
        return max(parts, key=lambda part: (part.played.polyphonic, len(part.played.notes))).strum_chart

    @cached_property
    def sheet(self) -> Sheet:
        if self.options.chart:
            return super().sheet
        if self.options.tab:
            self._fretted_parts()
        if self.options.transposition and not any(part.options.transposition for part in self.parts.values()):
            self.warnings.append(f"No part is transposed. Give instrument={_TRANSPOSING} to those that should be.")
        sheets = [
            replace(part.sheet, name=name, program=part.options.midi.program) for name, part in self.parts.items()
        ]
        captions = (f"{sheet.name}: {sheet.caption.removeprefix('Tuning: ')}" for sheet in sheets if sheet.caption)
        first, *others = (replace(sheet, caption="") for sheet in sheets)
        return replace(first, caption="; ".join(captions), lower_parts=others)

    def _fretted_parts(self) -> dict[str, Arrangement]:
        if not self._fretted:
            raise SettingError("No part has frets. Give one a fretted instrument or a tuning, with --part.")
        return {name: self.parts[name] for name in self._fretted}
