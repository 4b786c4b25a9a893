"""The app: it passes the engine's events to the state, and the user's keys to the menus and the views."""

from __future__ import annotations

import asyncio
import os
import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from textual.app import SystemCommand
from textual.await_complete import AwaitComplete
from textual.binding import Binding, BindingType
from textual.events import CursorPosition, InputEvent, Resize
from textual.events import Event as TextualEvent
from textual.filter import LineFilter
from textual.screen import ModalScreen, Screen

from .. import themes
from ..engines.config.preferences import Preferences
from ..engines.diagnostics.errors import TonewireError
from ..engines.diagnostics.text import printable
from ..engines.protocol.control import PedalMoved, ToggleTuner
from ..engines.protocol.events import Alert, Event, Notice
from ..engines.protocol.parts import PartsStatus, Reply
from ..engines.protocol.requests import (
    ListInputs,
    Request,
)
from ..engines.protocol.status import Beat, Catalogue, Choices, Health, MidiStatus, SpectrumFrame, Status, Stopped
from .dialogs.dialog import Dialog
from .host import Host
from .keys import ALL_VIEWS, PARTS_VIEW, TAKE_VIEW, VIEWS, keys_in_force, keys_on
from .menus import Menus
from .palette import Palette
from .renderer import FRAMES_PER_SECOND, Renderer
from .requester import OnReply, Requester
from .state import State
from .textual_internals import ReraisingApp, shown_notifications
from .theme import PLAIN_THEME, AsciiFilter, load_theme
from .views.filters import FiltersView
from .views.live import LiveView
from .views.parts import PartsView
from .views.roll import RollView
from .views.spectrogram import SpectrogramView
from .views.take import TakeView
from .views.tuner import TunerView
from .views.view import View

_WARNING_SECONDS = 6
_INFORMATION_SECONDS = 4
_EXIT_POLLS = 50
_EXIT_POLL_SECONDS = 0.01
_VIEWS = dict(
    zip(ALL_VIEWS, (LiveView, TunerView, RollView, SpectrogramView, FiltersView, PartsView, TakeView), strict=True)
)


