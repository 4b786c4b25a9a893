"""The tuner's screen."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from textual.app import ComposeResult
from textual.containers import Horizontal

from ...engines.config.preferences import HIGHEST_CAPO
from ...engines.protocol.requests import ChangeSettings, SetMonitor
from ...engines.theory.notes import TONICS, to_hz
from ...engines.theory.temperaments import TEMPERAMENTS
from ...engines.theory.tunings import CHROMATIC, strings_of
from ..dialogs.picker import Picker
from ..dialogs.prompt import Prompt
from ..widgets.note_table import NoteTable
from ..widgets.strings import Strings
from ..widgets.trace import Trace
from ..widgets.tuner import BigTuner
from .view import View

_A4 = 69


class TunerView(View):
    _asked_hz: float | None = None

    def body(self) -> ComposeResult:
        yield BigTuner(self.state, "tuner")
        yield Strings(self.state, "strings")
        yield Horizontal(Trace(self.state, "last ten seconds"), NoteTable(self.state, "as played"), id="history")

    def show(self, write: Callable[[str], None] | None = None) -> None:
        self.set_class(not self.state.tuning.strings, "-chromatic")
        if self.state.status and self.state.status.tone_hz and self._asked_hz not in (None, self._tone_hz()):
            self._play(self._tone_hz())  # it follows the string that is locked to
        super().show(write)

    def action_tuning(self) -> None:
        def choose(name: str | None) -> None:
            if name:
                self.tonewire.prefer(tuning=name)
                if self.state.unheard_string is not None:
                    self.request(ChangeSettings(changes={"instrument": None}))
            else:
                self.app.push_screen(Prompt("strings", "Their notes, such as D2 A2 D3 F#3 A3 D4.", "", own))

        def own(text: str) -> None:
            choose(text if strings_of(text) else CHROMATIC)

        preferences = self.state.preferences
        choices = [(name, f"{name:<18}{strings}") for name, strings in preferences.all_tunings.items()]
        self.app.push_screen(Picker("strings", [*choices, (None, "Type your own")], choose, current=preferences.tuning))

    def action_temperament(self) -> None:
        def choose(name: str) -> None:
            def on(tonic: str) -> None:
                self.tonewire.prefer(temperament=name, tonic=tonic)

            if name == "equal":
                return on(now.tonic)
            self.app.push_screen(Picker("on the tonic", [(tonic, tonic) for tonic in TONICS], on, current=now.tonic))

        now, folder = self.state.preferences, self.tonewire.host.folder / "scales"
        files = [str(path) for path in sorted(folder.glob("*")) if path.suffix.lower() == ".scl"]
        choices = [(name, Path(name).name) for name in dict.fromkeys([*TEMPERAMENTS, *files, now.temperament])]
        words = f"Scala .scl files in {folder} show here too."
        self.app.push_screen(Picker("temperament", choices, choose, current=now.temperament, words=words))

    def action_tone(self) -> None:
        self._play(None if self.state.status and self.state.status.tone_hz else self._tone_hz())

    def action_lock_lower(self) -> None:
        self._lock(-1)

    def action_lock_higher(self) -> None:
        self._lock(1)

    def action_unlock(self) -> None:
        tuning = self.state.tuning
        tuning.locked, tuning.ticked = None, tuning.ticked if tuning.locked is not None else set()

    def action_capo_up(self) -> None:
        self.tonewire.prefer(capo=min(self.state.preferences.capo + 1, HIGHEST_CAPO))

    def action_capo_down(self) -> None:
        self.tonewire.prefer(capo=max(self.state.preferences.capo - 1, 0))

    def action_table(self) -> None:
        self.toggle_class("-table")

    def _lock(self, step: int) -> None:
        tuning = self.state.tuning
        if not tuning.strings:
            return self.action_tuning()
        tuning.locked = (min(step, 0) if tuning.locked is None else tuning.locked + step) % len(tuning.strings)

    def _tone_hz(self) -> float:
        tuning = self.state.tuning
        note = _A4 if tuning.locked is None else tuning.strings[tuning.locked]
        return to_hz(tuning.target(note), self.state.settings.get("a4_hz", 440))

    def _play(self, hz: float | None) -> None:
        self._asked_hz = hz
        self.request(SetMonitor(tone_hz=hz))
