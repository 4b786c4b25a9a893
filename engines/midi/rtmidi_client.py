"""CoreMIDI and WinMM, through python-rtmidi or, for a Python that has no wheel of that, supriya-midi."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ..config.midi_settings import MIDI_APIS
from ..diagnostics.errors import TonewireError, describe
from ..diagnostics.system import reinstall_command
from .port_names import USUAL_APIS

_PACKAGES = {"rtmidi": "python-rtmidi", "supriya_midi": "supriya-midi"}  # by module, the preferred one first


class RtMidiClient:
    has_lost_server = False

    def __init__(self, api: str, name: str) -> None:
        self.name = name
        self._port_name = ""
        self._output = _new_port("MidiOut", api, name)

    def destinations(self) -> list[str]:
        return list(self._output.get_ports())

    def open_port(self, name: str, *, is_virtual: bool) -> None:
        self._port_name = name
        if is_virtual:  # RtMidi makes any other port as it connects
            self._output.open_virtual_port(name)

    def connect(self, destination: str) -> None:
        self._output.close_port()
        self._output.open_port(self.destinations().index(destination), self._port_name)

    def receivers(self) -> None:
        return None

    def send(self, message: Sequence[int]) -> None:
        self._output.send_message(message)

    def close(self) -> None:
        self._output.close_port()
        self._output.delete()


class RtMidiInput:
    has_lost_server = False

    def __init__(self, api: str, name: str) -> None:
        self._input = _new_port("MidiIn", api, name)

    def sources(self) -> list[str]:
        return list(self._input.get_ports())

    def open_port(self, name: str, on_message: Callable[[Sequence[int]], None]) -> None:
        self._port_name = name
        # python-rtmidi gives the message and its time as a pair, and supriya-midi as two arguments.
        self._callback = lambda first, *_: on_message(first if isinstance(first[0], int) else first[0])

    def connect(self, source: str) -> None:
        self._input.close_port()
        self._input.open_port(self.sources().index(source), self._port_name)
        self._input.set_callback(self._callback)

    def senders(self) -> None:
        return None

    def close(self) -> None:
        self._input.close_port()
        self._input.delete()


def _new_port(kind: str, api: str, name: str) -> Any:
    """Return either binding's `MidiOut` or `MidiIn`."""
    if api not in USUAL_APIS:  # RtMidi would take another in its place
        raise OSError(f"this system has no {api}")
    module = next(filter(find_spec, _PACKAGES), "supriya_midi")
    try:
        binding = import_module(module)
    except ImportError as error:
        remedy = reinstall_command(_PACKAGES[module])
        raise TonewireError(f"{_PACKAGES[module]} cannot be loaded ({describe(error)}). Run: {remedy}") from error
    api_id = getattr(binding, f"API_{MIDI_APIS[api]}") if module == "rtmidi" else binding.RtMidiAPI[MIDI_APIS[api]]
    return getattr(binding, kind)(api_id, name)
