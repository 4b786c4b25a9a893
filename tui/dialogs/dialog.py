"""What the dialogs share."""

from __future__ import annotations

from textual.containers import VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen

from ...engines.diagnostics.text import printable
from ..resizing import PresentSizeOnly


class Dialog(PresentSizeOnly, ModalScreen[None]):
    def action_close(self) -> None:
        """Close only this dialog, even if two keys come at once over a slow link."""
        if self.is_active:
            self.dismiss()


def frame(heading: str, *hints: str, can_focus: bool = False) -> VerticalScroll:
    """Return a dialog's box, with its heading in the top border and hints of its keys in the bottom one."""
    box = VerticalScroll(id="dialog", can_focus=can_focus)
    box.border_title = Content(printable(heading))
    box.border_subtitle = Content(" · ".join([*hints, "esc closes"]))
    return box
