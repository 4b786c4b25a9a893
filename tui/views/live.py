"""The main screen: the note, the chord and the spectrum."""

from __future__ import annotations

from textual.app import ComposeResult
from textual.containers import Horizontal

from ..widgets.chord import ChordPanel
from ..widgets.spectrum import Spectrum
from ..widgets.tuner import Tuner
from .view import View


class LiveView(View):
    def body(self) -> ComposeResult:
        self._spectrum = Spectrum(self.state, "spectrum")
        yield Horizontal(Tuner(self.state, "tuner"), ChordPanel(self.state, "chord"), id="readings")
        yield self._spectrum

    def action_large_chord(self) -> None:
        self.toggle_class("-chord")

    def action_zoom_in(self) -> None:
        self._spectrum.zoom_by(1)

    def action_zoom_out(self) -> None:
        self._spectrum.zoom_by(-1)

    def action_cursor_left(self) -> None:
        self._spectrum.move_cursor(-1)

    def action_cursor_right(self) -> None:
        self._spectrum.move_cursor(1)

    def action_cursor_off(self) -> None:
        self._spectrum.cursor = None

    def freeze(self) -> None:
        self._spectrum.frozen = None if self._spectrum.frozen else self.state.spectrum_frame
