"""Input devices, through PortAudio."""

from __future__ import annotations

import atexit
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..dsp.arrays import Floats
from ..errors import TonewireError, unknown
from ..settings import MOST_CHANNELS
from ..system import hushed, input_remedy, portaudio_command
from .ring import Ring
from .source import Source

_USUAL_RATES = (48000, 44100, 96000, 88200, 32000, 22050, 16000, 192000, 8000)
_ALSA_ROUTERS = ("default", "pulse", "pipewire", "sysdefault")  # these claim 32 channels or more, whatever is behind
_QUIET_WAITS, _LOST_WAITS = 2, 30  # of 0.1 s; counted and not timed, so that Ctrl-Z does no harm


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    system: str
    channels: int
    rate: int
    default: bool


def portaudio() -> Any:
    """The sounddevice module. Importing it starts PortAudio, so that waits until a device is wanted."""
    os.environ.setdefault("JACK_NO_START_SERVER", "1")
    try:
        with hushed():
            import sounddevice
    except Exception as error:  # OSError without the library, its own PortAudioError if that cannot start
        raise TonewireError(f"PortAudio cannot be used ({error}). Run: {portaudio_command()}") from error
    return sounddevice


def inputs() -> list[Device]:
    library = portaudio()
    systems, default = library.query_hostapis(), library.default.device[0]
    return [
        Device(
            index=found["index"],
            name=found["name"],
            system=systems[found["hostapi"]]["name"],
            channels=found["max_input_channels"],
            rate=round(found["default_samplerate"]),
            default=found["index"] == default,
        )
        for found in library.query_devices()
        if found["max_input_channels"] > 0
    ]


def rescan() -> None:
    """See devices that were plugged in since PortAudio started. No stream may be open."""
    if not any("JACK" in device.system for device in inputs()):  # it would abort if that server had died
        with hushed():
            portaudio()._terminate()
            portaudio()._initialize()


def find(wanted: str | None) -> Device:
    """By number, by name, or by a part of one name. None is the default input."""
    devices = inputs()
    if not devices:
        raise TonewireError(f"There is no audio input, though --demo needs none. {input_remedy()}")
    if wanted is None:
        return next((device for device in devices if device.default), devices[0])
    exact = [device for device in devices if wanted in (device.name, str(device.index))]
    matches = exact or [device for device in devices if wanted.casefold() in device.name.casefold()]
    if not matches:
        raise TonewireError(unknown("input", wanted, (device.name for device in devices)))
    if len(names := dict.fromkeys(device.name for device in matches)) > 1 and not exact:
        raise TonewireError(f"Several inputs match {wanted!r}. Name one of: {', '.join(names)}.")
    return matches[0]


class DeviceSource(Source):
    live = True

    def __init__(self, wanted: str | None, rate: int | None = None, channel: int | None = None) -> None:
        device, library = find(wanted), portaudio()
        most = min(device.channels, MOST_CHANNELS)
        if device.name in _ALSA_ROUTERS:
            most = min(most, max(2, channel or 0))
        refusals = []
        for tried_rate in [rate] if rate else dict.fromkeys([device.rate, *_USUAL_RATES]):
            for channels in dict.fromkeys([most, min(2, most), 1]):
                try:
                    with hushed():
                        self._stream = library.RawInputStream(
                            tried_rate, 0, device.index, channels, "float32", "low", callback=self._copy
                        )
                        super().__init__(device.name, tried_rate, channels)
                        self._ring = Ring(tried_rate, channels)
                    return
                except library.PortAudioError as error:
                    refusals.append(error.args[0].rpartition(": ")[2])
        remedy = "Leave out --rate" if rate else "Close what is using it, or pick another from `tonewire devices`"
        raise TonewireError(f"Cannot open the input {device.name!r} ({refusals[0]}). {remedy}.")

    def _copy(self, data: Any, *_: object) -> None:
        self._ring.write(data)

    def blocks(self) -> Iterator[Floats]:
        lost = TonewireError(f"The input {self.name!r} gives no sound. Check its cable and the sound server.")
        try:
            with ThreadPoolExecutor(1) as apart:  # a signal to this thread would break off JACK's handshake
                apart.submit(self._stream.start).result()
        except portaudio().PortAudioError as error:
            raise lost from error
        waits = 0
        while True:
            block = self._ring.read(0.1)
            waits = 0 if len(block) else waits + 1
            if waits > _LOST_WAITS:
                raise lost
            if waits > _QUIET_WAITS:  # an unplugged device may just stop calling; silence ends its notes
                block = np.zeros((self.rate // 10, self.channels), np.float32)
            yield block

    def close(self) -> None:
        # Once its server has died, closing a stream hangs, and PortAudio's own tidying at exit aborts.
        closer = threading.Thread(target=self._stream.close, daemon=True)
        with hushed():
            closer.start()
            closer.join(1.0)
        if closer.is_alive():
            atexit.unregister(portaudio()._exit_handler)
