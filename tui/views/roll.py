"""The piano roll's screen."""

from __future__ import annotations

from textual.app import ComposeResult

from ..widgets.roll import Roll
from .view import View


class RollView(View):
    def body(self) -> ComposeResult:
        yield Roll(self.state, "piano roll")
