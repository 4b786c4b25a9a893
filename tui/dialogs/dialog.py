"""What the dialogs share."""

from __future__ import annotations

from textual.screen import ModalScreen


class Dialog(ModalScreen[None]):
    def action_close(self) -> None:
        """Close only this dialog, even if two keys come at once over a slow link."""
        if self.is_active:
            self.dismiss()
