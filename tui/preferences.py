"""How the app looks, names notes and tunes. None of it concerns the engine. A value that exists has been checked."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

from ..engines.diagnostics.errors import SettingError, check_range, unknown
from ..engines.theory.instruments import WRITTEN_ABOVE
from ..engines.theory.naming import LANGUAGES, Naming
from ..engines.theory.notes import notes_named
from ..engines.theory.temperaments import Temperament
from ..engines.theory.tunings import TUNINGS, strings_of
from .keys import keys_in_force

ACCIDENTALS = ("sharps", "flats")
HIGHEST_CAPO = 12


@dataclass(frozen=True, kw_only=True)
class Preferences:
    theme: str = "dark"
    ascii: bool = False
    low_bandwidth: bool = False
    names: str = "english"
    accidentals: str = "sharps"
    written_for: str = "C"
    tuning: str | None = None  # None follows the instrument
    capo: int = 0
    temperament: str = "equal"
    tonic: str = "C"
    tunings: dict[str, str] = field(default_factory=dict)  # the user's own
    keys: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for what, value, known in (
            ("language for names", self.names, LANGUAGES),
            ("kind of accidental", self.accidentals, ACCIDENTALS),
            ("transposition", self.written_for, WRITTEN_ABOVE),
        ):
            if value not in known:
                raise SettingError(unknown(what, value, known))
        if not re.fullmatch(r"[A-Ha-h][#b♯♭]?", self.tonic):
            raise SettingError(f"The tonic cannot be {self.tonic!r}. Give one note, such as C, F# or Bb.")
        if self.tuning and self._notes(self.tuning) is None and not re.match(r"\s*[A-Ha-h][#b♯♭]?\d", self.tuning):
            raise SettingError(f"{unknown('tuning', self.tuning, self.all_tunings)} Or give notes, such as 'D2 A2 D3'.")
        check_range("The capo", self.capo, 0, HIGHEST_CAPO, "frets")
        for strings in self.tunings.values():
            strings_of(strings)
        self.strings(None)
        keys_in_force(self.keys)
        _ = self.scale

    @property
    def all_tunings(self) -> dict[str, str]:
        return TUNINGS | self.tunings

    @cached_property
    def naming(self) -> Naming:
        """Strings that are given as flats are shown so."""
        flat_strings = re.search(r"[A-Ga-g][b♭]\d", self._notes(self.tuning or "") or self.tuning or "")
        return Naming(self.names, self.accidentals == "flats" or bool(flat_strings), self.written_for)

    @cached_property
    def scale(self) -> Temperament:
        return Temperament.named(self.temperament, notes_named(self.tonic.capitalize().replace("H", "B"))[0] % 12)

    def strings(self, instrument: str | None) -> list[int]:
        """As they sound, with the capo."""
        named = self._notes(self.tuning or instrument or "")
        return [note + self.capo for note in strings_of(self.tuning or "" if named is None else named)]

    def _notes(self, tuning: str) -> str | None:
        return self.all_tunings.get(tuning, TUNINGS.get(tuning.lower().replace(" ", "-")))
