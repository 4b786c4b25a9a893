"""What the dialogs share."""

from __future__ import annotations

from textual.containers import VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen

from ...engines.config.preferences import Preferences
from ...engines.diagnostics.text import printable
from ..resizing import PresentSizeOnly
from ..widgets.canvas import Line

_REFRESH_SECONDS, _LOW_BANDWIDTH_REFRESH_SECONDS = 0.1, 0.5
# A canvas's styles, as in the stylesheet.
_STYLES = {
    "strong": "bold", "quiet": "$quiet", "line": "$line", "bright": "bold $primary", "good": "bold $success",
    "wary": "bold $warning", "bad": "bold $error",
}  # fmt: skip


class Dialog(PresentSizeOnly, ModalScreen[None]):
    shows_levels = False  # whether it needs spectrum frames at the full rate, even in silence

    @property
    def wants_silence(self) -> bool:
        """Whether the picked part is to send no notes for now."""
        return False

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


def content_of(line: Line) -> Content:
    """Return a canvas's line for a dialog to show."""
    return Content.assemble(*((text, _STYLES.get(style, "")) for text, style in line))


def refresh_seconds(preferences: Preferences) -> float:
    """Return how often a dialog may redraw its meters."""
    return _LOW_BANDWIDTH_REFRESH_SECONDS if preferences.low_bandwidth else _REFRESH_SECONDS
