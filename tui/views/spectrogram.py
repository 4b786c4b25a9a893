"""The spectrogram's screen, with the waveform."""

from __future__ import annotations

from textual.app import ComposeResult

from ..widgets.scope import Waveform
from ..widgets.spectrogram import Spectrogram
from .view import View

_SCROLL_SEMITONES = 3


class SpectrogramView(View):
    NEEDS_SCOPE = True

    def body(self) -> ComposeResult:
        self._spectrogram = Spectrogram(self.state, "spectrogram")
        self._wave = Waveform(self.state, "waveform")
        yield from (self._spectrogram, self._wave)

    def action_higher(self) -> None:
        self._spectrogram.move(_SCROLL_SEMITONES)

    def action_lower(self) -> None:
        self._spectrogram.move(-_SCROLL_SEMITONES)

    def freeze(self) -> None:
        self._spectrogram.frozen = None if self._spectrogram.frozen else list(self.state.columns)
        self._wave.frozen = self.state.spectrum_frame if self._spectrogram.frozen else None
