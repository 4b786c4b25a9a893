"""What tonewire needs of a MIDI system."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol


class Client(Protocol):
    """A client of a MIDI system, with one output port at most. Its methods raise errors of many kinds."""

    @property
    def name(self) -> str:
        """The name that other programs see, which the system may have changed to keep it unique."""

    @property
    def has_lost_server(self) -> bool: ...

    def destinations(self) -> list[str]:
        """Return the full names of the ports that can be sent to."""

    def open_port(self, name: str, *, is_virtual: bool) -> None:
        """Make the output. A virtual one is offered to other programs as a keyboard is."""

    def connect(self, destination: str) -> None: ...

    def receivers(self) -> frozenset[str] | None:
        """Return the destinations that are connected, or None where the system does not tell."""

    def send(self, message: Sequence[int]) -> None: ...

    def close(self) -> None: ...


class InputClient(Protocol):
    """The same, with one input port."""

    @property
    def has_lost_server(self) -> bool: ...

    def sources(self) -> list[str]:
        """Return the full names of the ports that can be read."""

    def open_port(self, name: str, on_message: Callable[[Sequence[int]], None]) -> None:
        """Make the input. `on_message` is called on another thread, and must not block."""

    def connect(self, source: str) -> None: ...

    def senders(self) -> frozenset[str] | None:
        """Return the sources that are connected, or None where the system does not tell."""

    def close(self) -> None: ...


def new_input(api: str, name: str) -> InputClient:
    if api == "alsa":
        from .alsa_client import AlsaInput

        return AlsaInput(name)
    if api == "jack":
        from .jack_client import JackInput

        return JackInput(name)
    from .rtmidi_client import RtMidiInput

    return RtMidiInput(api, name)


def new_client(api: str, name: str) -> Client:
    """Return a client of one of `MIDI_APIS`. A package that cannot be loaded raises `TonewireError`."""
    if api == "alsa":
        from .alsa_client import AlsaClient

        return AlsaClient(name)
    if api == "jack":
        from .jack_client import JackClient

        return JackClient(name)
    from .rtmidi_client import RtMidiClient

    return RtMidiClient(api, name)
