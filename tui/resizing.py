"""Keeps a screen from being laid out for a size that the window no longer has."""

from __future__ import annotations

from typing import Any, cast

from textual.events import Resize
from textual.screen import Screen


class PresentSizeOnly:
    """A mixin for screens, which then take only the window's present size.

    A screen that is laid out posts itself a `Resize`, and lays out those under it. So an old size could come back.
    """

    def on_resize(self, event: Resize) -> None:
        if event.size != cast(Screen[Any], self).app.size:
            event.prevent_default()
            event.stop()
