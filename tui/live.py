"""The main screen, and its keys."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Footer

from ..engines.settings import RESPONSES
from ..engines.text import printable
from ..engines.theory.instruments import INSTRUMENTS
from ..engines.theory.notes import fifths_name, fifths_near
from ..engines.theory.scales import MODES
from .help import Help
from .picker import Picker
from .state import State
from .widgets.canvas import Canvas
from .widgets.chord import ChordPanel
from .widgets.spectrum import Spectrum
from .widgets.status_bar import StatusBar
from .widgets.tuner import Tuner

KEYS = [
    Binding("q", "app.quit", "quit", tooltip="End all notes, and quit"),
    Binding("question_mark", "help", "help", tooltip="Show these keys"),
    Binding("d", "input", "device", tooltip="Choose the input, or the demo"),
    Binding("p", "poly", "poly", tooltip="Hear one note at a time, or several"),
    Binding("i", "instrument", "instrument", tooltip="Keep to one instrument's range"),
    Binding("e", "response", "response", tooltip="Trade delay for certainty"),
    Binding("s", "scale", "scale", tooltip="Snap the notes that are sent to a scale"),
    Binding("t", "detector", "detector", tooltip="Choose the detector"),
]


class LiveScreen(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = list(KEYS)
    VERTICAL_BREAKPOINTS = [(0, "-short"), (22, "-medium"), (32, "-tall")]  # noqa: RUF012

    def __init__(self, state: State, request: Callable[..., None]) -> None:
        super().__init__()
        self._state, self._request = state, request
        self._tuner = Tuner(state, "tuner")
        self._canvases: list[Canvas] = [
            StatusBar(state),
            self._tuner,
            ChordPanel(state, "chord"),
            Spectrum(state, "spectrum"),
        ]

    def compose(self) -> ComposeResult:
        status_bar, tuner, chord, spectrum = self._canvases
        yield status_bar
        yield Horizontal(tuner, chord, id="readings")
        yield spectrum
        yield Footer()

    def show(self) -> None:
        for canvas in self._canvases:
            canvas.show()

    def show_settings(self) -> None:
        settings = self._state.settings
        words = [
            settings["detector"] != "default" and settings["detector"],
            settings["instrument"],
            settings["poly"] and "poly",
            settings["response"] != "normal" and settings["response"],
            settings["scale"],
            f"A4 = {settings['a4_hz']:g} Hz",
        ]
        self._tuner.border_subtitle = Content(printable(" · ".join(filter(None, words))))

    def action_input(self) -> None:
        self._request("inputs")

    def action_poly(self) -> None:
        self._request("set", poly=not self._state.settings.get("poly"))

    def action_instrument(self) -> None:
        self._choose("instrument", [(None, "any"), *_plain(INSTRUMENTS)])

    def action_response(self) -> None:
        self._choose("response", _plain(RESPONSES))

    def action_detector(self) -> None:
        self._choose("detector", _plain(self._state.status.detectors if self._state.status else ()))

    def action_scale(self) -> None:
        def choose_tonic(mode: str | None) -> None:
            if mode is None:
                self._request("set", scale=None)
            else:
                self._choose("scale", _plain(f"{fifths_name(fifths_near(tonic, 1.4))} {mode}" for tonic in range(12)))

        self.app.push_screen(Picker("scale", [(None, "none"), *_plain(MODES)], choose_tonic))

    def action_help(self) -> None:
        self.app.push_screen(Help(KEYS, self._state.status))

    def _choose(self, setting: str, choices: list[tuple[Any, str]]) -> None:
        def apply(value: object) -> None:
            self._request("set", **{setting: value})

        self.app.push_screen(Picker(setting, choices, apply, current=self._state.settings.get(setting)))


def _plain(names: Iterable[str]) -> list[tuple[Any, str]]:
    return [(name, name) for name in names]
