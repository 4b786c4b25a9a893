"""What the dialogs share."""

from __future__ import annotations

from textual.screen import ModalScreen


class Dialog(ModalScreen[None]):
    def action_close(self) -> None:
        """Over a slow link two keys may come at once, and the second must not close the screen underneath."""
        if self.is_active:
            self.dismiss()
