"""What an app and an engine say of a sound check."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .events import Event
from .parts import Answered
from .requests import EngineRequest

STAGES = ("quiet", "soft", "hard")
DONE = "done"


@dataclass(frozen=True, kw_only=True)
class CheckSound(Answered, EngineRequest):
    """Starts a sound check of a part, in place of any other. It changes nothing, and ends by itself."""

    type = "sound_check"
    part: str = ""


@dataclass(frozen=True, kw_only=True)
class SoundCheckStatus(Event):
    """How far the check with this `id` is. The last one has the stage `DONE`, and the result."""

    type = "sound_check"
    id: str
    stage: str
    progress: float = 0.0  # of the stage, from 0 to 1
    notes: int = 0  # heard in the stage
    findings: tuple[tuple[str, str], ...] = ()  # each is "good", "warning" or "fault", and what to say
    values: dict[str, Any] = field(default_factory=dict)  # the settings that it advises, by config key
