"""What the app needs from whoever starts it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..engines.config.preferences import Preferences
from ..engines.config.settings import Settings
from ..engines.protocol.events import Event
from ..engines.protocol.requests import Request


@dataclass(frozen=True, kw_only=True)
class Host:
    events: Iterable[Event]
    request: Callable[[Request], None]
    folder: Path  # the user's themes/ and .scl files are in it
    # Each of these returns what to tell the user, or raises TonewireError.
    save_settings: Callable[[dict[str, Any]], str]  # by config key
    save_take: Callable[[str, str, Settings, Preferences], str]  # its path, a format, and the engine's settings
