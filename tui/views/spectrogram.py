"""The spectrogram's screen, with the waveform."""

from __future__ import annotations

from textual.app import ComposeResult

from ..widgets.scope import Waveform
from ..widgets.spectrogram import Spectrogram
from .view import View


class SpectrogramView(View):
    NEEDS_SCOPE = True

    def body(self) -> ComposeResult:
        self._spectrogram, self._wave = Spectrogram(self.state, "spectrogram"), Waveform(self.state, "waveform")
        yield from (self._spectrogram, self._wave)

    def action_higher(self) -> None:
        self._spectrogram.move(3)

    def action_lower(self) -> None:
        self._spectrogram.move(-3)

    def action_freeze(self) -> None:
        self._spectrogram.frozen = None if self._spectrogram.frozen else list(self.state.columns)
        self._wave.frozen = self.state.picture if self._spectrogram.frozen else None
