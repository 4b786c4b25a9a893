"""What a take's log keeps of the parts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .events import Event
from .requests import Request

# The config keys that only the hub knows, and that a take keeps.
HUB_KEYS = ("midi_channel", "program", "tuning", "capo")


@dataclass(frozen=True, kw_only=True)
class TakeLineup(Event):
    """All the parts from `at` on, in order. Each has its values by config key, but for those that are the default."""

    type = "lineup"
    at: float
    parts: dict[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class DescribeParts(Request):
    """From a hub to its own engine: each part's values for `HUB_KEYS`."""

    type = "describe_parts"
    values: dict[str, dict[str, Any]]
