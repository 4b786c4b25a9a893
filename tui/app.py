"""The app: it takes the engine's events, and draws them at its own pace."""

from __future__ import annotations

import asyncio
import os
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.events import CursorPosition, InputEvent, Resize
from textual.events import Event as TextualEvent
from textual.filter import LineFilter
from textual.screen import ModalScreen, Screen

from .. import themes
from ..engines.config.preferences import Preferences
from ..engines.diagnostics.errors import TonewireError
from ..engines.diagnostics.text import printable
from ..engines.protocol.events import Alert, Choices, Event, Health, MidiStatus, Notice, SpectrumFrame, Stopped
from ..engines.protocol.requests import (
    ChangeSettings,
    GetSpectrumFrame,
    ListInputs,
    OpenSource,
    Request,
    SelectMidiPort,
)
from .host import Host
from .keys import KEYS, VIEWS, keys_in_force
from .menus import Menus
from .pacer import IDLE_BYTES, LOW_BYTES, USUAL_BYTES, Pacer
from .state import State
from .textual_internals import driver_of, may_draw_directly, shown_notifications
from .theme import PLAIN_THEME, AsciiFilter, in_ascii, load_theme
from .views.filters import FiltersView
from .views.live import LiveView
from .views.roll import RollView
from .views.spectrogram import SpectrogramView
from .views.tuner import TunerView
from .views.view import View

FRAMES_PER_SECOND = 30
_LOW_FRAME_SECONDS, _IDLE_FRAME_SECONDS, _SETTLE_SECONDS = 0.12, 0.25, 0.7
_UNCOVER_SECONDS = 0.5
_PICTURES_AHEAD = 3
_VIEWS = dict(zip(VIEWS, (LiveView, TunerView, RollView, SpectrogramView, FiltersView), strict=True))


