"""The help screen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Static

from ..engines.events import Status
from ..engines.text import printable


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [("escape,question_mark", "dismiss", "close"), ("q", "app.quit", "quit")]

    def __init__(self, keys: Sequence[Binding], status: Status | None) -> None:
        super().__init__()
        self._keys, self._status = keys, status

    def compose(self) -> ComposeResult:
        with VerticalScroll(id="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = "help", "esc closes"
            for key in self._keys:
                yield Static(Content.assemble((f"{self.app.get_key_display(key):<3}", "bold $primary"), key.tooltip))
            yield Static(Content("\n" + printable(self._midi())))

    def _midi(self) -> str:
        if self._status and self._status.midi_port:
            return f"In your DAW, choose the MIDI input {self._status.midi_port!r}."
        return (self._status and self._status.midi_problem) or "MIDI is off. Start without --no-midi to send it."
