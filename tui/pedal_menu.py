"""The menu of the control port and its pedals, and what a pedal asks of the app."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from textual.app import App

from ..engines.config.pedals import ACTIONS, PART_ACTIONS, Action
from ..engines.protocol.control import (
    ListControlPorts,
    PedalMoved,
    SelectControlPort,
    SetPedal,
    ToggleTuner,
)
from ..engines.protocol.events import Event
from ..engines.protocol.status import Choices
from .controller import Controller
from .dialogs.pedals import PedalPrompt
from .dialogs.picker import Picker

Row = tuple[Callable[[], None], str]


class PedalMenu:
    def __init__(self, app: App[Any], controller: Controller) -> None:
        self._app = app
        self._controller = controller
        self._view_before_tuner = "live"

    def on_event(self, event: Event) -> None:
        if isinstance(event, PedalMoved) and isinstance(self._app.screen, PedalPrompt):
            self._app.screen.take(event)
        elif isinstance(event, ToggleTuner):
            self._toggle_tuner(event.part)

    def open(self) -> None:
        if not (status := self._controller.state.control):
            self._controller.warn("This server has no control port. Update tonewire there.")
        elif not status.name:
            self._list_ports()
        else:
            rows: list[Row] = [(self._list_ports, f"Port: {status.port or status.name}")]
            rows += [(partial(self._pick_part, name), f"Learn: {text}") for name, text in ACTIONS.items()]
            rows += [
                (partial(self._assign, pedal, None), f"Forget: {pedal}, {does}")
                for pedal, does in status.pedals.items()
            ]
            self._app.push_screen(Picker("pedals", rows, lambda act: act(), problem=status.problem))

    def pick_port(self, found: Choices) -> None:
        def select(name: str | None) -> None:
            self._controller.request(SelectControlPort(name=name))
            self._controller.state.changed_keys.add("control_port")
            if name:
                self._controller.inform(f"Press {self._controller.state.key_for('pedals')} again to learn a pedal.")

        status = self._controller.state.control
        options = [*found.choices, (None, "No control port")]
        self._app.push_screen(Picker("control port", options, select, current=status and status.port))

    def _toggle_tuner(self, name: str | None) -> None:
        """Another player's pedal turns an open tuner to their part."""
        state = self._controller.state
        before, state.part = state.part, state.parts.get(name or "", state.part)
        if self._controller.view_name != "tuner":
            self._view_before_tuner = self._controller.view_name
            self._controller.go_to("tuner")
        elif state.part is before:
            self._controller.go_to(self._view_before_tuner)

    def _list_ports(self) -> None:
        self._controller.request(ListControlPorts())

    def _pick_part(self, action: str) -> None:
        status = self._controller.state.status
        if action in PART_ACTIONS and status and status.parts:
            options = [(None, "Every part"), *((name, name) for name in status.parts)]
            self._app.push_screen(Picker("for", options, partial(self._learn, action)))
        else:
            self._learn(action, None)

    def _learn(self, action: str, part: str | None) -> None:
        def assign(pedal: str, latching: bool) -> None:
            self._assign(pedal, str(Action(action, part, latching)))

        self._app.push_screen(PedalPrompt(ACTIONS[action], assign))

    def _assign(self, pedal: str, action: str | None) -> None:
        self._controller.request(SetPedal(pedal=pedal, action=action))
        self._controller.state.changed_keys.add("pedals")
        self._controller.inform(
            f"{pedal} is {action or 'forgotten'}. Press {self._controller.state.key_for('save')} to keep that."
        )