class TonewireApp(App[bool]):
    """Its result is whether the engine went away first."""

    TITLE = "tonewire"
    CSS_PATH = themes.FOLDER / "app.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", show=False, priority=True)]

    def __init__(self, host: Host, preferences: Preferences) -> None:
        plain = bool(os.environ.get("NO_COLOR"))
        if not plain:
            os.environ.pop("NO_COLOR", None)  # an empty one does not count, though Textual would take it
        self._ascii_filters = [AsciiFilter()] if preferences.ascii else []
        super().__init__(ansi_color=plain or None)
        self.host, self.state = host, State()
        self.changed: set[str] = set()  # the settings that the user has touched, which alone are saved
        self.keys = keys_in_force(preferences.keys)
        self.state.keys = self.keys
        self.state.prefer(preferences)
        self.animation_level = "none"
        self._use_theme(PLAIN_THEME if plain else preferences.theme)
        self.menus = Menus(self)
        self._views: dict[str, View] = {}
        self._view_name = "tuner" if preferences.tuning else "live"
        self._inbox: deque[Event] = deque()
        self._reader = threading.Thread(target=self._read_events, daemon=True)
        self._pacer: Pacer | None = None
        self._covered_at = time.monotonic()
        self._pictures_owed, self._stale, self._stirred_at, self._drawn_at = _PICTURES_AHEAD, True, 0.0, 0.0

    @property
    def view(self) -> View:
        return self._views[self._view_name]

    def get_line_filters(self) -> list[LineFilter]:
        return [*super().get_line_filters(), *self._ascii_filters]

    async def on_mount(self) -> None:
        self._pacer = Pacer(driver) if (driver := driver_of(self)) else None
        await self.push_screen(self._made(self._view_name))
        self._reader.start()
        self.set_interval(1 / FRAMES_PER_SECOND, self._frame)

    async def on_event(self, event: TextualEvent) -> None:
        if isinstance(event, CursorPosition) and self._pacer:
            self._pacer.hear_answer()
        elif isinstance(event, InputEvent | Resize):
            self._covered_at = time.monotonic() if isinstance(event, Resize) else self._covered_at
            self._stir()
        await super().on_event(event)

    def request(self, request: Request) -> None:
        """Send a request to the hub, and note which settings it changes."""
        match request:
            case ChangeSettings():
                self.changed.update(request.changes)
            case OpenSource():
                self.changed.update(("device", "rate", "channel"))
            case SelectMidiPort():
                self.changed.update(("midi", "midi_port"))
        self.host.request(request)

    def go_to(self, name: str) -> None:
        if name != self._view_name and not isinstance(self.screen, ModalScreen):
            self._view_name, self._covered_at = name, time.monotonic()
            self.switch_screen(self._made(name))

    def prefer(self, **changes: Any) -> None:
        try:
            preferences = replace(self.state.preferences, **changes)
            if "theme" in changes:
                self._use_theme(preferences.theme)
            self.state.prefer(preferences)
            self.changed.update(changes)
        except TonewireError as error:
            self.warn(str(error))
        self._stir()

    def warn(self, message: str) -> None:
        if printable(message) not in shown_notifications(self):
            self.notify(printable(message), severity="warning", timeout=6, markup=False)

    def inform(self, message: str) -> None:
        self.notify(printable(message), timeout=4, markup=False)

    async def action_press(self, name: str) -> None:
        """Do what the key of that name does."""
        if name in VIEWS:
            self.go_to(name)
        elif name in ("quit", "command_palette"):
            await self.run_action(name)
        else:
            (getattr(self.view, f"action_{name}", None) or getattr(self.menus, name))()
        self._stir()

    async def action_quit(self) -> None:
        self._leave(False)

    def action_quit_by(self, pressed: str) -> None:
        """A dialog's own key, which counts only while it is the one that quits."""
        if self.keys.get("quit") == pressed:
            self._leave(False)

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key in KEYS:
            if key.name != "command_palette" and (not key.views or self._view_name in key.views):
                yield SystemCommand(
                    key.help, f"{key.name}: {self.keys.get(key.name, 'no key')}", partial(self.action_press, key.name)
                )

    def _made(self, name: str) -> View:
        if name not in self._views:
            self._views[name] = _VIEWS[name](name, self.state, self.keys, self.request)
            self.install_screen(self._views[name], name)
        return self._views[name]

    def _use_theme(self, name: str) -> None:
        self.register_theme(load_theme(name, self.host.folder / "themes"))
        self.theme = name

    def _stir(self) -> None:
        self._stale, self._stirred_at = True, time.monotonic()
        if self._pacer:
            self._pacer.forgive()

    def _read_events(self) -> None:
        for event in self.host.events:
            self._inbox.append(event)

    def _frame(self) -> None:
        if not self.is_running or not self.screen_stack:  # the timer may tick once more as the app closes
            return
        if not self._reader.is_alive() and not self._inbox:
            return self._leave(True)
        for _ in range(len(self._inbox)):
            self._take(self._inbox.popleft())
        now, low = time.monotonic(), self.state.preferences.low_bandwidth
        if self.state.gate_open:
            if now - self._stirred_at > _SETTLE_SECONDS:
                self._stir()
            self._stirred_at = now
        idle = now - self._stirred_at > _SETTLE_SECONDS
        budget = IDLE_BYTES if idle else LOW_BYTES if low else USUAL_BYTES
        rested = now - self._drawn_at >= (_IDLE_FRAME_SECONDS if idle else _LOW_FRAME_SECONDS if low else 0)
        if (self._pacer and not self._pacer.may_draw(budget)) or not rested:
            return
        for _ in range(min(self._pictures_owed, 1 if idle or low else _PICTURES_AHEAD)):
            self._pictures_owed -= 1
            self.host.request(GetSpectrumFrame(scope=self.view.NEEDS_SCOPE))
        if self._stale:
            self._stale, self._drawn_at = False, now
            self._draw()
            if self._pacer and not idle:
                self._pacer.ask()

    def _draw(self) -> None:
        """Straight to the terminal, unless something may lie over the screen or it is being laid out."""
        now, patches = time.monotonic(), list[str]()
        if not may_draw_directly(self, self.view):
            self._covered_at = now
        self.view.show(patches.append if now - self._covered_at > _UNCOVER_SECONDS else None)
        if (text := "".join(patches)) and (driver := driver_of(self)):
            driver.write(in_ascii(text) if self.state.preferences.ascii else text)

    def _take(self, event: Event) -> None:
        had_port = self.state.midi.port
        self.state.take(event)
        self._stale |= not isinstance(event, Health)
        match event:
            case SpectrumFrame():
                self._pictures_owed = min(self._pictures_owed + 1, _PICTURES_AHEAD)
                return
            case Health():
                return
            case MidiStatus():  # a hub that is new owes no pictures
                self._pictures_owed = _PICTURES_AHEAD
                if event.problem and not had_port:
                    self.warn(event.problem)
            case Notice():
                self.warn(event.message)
            case Alert() if event.name not in ("zeros", "silence"):  # the tuner's panel says those
                (self.warn if event.active else self.inform)(event.message)
            case Stopped() if event.problem and not event.lost:
                self.host.request(ListInputs())
            case Choices():
                self.clear_notifications()  # on a small screen they would cover the list
                self.menus.offer(event)
        if not self.state.gate_open:
            self._stir()

    def _leave(self, engine_left: bool) -> None:
        async def leave() -> None:
            for _ in range(50):  # an answer that came after the app had gone would be typed into the shell
                if self._pacer and self._pacer.awaits_answer:
                    await asyncio.sleep(0.01)
            self.exit(engine_left)

        self._drawn_at = float("inf")
        self.run_worker(leave(), group="leave")
