"""What an app and a hub say of the hub's outputs. No request names a new one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .events import Event
from .requests import Request


@dataclass(frozen=True, kw_only=True)
class OutputStatus(Event):
    """For each output: its `spec`, whether it is `on`, its `help`, any `problem`, and whether it `is_remote`."""

    type = "outputs"
    outputs: tuple[dict[str, Any], ...] = ()


@dataclass(frozen=True, kw_only=True)
class SwitchOutput(Request):
    """Starts or stops one of the outputs in the `OutputStatus`."""

    type = "switch_output"
    index: int
    on: bool


# These pass between a hub and the process of one of its outputs.


@dataclass(frozen=True, kw_only=True)
class StartOutput(Request):
    """The first line. Events follow it."""

    type = "start_output"
    spec: str


@dataclass(frozen=True, kw_only=True)
class OutputProgress(Event):
    """So many events have been sent. The first says that the plugin is ready, and what it is for."""

    type = "output_progress"
    events: int
    help: str = ""
