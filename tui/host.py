"""What the app needs from whoever starts it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..engines.config.saving import Tables
from ..engines.protocol.events import Event
from ..engines.protocol.requests import Request
from ..engines.protocol.review import Review, TranscribeTake


@dataclass(frozen=True, kw_only=True)
class Host:
    events: Iterable[Event]
    request: Callable[[Request], None]
    folder: Path  # the user's themes/ and .scl files are in it
    save_settings: Callable[[dict[str, Any] | None, Tables], str]  # as `AppSaver.save`
    open_review: Callable[[TranscribeTake], Review]
    attached_to: str | None = None  # the name of the server's machine
    is_remote: bool = False  # whether that is another, so that the MIDI is sent from here
    own_presets: Collection[str] = ()  # those that this machine keeps, and not the server
    is_first_run: bool = False  # whether there is no config file yet, and an input to check
    is_review_only: bool = False  # whether there is no engine, and the first `Status` names the file to edit
