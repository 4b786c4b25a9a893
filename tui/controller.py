"""What the menus and the views may ask of the app, so that they need not import it."""

from __future__ import annotations

from typing import Any, Protocol

from ..engines.protocol.requests import Request
from .host import Host
from .requester import OnReply
from .state import State


class Controller(Protocol):
    host: Host
    state: State
    view_name: str

    def request(self, request: Request, on_done: OnReply | None = None) -> None: ...

    def change_preferences(self, **changes: Any) -> None: ...

    def go_to(self, name: str) -> None: ...

    def find_file_beats(self) -> None: ...

    def warn(self, message: str) -> None: ...

    def inform(self, message: str) -> None: ...
