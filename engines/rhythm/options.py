"""The user's options for a score."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..config.midi_settings import MidiSettings
from ..config.paper import PAPER_SIZES_MM, locale_paper
from ..config.preferences import Preferences
from ..config.settings import LONGEST_HOURS
from ..diagnostics.errors import SettingError, check_range, unknown
from ..theory.instruments import WRITTEN_ABOVE
from ..theory.keys import Key
from ..theory.meters import Meter

MIN_BPM, MAX_BPM = 20, 400


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """How a performance is quantised and written, checked on construction. What is None is estimated."""

    tempo_bpm: float | None = None
    downbeat_seconds: float | None = None
    strict_tempo: bool = False  # whether it was played to a click, which the tempo, meter and downbeat then give
    key: Key | None = None
    meter: Meter | None = None
    grid: str = "auto"  # a key of GRIDS
    title: str = ""
    composer: str = ""
    chords: bool = False  # whether to print chord symbols
    written_for: str = "C"  # a transposing instrument's pitch: a key of WRITTEN_ABOVE
    quantize: bool = False  # whether a MIDI file has the score's timing, and not the performance's
    tab: bool = False  # whether to put tablature under the staff
    chart: bool = False  # whether the score is a chord chart
    strums: bool = False  # whether it is a chart with chord diagrams and the strumming rhythm; it turns `chart` on
    tuning: tuple[int, ...] = ()  # the open strings' MIDI notes without the capo; if empty, the instrument's
    capo: int = 0  # its fret
    paper: str | None = None  # a key of PAPER_SIZES_MM; None is the locale's
    midi: MidiSettings = field(default_factory=MidiSettings)  # a MIDI file takes its expression, velocity and program

    def __post_init__(self) -> None:
        if self.tempo_bpm is not None:
            check_range("The tempo", self.tempo_bpm, MIN_BPM, MAX_BPM, "beats a minute")
        if self.downbeat_seconds is not None:
            check_range("The downbeat", self.downbeat_seconds, 0, LONGEST_HOURS * 3600, "seconds")
        if self.written_for not in WRITTEN_ABOVE:
            raise SettingError(unknown("transposition", self.written_for, WRITTEN_ABOVE))
        if self.paper is not None and self.paper not in PAPER_SIZES_MM:
            raise SettingError(unknown("paper size", self.paper, PAPER_SIZES_MM))
        if self.tab and (self.chart or self.strums):
            flag = "--chart" if self.chart else "--strums"
            raise SettingError(f"A score is either a chord chart or has tablature. Give {flag} or --tab, not both.")
        object.__setattr__(self, "chart", self.chart or self.strums)

    @property
    def paper_mm(self) -> tuple[float, float]:
        """The page's width and height."""
        return PAPER_SIZES_MM[self.paper or locale_paper()]

    @property
    def transposition(self) -> int:
        """How many semitones above their sound the notes are written."""
        return WRITTEN_ABOVE[self.written_for]

    def with_preferences(self, preferences: Preferences) -> ScoreOptions:
        """Return these options with those that the config file can set too."""
        return replace(
            self,
            written_for=preferences.written_for,
            tuning=tuple(note - preferences.capo for note in preferences.strings(None)),
            capo=preferences.capo,
            paper=preferences.paper,
        )
