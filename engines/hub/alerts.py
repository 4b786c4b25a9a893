"""Compares the engine's state with the alert thresholds."""

from __future__ import annotations

from collections.abc import Mapping

from ..config.server_settings import AlertSettings
from ..diagnostics.system import unmute_remedy
from ..protocol.events import Alert
from ..protocol.status import Health, Stopped
from .engine_state import EngineState, PartState

PART_ALERTS = ("silence", "zeros", "clipping", "midi_lost")
ALERTS = (*PART_ALERTS, "dropouts", "input_lost", "recording")
# The engine itself raises and clears "recording".
_CLEARED_MESSAGES = {
    "input_lost": "The input is back.",
    "midi_lost": "The MIDI port is back.",
    "zeros": "The input is no longer exact silence.",
    "silence": "There is sound again.",
    "clipping": "The input has stopped clipping.",
    "dropouts": "The dropouts have stopped.",
}
_ROUNDING_SECONDS = 1e-9  # a sum of hops may fall just short of the threshold


def changed_alerts(
    state: EngineState, thresholds: AlertSettings, *, midi_problems: Mapping[str, str | None]
) -> list[Alert]:
    """Return an event for each alert that has been raised or cleared since `state` last saw it.

    `midi_problems` has every part, with what is wrong with its port if that is a fault.
    """
    alerts = []
    for name, part in state.parts.items():
        raised = {} if name else _of_input(part, thresholds)
        if (name or "") in midi_problems:
            raised |= _of_player(part, thresholds, state.at, midi_problems[name or ""])
        prefix = f"{name}: " if name else ""
        alerts += [
            Alert(part=name, at=state.at, name=kind, active=kind in raised, message=prefix + raised.get(kind, cleared))
            for kind, cleared in _CLEARED_MESSAGES.items()
            if (kind in raised) != (kind in part.active_alerts)
        ]
    return alerts


# Each returns the message of each alert whose condition holds. A threshold of 0 turns its alert off.


def _of_input(whole: PartState, thresholds: AlertSettings) -> dict[str, str]:
    raised = {}
    if (stopped := whole.latest(Stopped)) and stopped.lost:
        raised["input_lost"] = f"{stopped.problem} It is being waited for."
    if 0 < thresholds.dropouts <= sum(heartbeat.dropouts for heartbeat in whole.last_minute):
        raised["dropouts"] = "Sound is being dropped. Close other programs, or give the sound server larger blocks."
    return raised


def _of_player(part: PartState, thresholds: AlertSettings, at: float, midi_problem: str | None) -> dict[str, str]:
    raised = {"midi_lost": midi_problem} if midi_problem else {}
    if (health := part.latest(Health)) and 0 < thresholds.zero_seconds <= health.zero_seconds:
        raised["zeros"] = (
            f"The input is exact silence, so it may be muted, or the microphone not allowed. {unmute_remedy()}"
        )
    if 0 < thresholds.silence_seconds <= at - part.last_sound_at:
        raised["silence"] = (
            f"Nothing has been heard for {thresholds.silence_seconds:g} s. Check the instrument and its cable."
        )
    clipped_seconds = sum(heartbeat.clipped_seconds for heartbeat in part.last_minute)
    if 0 < thresholds.clipping_seconds <= clipped_seconds + _ROUNDING_SECONDS:
        raised["clipping"] = "The input is clipping. Turn it down."
    return raised
