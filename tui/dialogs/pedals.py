"""A dialog that waits for a pedal to be pressed."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content
from textual.widgets import Static

from ...engines.protocol.control import PedalMoved
from .dialog import Dialog, frame

_RELEASE_SECONDS = 1.5  # a switch that stays as it is for so long is a latching one


class PedalPrompt(Dialog):
    """`on_pedal` is told which pedal it was, and whether that latches."""

    BINDINGS: ClassVar[list[BindingType]] = [("escape", "close", "close"), ("q", "app.quit_by('q')", "quit")]

    def __init__(self, purpose: str, on_pedal: Callable[[str, bool], None]) -> None:
        super().__init__()
        self._on_pedal = on_pedal
        self._first: PedalMoved | None = None
        self._text = Static(Content(f"{purpose}: press the pedal once, and let go."))

    def compose(self) -> ComposeResult:
        with frame("learn a pedal"):
            yield self._text

    def take(self, moved: PedalMoved) -> None:
        if not self._first:
            self._first = moved
            self._text.update(Content(f"It sends {moved.pedal}."))
            self.set_timer(_RELEASE_SECONDS, lambda: self._finish(latching=not moved.pedal.startswith("program")))
        elif moved.pedal == self._first.pedal and self._first.is_down and not moved.is_down:
            self._finish(latching=False)

    def _finish(self, *, latching: bool) -> None:
        if self._first and self.is_active:
            self.action_close()
            self._on_pedal(self._first.pedal, latching)
