"""The app: it takes the engine's events, and draws them at its own pace."""

from __future__ import annotations

import threading
import tomllib
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.theme import Theme

from .. import themes
from ..engines.events import Event, Inputs, Notice, Picture, Status, Stopped
from ..engines.text import printable
from .live import LiveScreen
from .picker import Picker
from .state import State

FRAMES_PER_SECOND = 30


class TonewireApp(App[bool]):
    """Its result is whether the engine went away first."""

    TITLE = "tonewire"
    CSS_PATH = themes.FOLDER / "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", show=False, priority=True)]

    def __init__(self, events: Iterable[Event], request: Callable[..., None], path: str | None = None) -> None:
        """`path` is the file that is playing, so that it can be offered again."""
        super().__init__()
        theme = Theme(**tomllib.loads((themes.FOLDER / "dark.toml").read_text(encoding="utf-8")))
        self.register_theme(theme)
        self.theme = theme.name
        self.state = State()
        self._events, self._request, self._path = events, request, path
        self._inbox: deque[Event] = deque()
        self._picture: deque[Event] = deque(maxlen=1)
        self._reader = threading.Thread(target=self._read_events, daemon=True)
        self._live = LiveScreen(self.state, request)

    def get_default_screen(self) -> LiveScreen:
        return self._live

    def on_mount(self) -> None:
        self._reader.start()
        self.set_interval(1 / FRAMES_PER_SECOND, self._frame)

    def _read_events(self) -> None:
        for event in self._events:
            if isinstance(event, Stopped):
                self._picture.clear()
            (self._picture if isinstance(event, Picture) else self._inbox).append(event)

    def _frame(self) -> None:
        if not self._reader.is_alive():
            self.exit(True)
        changed = bool(self._inbox or self._picture)
        for waiting in (self._picture, self._inbox):
            with suppress(IndexError):
                while True:
                    self._take(waiting.popleft())
        if changed:
            self._live.show()

    def _take(self, event: Event) -> None:
        first_status = self.state.status is None
        self.state.take(event)
        match event:
            case Status():
                self._live.show_settings()
                if event.midi_problem and first_status:
                    self._warn(event.midi_problem)
            case Notice():
                self._warn(event.message)
            case Stopped() if event.problem:
                self._request("inputs")
            case Inputs():
                self._offer(event)

    def _warn(self, message: str) -> None:
        self.notify(printable(message), severity="warning", timeout=6, markup=False)

    def _offer(self, inputs: Inputs) -> None:
        choices: list[tuple[Any, str]] = [({"device": device}, name) for device, name in inputs.devices]
        if self._path not in (None, "-"):
            choices.append(({"path": self._path}, f"Play {Path(self._path or '').name} from the start"))
        choices.append(({"demo": True}, "Demo: a tuning, a melody and some chords"))
        problem = self.state.stopped.problem if self.state.stopped else None
        if isinstance(self.screen, Picker):
            self.pop_screen()
        self.push_screen(
            Picker("listen to", choices, lambda choice: self._request("open", choice=choice), problem=problem)
        )
