"""Detects what PortAudio and RtMidi do not report of JACK: that a connection has gone, or that the server has."""

from __future__ import annotations

import ctypes
import ctypes.util
from contextlib import suppress
from functools import cache
from typing import Any

from ..diagnostics.stderr import hushed


class JackMonitor:
    """A JACK client with no ports, which watches the server. If it cannot connect, it reports no faults."""

    def __init__(self) -> None:
        self.server_died = False
        self._client: Any = None
        with suppress(Exception), hushed():  # no package, no library, or no server
            import jack

            jack.set_error_function(lambda message: None)
            self._client = jack.Client("lookout", no_start_server=True)
            self._client.set_shutdown_callback(self._on_shutdown)
            self._client.activate()

    @property
    def period_frames(self) -> int | None:
        return int(self._client.blocksize) if self._client else None

    def is_unplugged(self) -> bool:
        """Return whether nothing is connected to this process's PortAudio inputs."""
        with suppress(Exception):
            name = ctypes.c_char_p()
            _portaudio().PaJack_GetClientName(ctypes.byref(name))
            ports = self._client.get_ports(f"^{(name.value or b'').decode()}:", is_input=True)
            return bool(ports) and not any(map(self._client.get_all_connections, ports))
        return False

    def close(self) -> None:
        if self._client:
            with hushed():
                self._client.close()

    def _on_shutdown(self, *_: object) -> None:
        self.server_died = True


@cache
def _portaudio() -> ctypes.CDLL:
    return ctypes.CDLL(ctypes.util.find_library("portaudio"))
