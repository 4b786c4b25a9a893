"""The help screen."""

from __future__ import annotations

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content
from textual.widgets import Static

from ...engines.diagnostics.text import printable
from ...engines.protocol.status import MidiStatus
from ..keys import KEYS
from .dialog import Dialog, frame

_KEY_COLUMNS = 8  # at least


class Help(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        ("escape,question_mark", "close", "close"),
        ("q", "app.quit_by('q')", "quit"),
    ]

    def __init__(self, keys: dict[str, str], view: str, midi: MidiStatus) -> None:
        super().__init__()
        self._keys = keys
        self._view = view
        self._midi = midi

    def compose(self) -> ComposeResult:
        if self._midi.port:
            midi_text = f"In your DAW, choose the MIDI input {self._midi.port!r}."
        else:
            midi_text = self._midi.problem or "MIDI is off."
        lines = [Content(printable(midi_text))]
        bound = [key for key in KEYS if key.name in self._keys]
        sections = {
            f"On the {self._view} screen": [key for key in bound if self._view in key.views],
            "Everywhere": [key for key in bound if not key.views],
        }
        for heading, keys in sections.items():
            columns = max([_KEY_COLUMNS, *(len(self._keys[key.name]) + 1 for key in keys)])
            if keys:
                lines.append(Content.styled(f"\n{heading}", "bold"))
            lines += [
                Content.assemble((f"{self._keys[key.name]:<{columns}}", "bold $primary"), key.help) for key in keys
            ]
        with frame("help", "↓ scrolls", can_focus=True):
            yield Static(Content("\n").join(lines))