class TonewireApp(ReraisingApp):
    """It is the `Controller` of its menus and views. `run` returns whether the hub went away first."""

    TITLE = "tonewire"
    CSS_PATH = themes.FOLDER / "app.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", show=False, priority=True)]

    def __init__(self, host: Host, preferences: Preferences) -> None:
        no_colour = bool(os.environ.get("NO_COLOR"))
        if not no_colour:
            os.environ.pop("NO_COLOR", None)  # an empty one does not count, though Textual would take it
        self._ascii_filters = [AsciiFilter()] if preferences.ascii else []
        super().__init__(ansi_color=no_colour or None)
        self.host = host
        self.state = State(keys=keys_in_force(preferences.keys), attached_to=host.attached_to)
        if host.is_review_only:
            offered = {key.name for key in keys_on(TAKE_VIEW, is_review_only=True)}
            self.state.keys = {name: key for name, key in self.state.keys.items() if name in offered}
            self.state.is_review_only = True
        self._requester = Requester(self.state, host.request, self.warn)
        self.state.set_preferences(preferences)
        self.animation_level = "none"
        self._apply_theme(PLAIN_THEME if no_colour else preferences.theme)
        self.menus = Menus(self, self)
        self._views: dict[str, View] = {}
        self.view_name = TAKE_VIEW if host.is_review_only else "tuner" if preferences.tuning else "live"
        self._inbox: deque[Event] = deque()
        self._reader = threading.Thread(target=self._read_events, daemon=True)
        self._renderer = Renderer(self, self)

    @property
    def view(self) -> View:
        return self._views[self.view_name]

    def get_line_filters(self) -> list[LineFilter]:
        return [*super().get_line_filters(), *self._ascii_filters]

    async def on_mount(self) -> None:
        self._renderer.start()
        await self.push_screen(self._view_named(self.view_name))
        self._reader.start()
        if self.host.is_first_run:
            self.inform(f"New here? Press {self.state.key_for('sound_check')} to check the sound.")
        self.set_interval(1 / FRAMES_PER_SECOND, self._tick)

    async def on_event(self, event: TextualEvent) -> None:
        if isinstance(event, CursorPosition):
            self._renderer.on_reply()
        elif isinstance(event, InputEvent | Resize):
            if isinstance(event, Resize):
                self._renderer.mark_covered()
            self._renderer.mark_active()
        await super().on_event(event)

    def request(self, request: Request, on_done: OnReply | None = None) -> None:
        self._requester.request(request, on_done)

    def go_to(self, name: str) -> None:
        if name != self.view_name and not isinstance(self.screen, ModalScreen):
            self.view_name = name
            self._renderer.mark_covered()
            self.switch_screen(self._view_named(name))

    def pop_screen(self) -> AwaitComplete:
        """Close a dialog, but never the view: the palette asks twice when two keys come at once."""
        has_dialog = self.screen_stack and isinstance(self.screen, ModalScreen)
        return super().pop_screen() if has_dialog else AwaitComplete()

    def find_file_beats(self) -> None:
        self.menus.takes.transcribe_file()

    def change_preferences(self, **changes: Any) -> None:
        try:
            preferences = replace(self.state.preferences, **changes)
            if "accidentals" in changes:
                preferences = replace(preferences, are_accidentals_set=True)
            if "theme" in changes:
                self._apply_theme(preferences.theme)
            self.state.set_preferences(preferences)
            self._requester.on_preferences_changed(changes)
        except TonewireError as error:
            self.warn(str(error))
        self._renderer.mark_active()

    def warn(self, message: str) -> None:
        if printable(message) not in shown_notifications(self):
            self.notify(printable(message), severity="warning", timeout=_WARNING_SECONDS, markup=False)

    def inform(self, message: str) -> None:
        self.notify(printable(message), timeout=_INFORMATION_SECONDS, markup=False)

    async def action_press(self, name: str) -> None:
        """Run the action of that name in keys.py."""
        if name in (*VIEWS, PARTS_VIEW):
            self.go_to(name)
        elif name in ("quit", "command_palette"):
            await self.run_action(name)
        elif view_action := getattr(self.view, f"action_{name}", None):
            await self.view.act(view_action)
        elif any(key.name == name for key in keys_on(self.view_name)):  # else it is of a view that has been left
            self.menus.run(name)
        self._renderer.mark_active()
        if self.view_name == TAKE_VIEW and self.screen_stack:  # an edit does not wait for the next frame
            self._renderer.draw_if_due(self.view)

    def action_command_palette(self) -> None:
        if not isinstance(self.screen, Palette):
            self.push_screen(Palette())

    async def action_quit(self) -> None:
        self._exit_when_quiet(hub_left_first=False)

    def action_quit_by(self, pressed: str) -> None:
        """Quit from a dialog, unless the key that was `pressed` has been rebound."""
        if self.state.keys.get("quit") == pressed:
            self._exit_when_quiet(hub_left_first=False)

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for key in keys_on(self.view_name, is_review_only=self.state.is_review_only):
            if key.name != "command_palette":
                yield SystemCommand(
                    key.help,
                    f"{key.name}: {self.state.keys.get(key.name, 'no key')}",
                    partial(self.action_press, key.name),
                )
        for setting in self.menus.form_settings():
            yield SystemCommand(f"{setting.key}: {setting.help}", setting.flag or "", partial(self.menus.edit, setting))

    def _view_named(self, name: str) -> View:
        if name not in self._views:
            self._views[name] = _VIEWS[name](name, self)
            self.install_screen(self._views[name], name)
        return self._views[name]

    def _apply_theme(self, name: str) -> None:
        self.register_theme(load_theme(name, self.host.folder / "themes"))
        self.theme = name

    def _read_events(self) -> None:
        for event in self.host.events:
            self._inbox.append(event)

    def _tick(self) -> None:
        if not self.is_running or not self.screen_stack:  # the timer may tick once more as the app closes
            return
        if not self._reader.is_alive() and not self._inbox:
            self._exit_when_quiet(hub_left_first=True)
            return
        for _ in range(len(self._inbox)):
            self._apply_event(self._inbox.popleft())
        if self.menus.takes.update() and self.view_name == TAKE_VIEW:  # its playhead keeps to the budget
            self._renderer.mark_moving()
        is_tuning = self.view_name == "tuner" and self.state.preferences.tuner_mutes
        self._requester.silence(is_tuning or (isinstance(self.screen, Dialog) and self.screen.wants_silence))
        self._renderer.draw_if_due(self.view)

    def _apply_event(self, event: Event) -> None:
        had_port = self.state.midi.port
        self.state.update(event)
        if not isinstance(event, Health):
            self._renderer.mark_changed()
        match event:
            case SpectrumFrame():
                self._renderer.on_spectrum_frame()
                return
            case Beat():
                self._renderer.on_beat()
                return
            case Health():
                return
            case MidiStatus():  # a new hub has none of the earlier requests
                self._renderer.forget_requests()
                self._requester.on_new_hub()
                if event.problem and not had_port:
                    self.warn(event.problem)
            case Status():
                self.menus.takes.on_status(event)
            case PartsStatus():  # the frames in flight may be of a part that is gone
                self._renderer.forget_requests()
            case Reply():
                self._requester.on_reply(event)
            case Notice():
                self.warn(event.message)
            case Alert(name="link"):
                self._renderer.forget_requests()  # those in flight may be lost
                self.clear_notifications()
                (self.warn if event.active else self.inform)(event.message)
                self._renderer.mark_active()
            case Alert() if event.message and event.name not in ("zeros", "silence"):  # the tuner's panel says those
                (self.warn if event.active else self.inform)(event.message)
            case Stopped() if event.problem and not event.lost:
                self.host.request(ListInputs())
            case PedalMoved() | ToggleTuner():
                self.menus.pedals.on_event(event)
            case Catalogue():
                self.menus.show_detectors(event)
            case Choices():
                self.clear_notifications()  # on a small screen they would cover the list
                self.menus.show_choices(event)
        if not self.view.has_sound and (self.view_name == PARTS_VIEW or event.part in (None, self.state.part.name)):
            self._renderer.mark_active()

    def _exit_when_quiet(self, *, hub_left_first: bool) -> None:
        """Exit once the terminal has replied to the pacer: a later reply would be typed into the shell."""

        async def leave() -> None:
            for _ in range(_EXIT_POLLS):
                if self._renderer.awaits_reply:
                    await asyncio.sleep(_EXIT_POLL_SECONDS)
            self.exit(hub_left_first)

        self._renderer.stop()
        self.run_worker(leave(), group="leave")
