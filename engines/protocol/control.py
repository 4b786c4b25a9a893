"""What an app, a hub and the process that reads its control port say of pedals."""

from __future__ import annotations

from dataclasses import dataclass, field

from .events import Event
from .requests import Request

FULL_VALUE = 127  # of a `ControlMessage` whose switch is right down


@dataclass(frozen=True, kw_only=True)
class ControlStatus(Event):
    """The control port that was asked for by `name`, and the `port` that is open or its `problem`."""

    type = "control"
    name: str | None = None
    port: str | None = None
    problem: str | None = None
    pedals: dict[str, str] = field(default_factory=dict)  # as in the config file


@dataclass(frozen=True, kw_only=True)
class PedalMoved(Event):
    """A switch has gone down or up, whether or not it has an action. `pedal` is as in the config file."""

    type = "pedal"
    pedal: str
    is_down: bool


@dataclass(frozen=True, kw_only=True)
class ToggleTuner(Event):
    """A pedal asks the apps to show the tuner, or to leave it."""

    type = "toggle_tuner"


@dataclass(frozen=True, kw_only=True)
class ListControlPorts(Request):
    """Asks for the `Choices` of control port."""

    type = "controls"


@dataclass(frozen=True, kw_only=True)
class SelectControlPort(Request):
    type = "control_port"
    name: str | None


@dataclass(frozen=True, kw_only=True)
class SetPedal(Request):
    """Gives a pedal an action, as in the config file, or with None takes it away."""

    type = "set_pedal"
    pedal: str
    action: str | None


# These pass between a hub and the process that reads its control port.


@dataclass(frozen=True, kw_only=True)
class ReadControlPort(Request):
    type = "read_control_port"
    name: str
    api: str | None


@dataclass(frozen=True, kw_only=True)
class ControlMessage(Event):
    """`kind` is "cc", "note" or "program". Programs and channels count from 1."""

    type = "control_message"
    kind: str
    number: int
    channel: int
    value: int
