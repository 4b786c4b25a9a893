"""The settings of a hub: its socket, outputs, log, metrics and alerts."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..diagnostics.errors import SettingError
from .declaration import Section, setting
from .settings import plugin_names, respelled_spec

_HIGHEST_PORT = 65535
_METRICS_ADDRESS = re.compile(r"(?:\[(?P<ipv6>.+)\]:|(?P<host>[^:]*):)?(?P<port>\d{1,5})")


@dataclass(frozen=True, kw_only=True)
class ServerSettings(Section):
    """How a hub is reached and monitored, and where it sends events. No subscriber can change any of these."""

    send: tuple[str, ...] = setting(
        (),
        help="An output, such as osc:host=127.0.0.1,port=9000. May be repeated.",
        group="server",
        label="The number of outputs",
        limits=(0, 16),
        metavar="SPEC",
        suggestions=partial(plugin_names, "tonewire.outputs"),
        normalise=partial(respelled_spec, "tonewire.outputs"),
    )
    socket: str | None = setting(None, help="The server's socket.", group="server", metavar="PATH", path="always")
    log: str | None = setting(
        None,
        help="Write notes, chords and alerts there, as rotated JSON lines.",
        group="server",
        metavar="FILE",
        path="always",
    )
    log_mb: float = setting(
        10.0,
        help="The size at which the log is rotated.",
        group="server",
        flag=None,
        label="The log's size",
        limits=(0.001, 1e6),
        unit="MB",
    )
    log_files: int = setting(
        5,
        help="How many older logs are kept.",
        group="server",
        flag=None,
        label="The number of older logs",
        limits=(1, 1000),
    )
    metrics: str | None = setting(
        None,
        help="Serve Prometheus metrics, on loopback unless told where.",
        group="server",
        metavar="[ADDRESS:]PORT",
        written_type=str | int,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.metrics:
            metrics_address(self.metrics)


def metrics_address(text: str) -> tuple[str, int]:
    """Parse [ADDRESS:]PORT. With no address it is loopback."""
    found = _METRICS_ADDRESS.fullmatch(text.strip())
    if not found or not 1 <= int(found["port"]) <= _HIGHEST_PORT:
        raise SettingError(
            f"The metrics cannot be at {text!r}. Give PORT or ADDRESS:PORT, with a port from 1 to {_HIGHEST_PORT}."
        )
    return found["ipv6"] or found["host"] or "127.0.0.1", int(found["port"])


def _threshold(name: str, default: float, help: str) -> Any:
    label = f"The alert's {name}"
    return setting(default, help=help, group="server", key=f"alerts.{name}", flag=None, label=label, limits=(0, 1e7))


@dataclass(frozen=True, kw_only=True)
class AlertSettings(Section):
    """The threshold of each alert. 0 turns it off."""

    silence_seconds: float = _threshold("silence_seconds", 600.0, "How long the gate may stay closed.")
    zero_seconds: float = _threshold("zero_seconds", 3.0, "How long every sample may be exactly zero.")
    clipping_seconds: float = _threshold("clipping_seconds", 0.1, "How much clipping within a minute.")
    dropouts: int = _threshold("dropouts", 3, "How many dropouts within a minute.")
