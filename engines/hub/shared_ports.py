"""The hub's open MIDI ports. Parts that name one port share it, and it closes after the last of them."""

from __future__ import annotations

import threading
import time
from collections import Counter
from contextlib import suppress

from ..config.midi_settings import VIRTUAL_PORT, MidiSettings
from ..midi.output_port import OutputPort
from ..midi.ports import open_port

_DRAIN_SECONDS = 0.1  # JACK sends at its next cycle, and drops what is queued when a port closes
_CLOSE_SECONDS = 3.0  # how long quitting waits for a port to close


class SharedPorts:
    def __init__(self) -> None:
        self._by_name: dict[str, OutputPort] = {}
        self._users: Counter[OutputPort] = Counter()
        self._closers: list[threading.Thread] = []

    @property
    def is_closing(self) -> bool:
        """A port that has failed must close before another opens: libjack then frees the clients of a dead server."""
        self._closers = [closer for closer in self._closers if closer.is_alive()]
        return bool(self._closers) or any(port.problem for port in self._users)

    def acquire(self, settings: MidiSettings, *, own_name: str | None = None) -> OutputPort:
        """Return the port that the settings name, which is virtual if that is `own_name`. Raise if it will not open."""
        name = (settings.port or VIRTUAL_PORT).casefold()
        if name not in self._by_name:
            self._by_name[name] = open_port(settings, own_name)
        self._users[self._by_name[name]] += 1
        return self._by_name[name]

    def release(self, port: OutputPort, *, has_failed: bool = False) -> None:
        """Give a port back, with its notes ended. The closing is left to a thread, since it waits for them to leave."""
        self._users[port] -= 1
        if has_failed or not self._users[port]:
            self._by_name = {name: each for name, each in self._by_name.items() if each is not port}
        if not self._users[port]:
            del self._users[port]
            self._closers.append(threading.Thread(target=_close, args=(port,), daemon=True))
            self._closers[-1].start()

    def wait_for_closing(self) -> None:
        while self._closers:
            self._closers.pop().join(_CLOSE_SECONDS)


def _close(port: OutputPort) -> None:
    time.sleep(_DRAIN_SECONDS)
    with suppress(Exception):
        port.close()
