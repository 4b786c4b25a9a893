"""The user's options for a score."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..config.settings import LONGEST_HOURS
from ..diagnostics.errors import SettingError, check_range, unknown
from ..theory.instruments import WRITTEN_ABOVE
from ..theory.keys import Key
from ..theory.meters import Meter

FORMATS = ("mid", "musicxml", "pdf", "svg", "csv", "lab")
_MIN_BPM, _MAX_BPM = 20, 400


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """How a performance is quantised and written, checked on construction. What is None is estimated."""

    tempo_bpm: float | None = None
    downbeat_seconds: float | None = None
    key: Key | None = None
    meter: Meter = field(default_factory=Meter)
    grid: str = "auto"  # a key of GRIDS
    title: str = ""
    composer: str = ""
    chords: bool = False  # whether to print chord symbols
    written_for: str = "C"  # a transposing instrument's pitch: a key of WRITTEN_ABOVE
    quantize: bool = False  # whether a MIDI file has the score's timing, and not the performance's

    def __post_init__(self) -> None:
        if self.tempo_bpm is not None:
            check_range("The tempo", self.tempo_bpm, _MIN_BPM, _MAX_BPM, "beats a minute")
        if self.downbeat_seconds is not None:
            check_range("The downbeat", self.downbeat_seconds, 0, LONGEST_HOURS * 3600, "seconds")
        if self.written_for not in WRITTEN_ABOVE:
            raise SettingError(unknown("transposition", self.written_for, WRITTEN_ABOVE))
