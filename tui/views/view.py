"""What the screens share: the status bar, the tabs and the keys."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import ClassVar

from textual.app import ComposeResult
from textual.events import Key
from textual.screen import Screen

from ..controller import Controller
from ..file_transport import FileTransport
from ..keys import keys_on
from ..resizing import PresentSizeOnly
from ..textual_internals import bind_keys
from ..widgets.canvas import Canvas
from ..widgets.status_bar import StatusBar
from ..widgets.tabs import Tabs
from ..widgets.transport_bar import FileTransportBar


class View(PresentSizeOnly, Screen[None]):
    VERTICAL_BREAKPOINTS = [(0, "-short"), (22, "-medium"), (32, "-tall")]  # noqa: RUF012
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (80, "-wide")]  # noqa: RUF012
    NEEDS_SCOPE: ClassVar[bool] = False  # whether its spectrum frames must have the waveforms and bands

    def __init__(self, name: str, controller: Controller) -> None:
        super().__init__(name)
        self.controller = controller
        self.state = controller.state
        keys = self.state.keys
        self.status_bar = StatusBar(self.state)
        self.transport = FileTransport(controller)
        self._tabs = Tabs(self.state, name, keys)
        self._canvases: list[Canvas] = []
        self._has_widgets = asyncio.Event()
        usable = [key.name for key in keys_on(name) if key.name in keys]
        self._unbound_actions = bind_keys(self, {keys[action]: f"app.press({action!r})" for action in usable})

    @property
    def has_sound(self) -> bool:
        """Whether what it shows is moving, so that it needs the full frame rate."""
        return self.state.gate_open

    def body(self) -> ComposeResult:
        """Yield the widgets between the status bar and the tabs."""
        raise NotImplementedError

    def footer(self) -> list[Canvas]:
        """Return the widgets just above the tabs."""
        return [FileTransportBar(self.state, lambda seconds: self.transport.control(seconds=seconds))]

    def compose(self) -> ComposeResult:
        yield self.status_bar
        yield from self.body()
        yield from self.footer()
        yield self._tabs

    def on_mount(self) -> None:
        self._canvases = list(self.query(Canvas))
        self._has_widgets.set()

    async def on_key(self, event: Key) -> None:
        if action := self._unbound_actions.get(event.key):
            await self.run_action(action)

    def on_screen_resume(self) -> None:
        self.show()

    def action_pause(self) -> None:
        self.transport.toggle()

    def action_freeze(self) -> None:
        (self.transport.toggle if self.state.transport else self.freeze)()

    def action_beat_back(self) -> None:
        self.transport.step(-1, by_bar=False)

    def action_beat_forward(self) -> None:
        self.transport.step(1, by_bar=False)

    def action_bar_back(self) -> None:
        self.transport.step(-1, by_bar=True)

    def action_bar_forward(self) -> None:
        self.transport.step(1, by_bar=True)

    def action_rewind(self) -> None:
        self.transport.control(seconds=0)

    def freeze(self) -> None:
        """Freeze or unfreeze the display, if the view has one that can be."""

    def follow_state(self) -> None:
        """Bring what the view itself keeps up to date. It runs before each action and each drawing."""

    async def act(self, action: Callable[[], object]) -> None:
        """Run one of its actions, which may be asked for before the view has been laid out or drawn."""
        await self._has_widgets.wait()
        self.follow_state()
        for canvas in self._canvases:
            canvas.follow_state()
        action()

    def show(self, write: Callable[[str], None] | None = None) -> None:
        """Redraw from the state. With `write`, the changes go straight to the terminal."""
        if self._has_widgets.is_set():
            self.follow_state()
        for canvas in self._canvases:
            canvas.show(write)
