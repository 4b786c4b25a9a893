"""The tuner's screen."""

from __future__ import annotations

from pathlib import Path
from typing import get_args

from textual.app import ComposeResult
from textual.containers import Horizontal

from ...engines.config.preferences import HIGHEST_CAPO
from ...engines.config.settings import Settings
from ...engines.protocol.events import Start
from ...engines.protocol.requests import ChangeSettings, SetMonitor
from ...engines.theory.notes import TONICS, to_hz
from ...engines.theory.temperaments import TEMPERAMENTS
from ...engines.theory.tunings import CHROMATIC, strings_of
from ..dialogs.picker import Picker
from ..dialogs.prompt import Prompt
from ..part_state import PartState
from ..tuning.intonation import Intonation
from ..tuning.state import Mode
from ..tuning.ticks import Ticks
from ..widgets.contour import PitchContour
from ..widgets.intonation import IntonationTable
from ..widgets.note_table import NoteTable
from ..widgets.strings import Strings
from ..widgets.trace import Trace
from ..widgets.tuner import BigTuner, Tuner
from .view import View

_A4 = 69


class TunerView(View):
    _requested_tone_hz: float | None = None
    _requested_analysis: dict[str, object] | None = None
    _requested_for: Start | None = None
    _requested_part: PartState | None = None

    def body(self) -> ComposeResult:
        yield BigTuner(self.state, "tuner")
        yield Tuner(self.state, "tuner").add_class("small")
        yield IntonationTable(self.state, "intonation")
        yield PitchContour(self.state, "pitch")
        yield Strings(self.state, "strings")
        yield Horizontal(Trace(self.state, "last ten seconds"), NoteTable(self.state, "as played"), id="history")

    def follow_state(self) -> None:
        self.set_class(not self.state.tuning.strings, "-chromatic")
        self.set_class(self.state.tuning.strum is not None, "-strum")
        for mode in get_args(Mode):
            self.set_class(mode == self.state.tuning.mode, f"-{mode}")
        if self.state.status and self.state.status.tone_hz and self._requested_tone_hz not in (None, self._tone_hz()):
            self._play(self._tone_hz())  # it follows the string that is locked to
        self._request_analysis()

    def on_screen_suspend(self) -> None:
        self._request_analysis()

    def action_tuning(self) -> None:
        def choose(name: str | None) -> None:
            if name:
                self.controller.change_preferences(tuning=name)
                if self.state.unheard_string is not None:
                    self.controller.request(ChangeSettings(changes={"instrument": None}))
            else:
                self.app.push_screen(Prompt("strings", "Their notes, such as D2 A2 D3 F#3 A3 D4.", "", parse_strings))

        def parse_strings(text: str) -> None:
            choose(text if strings_of(text) else CHROMATIC)

        preferences = self.state.preferences
        choices = [(name, f"{name:<18}{strings}") for name, strings in preferences.all_tunings.items()]
        self.app.push_screen(Picker("strings", [*choices, (None, "Type your own")], choose, current=preferences.tuning))

    def action_temperament(self) -> None:
        def choose(name: str) -> None:
            def apply(tonic: str) -> None:
                self.controller.change_preferences(temperament=name, tonic=tonic)

            if name == "equal":
                apply(preferences.tonic)
                return
            self.app.push_screen(
                Picker("on the tonic", [(tonic, tonic) for tonic in TONICS], apply, current=preferences.tonic)
            )

        preferences = self.state.preferences
        folder = self.controller.host.folder / "scales"
        files = [str(path) for path in sorted(folder.glob("*")) if path.suffix.lower() == ".scl"]
        choices = [(name, Path(name).name) for name in dict.fromkeys([*TEMPERAMENTS, *files, preferences.temperament])]
        description = f"Scala .scl files in {folder} show here too."
        self.app.push_screen(
            Picker("temperament", choices, choose, current=preferences.temperament, description=description)
        )

    def action_tone(self) -> None:
        self._play(None if self.state.status and self.state.status.tone_hz else self._tone_hz())

    def action_lock_lower(self) -> None:
        self._lock(-1)

    def action_lock_higher(self) -> None:
        self._lock(1)

    def action_unlock(self) -> None:
        tuning = self.state.tuning
        if tuning.locked is None and tuning.mode == "intonation":
            tuning.intonation = Intonation(tuning.strings)
        elif tuning.locked is None:
            tuning.ticks = Ticks()
        tuning.locked = None

    def action_capo_up(self) -> None:
        self.controller.change_preferences(capo=min(self.state.preferences.capo + 1, HIGHEST_CAPO))

    def action_capo_down(self) -> None:
        self.controller.change_preferences(capo=max(self.state.preferences.capo - 1, 0))

    def action_table(self) -> None:
        self._toggle("table")

    def action_intonation(self) -> None:
        self._toggle("intonation")
        if self.state.tuning.mode == "intonation" and not self.state.tuning.strings:
            self.action_tuning()

    def action_trace(self) -> None:
        self._toggle("trace")

    def _toggle(self, mode: Mode) -> None:
        tuning = self.state.tuning
        tuning.mode = "needle" if tuning.mode == mode else mode
        self.follow_state()

    def _request_analysis(self) -> None:
        """Ask the engine for what this screen shows: only when that or the input changes, or two apps would fight."""
        state = self.state
        wanted: dict[str, object] = {
            "strings": tuple(state.tuning.strings),
            "continuous_pitch": state.tuning.mode == "trace" and self.controller.view_name == self.name,
        }
        if self._requested_part is not state.part:
            self._leave_part()
        requested = self._requested_analysis
        if not state.settings or (wanted == requested and state.start is self._requested_for):
            return
        self._requested_analysis, self._requested_for = wanted, state.start
        in_force = state.settings | {"strings": tuple(state.settings.get("strings", ()))}
        changes = {
            name: value
            for name, value in wanted.items()
            # An older engine would refuse a setting that it does not have.
            if name in state.settings and not value == in_force[name] == (requested or wanted)[name]
        }
        if changes:
            self.controller.host.request(ChangeSettings(changes=changes, part=state.part.name))

    def _leave_part(self) -> None:
        """Have the part that was shown no longer traced, and forget what was asked for it."""
        left, self._requested_part = self._requested_part, self.state.part
        if left and left in self.state.parts.values() and (self._requested_analysis or {}).get("continuous_pitch"):
            self.controller.host.request(ChangeSettings(changes={"continuous_pitch": False}, part=left.name))
        self._requested_analysis = None

    def _lock(self, step: int) -> None:
        tuning = self.state.tuning
        if not tuning.strings:
            self.action_tuning()
        elif tuning.locked is None:
            tuning.locked = 0 if step > 0 else len(tuning.strings) - 1
        else:
            tuning.locked = (tuning.locked + step) % len(tuning.strings)

    def _tone_hz(self) -> float:
        tuning = self.state.tuning
        note = _A4 if tuning.locked is None else tuning.strings[tuning.locked]
        return to_hz(tuning.target(note), self.state.settings.get("a4_hz", Settings.a4_hz))

    def _play(self, hz: float | None) -> None:
        self._requested_tone_hz = hz
        self.controller.request(SetMonitor(tone_hz=hz))
