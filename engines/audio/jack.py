"""Detects what PortAudio does not report of JACK: that a connection has gone, or that the server has."""

from __future__ import annotations

import ctypes
import ctypes.util
from collections.abc import Callable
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
            self._shutdown_callback = on_shutdown(self._client, self._on_shutdown)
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

    def _on_shutdown(self) -> None:
        self.server_died = True


def on_shutdown(client: Any, callback: Callable[[], None]) -> object:
    """Have `callback` called when the server of a `jack.Client` goes. Keep the result while the client is open.

    JACK-Client offers only `jack_on_info_shutdown`, whose callback PipeWire 0.3.65 never calls.
    """
    import jack

    function = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: callback())
    address = ctypes.c_void_p(int(jack._ffi.cast("uintptr_t", client._ptr)))
    ctypes.CDLL(jack._libname).jack_on_shutdown(address, function, None)
    return function


@cache
def _portaudio() -> ctypes.CDLL:
    return ctypes.CDLL(ctypes.util.find_library("portaudio"))
