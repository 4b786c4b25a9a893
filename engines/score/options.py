"""What the user may say about a score. A value that exists has been checked."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..diagnostics.errors import SettingError, check_range, unknown
from ..theory.instruments import WRITTEN_ABOVE
from ..theory.keys import Key
from ..theory.meters import Meter

FORMATS = ("mid", "musicxml", "pdf", "svg", "csv", "lab")


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    tempo_bpm: float | None = None
    downbeat_seconds: float | None = None
    key: Key | None = None
    meter: Meter = field(default_factory=Meter)
    grid: str = "auto"
    title: str = ""
    composer: str = ""
    chords: bool = False
    written_for: str = "C"
    quantize: bool = False

    def __post_init__(self) -> None:
        if self.tempo_bpm is not None:
            check_range("The tempo", self.tempo_bpm, 20, 400, "beats a minute")
        if self.downbeat_seconds is not None:
            check_range("The downbeat", self.downbeat_seconds, 0, 12 * 3600, "seconds")
        if self.written_for not in WRITTEN_ABOVE:
            raise SettingError(unknown("transposition", self.written_for, WRITTEN_ABOVE))
