"""The help screen."""

from __future__ import annotations

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from ...engines.diagnostics.text import printable
from ...engines.protocol.events import MidiStatus
from ..keys import KEYS
from .dialog import Dialog


class Help(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        ("escape,question_mark", "close", "close"),
        ("q", "app.quit_by('q')", "quit"),
    ]

    def __init__(self, keys: dict[str, str], view: str, midi: MidiStatus) -> None:
        super().__init__()
        self._keys, self._view, self._midi = keys, view, midi

    def compose(self) -> ComposeResult:
        port = self._midi.port
        lines = [
            Content(
                printable(
                    f"In your DAW, choose the MIDI input {port!r}." if port else self._midi.problem or "MIDI is off."
                )
            )
        ]
        for heading, views in ((f"On the {self._view} screen", self._view), ("Everywhere", None)):
            keys = [key for key in KEYS if key.name in self._keys and (views in key.views if views else not key.views)]
            lines += [Content.styled(f"\n{heading}", "bold")] * bool(keys)
            lines += [Content.assemble((f"{self._keys[key.name]:<8}", "bold $primary"), key.help) for key in keys]
        with VerticalScroll(id="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = "help", "↓ scrolls · esc closes"
            yield Static(Content("\n").join(lines))
