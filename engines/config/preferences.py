"""The settings of what is shown: the theme, note names, the tuner, keys and the paper."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from glob import glob

from ..diagnostics.errors import SettingError, unknown
from ..theory.instruments import WRITTEN_ABOVE
from ..theory.naming import LANGUAGES, Naming
from ..theory.notes import notes_named
from ..theory.temperaments import TEMPERAMENTS, Temperament
from ..theory.tunings import TUNINGS, strings_of
from .declaration import Section, setting
from .paper import PAPER_SIZES_MM
from .spelling import spelled

HIGHEST_CAPO = 12
_THEMES = ("dark", "light", "high-contrast", "colour-blind", "16-colours")
_PITCH_CLASS = r"[A-Ha-h][#bB♯♭]?"
_FLAT_NOTE = r"[A-Ga-g][bB♭]\d"


@dataclass(frozen=True, kw_only=True)
class Preferences(Section):
    """The app checks `theme` and `keys`, since only it knows its themes and actions."""

    theme: str = setting(
        "dark",
        help=f"{', '.join(_THEMES)}, or a file.",
        group="display",
        suggestions=lambda: _THEMES,
        normalise=lambda text: spelled(text, _THEMES),
        path="if it has a suffix",
    )
    ascii: bool = setting(False, help="Draw with ASCII alone.", group="display")
    low_bandwidth: bool = setting(False, help="Draw at most 15 kB a second.", group="display")
    names: str = setting(
        "english",
        help="How notes are named.",
        group="display",
        label="language for names",
        choices=LANGUAGES,
        normalise=lambda text: text.lower().replace("è", "e"),
    )
    accidentals: str = setting(
        "sharps",
        help="How black keys are named. Unless it is set, they follow --scale.",
        group="display",
        label="kind of accidental",
        choices=("sharps", "flats"),
    )
    written_for: str = setting(
        "C",
        help="Give notes as written for a transposing instrument.",
        group="display",
        label="transposition",
        choices=WRITTEN_ABOVE,
        normalise=lambda text: text.replace("♭", "b"),
    )
    tuning: str | None = setting(
        None,  # follows the instrument
        help='The open strings, for the tuner and for tablature: guitar, drop-d, "D2 A2 D3"...',
        group="display",
        suggestions=lambda: TUNINGS,
        none_word="auto",
    )
    capo: int = setting(
        0,
        help="The fret of the capo.",
        group="display",
        label="The capo",
        limits=(0, HIGHEST_CAPO),
        unit="frets",
        metavar="FRET",
    )
    temperament: str = setting(
        "equal",
        help=f"{', '.join(TEMPERAMENTS)}, or a .scl file.",
        group="display",
        suggestions=lambda: [*TEMPERAMENTS, *glob("*.scl")],
        path="if it has a suffix",
    )
    tonic: str = setting("C", help="What the temperament is built on.", group="display", metavar="NOTE")
    tuner_mutes: bool = setting(False, help="Mute while the tuner screen is shown.", group="display")
    paper: str | None = setting(
        None,
        help="The paper size of a .pdf or .svg.",
        group="score",
        label="paper size",
        choices=PAPER_SIZES_MM,
        none_word="auto",
        default_help="the locale's",
    )
    tunings: dict[str, str] = setting({}, help="The user's own tunings, by name.", group="display", flag=None)
    keys: dict[str, str] = setting({}, help="The key of each action that is rebound.", group="display", flag=None)
    are_accidentals_set: bool = False  # whether the user chose them

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(_PITCH_CLASS, self.tonic):
            raise SettingError(f"The tonic cannot be {self.tonic!r}. Give one note, such as C, F# or Bb.")
        if self.tuning and self._notes_of(self.tuning) is None and not re.match(rf"\s*{_PITCH_CLASS}\d", self.tuning):
            raise SettingError(f"{unknown('tuning', self.tuning, self.all_tunings)} Or give notes, such as 'D2 A2 D3'.")
        # Each of these raises if what it parses is wrong.
        for strings in self.tunings.values():
            strings_of(strings)
        self.strings(None)
        _ = self.scale

    @property
    def all_tunings(self) -> dict[str, str]:
        return TUNINGS | self.tunings

    @cached_property
    def naming(self) -> Naming:
        """How notes are named. A tuning that is written with flats is shown with flats."""
        tuning = self.tuning or ""
        has_flat_strings = bool(re.search(_FLAT_NOTE, self._notes_of(tuning) or tuning))
        return Naming(self.names, self.accidentals == "flats" or has_flat_strings, self.written_for)

    def naming_in(self, scale: str | None) -> Naming:
        """Return how notes are named while they are snapped to this scale."""
        return _in_scale(self.naming, scale) if scale and not self.are_accidentals_set else self.naming

    @cached_property
    def scale(self) -> Temperament:
        """The temperament, built on the tonic."""
        tonic = notes_named(self.tonic.capitalize().replace("H", "B"))[0] % 12
        return Temperament.named(self.temperament, tonic)

    def strings(self, instrument: str | None) -> list[int]:
        """Return the MIDI notes of the open strings, with the capo. With no tuning they are the instrument's."""
        notes = self._notes_of(self.tuning or instrument or "")
        if notes is None:
            notes = self.tuning or ""
        return [note + self.capo for note in strings_of(notes)]

    def _notes_of(self, tuning: str) -> str | None:
        own = self.tunings.get(spelled(tuning, self.tunings))
        return TUNINGS.get(tuning.lower().replace(" ", "-")) if own is None else own


@cache  # a naming works out its spellings once, and the app asks for one with every label
def _in_scale(naming: Naming, scale: str) -> Naming:
    return replace(naming, scale=scale)
