"""Compares the engine's state with the alert thresholds."""

from __future__ import annotations

from ..config.settings import AlertSettings
from ..diagnostics.system import unmute_remedy
from ..protocol.events import Alert, Health, MidiStatus, Stopped
from .engine_state import EngineState

ALERTS = ("silence", "zeros", "clipping", "dropouts", "input_lost", "midi_lost", "recording")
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


def changed_alerts(state: EngineState, thresholds: AlertSettings, *, midi_is_required: bool) -> list[Alert]:
    """Return an event for each alert that has been raised or cleared since `state` last saw it."""
    raised = _raised_alerts(state, thresholds, midi_is_required)
    return [
        Alert(at=state.at, name=name, active=name in raised, message=raised.get(name, cleared_message))
        for name, cleared_message in _CLEARED_MESSAGES.items()
        if (name in raised) != (name in state.active_alerts)
    ]


def _raised_alerts(state: EngineState, thresholds: AlertSettings, midi_is_required: bool) -> dict[str, str]:
    """Return the message of each alert whose condition holds. A threshold of 0 turns its alert off."""
    raised = {}
    if (stopped := state.latest(Stopped)) and stopped.lost:
        raised["input_lost"] = f"{stopped.problem} It is being waited for."
    if midi_is_required and (midi := state.latest(MidiStatus)) and midi.problem:
        raised["midi_lost"] = midi.problem
    if (health := state.latest(Health)) and 0 < thresholds.zero_seconds <= health.zero_seconds:
        raised["zeros"] = (
            f"The input is exact silence, so it may be muted, or the microphone not allowed. {unmute_remedy()}"
        )
    if 0 < thresholds.silence_seconds <= state.at - state.last_sound_at:
        raised["silence"] = (
            f"Nothing has been heard for {thresholds.silence_seconds:g} s. Check the instrument and its cable."
        )
    clipped_seconds = sum(heartbeat.clipped_seconds for heartbeat in state.last_minute)
    if 0 < thresholds.clipping_seconds <= clipped_seconds + _ROUNDING_SECONDS:
        raised["clipping"] = "The input is clipping. Turn it down."
    if 0 < thresholds.dropouts <= sum(heartbeat.dropouts for heartbeat in state.last_minute):
        raised["dropouts"] = "Sound is being dropped. Close other programs, or give the sound server larger blocks."
    return raised
