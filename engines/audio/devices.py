"""Sound devices through PortAudio, and an input as a source."""

from __future__ import annotations

import atexit
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from dataclasses import dataclass
from typing import Any

from ..config.settings import MOST_CHANNELS
from ..diagnostics.errors import TonewireError, unknown
from ..diagnostics.stderr import hushed
from ..diagnostics.system import input_remedy, portaudio_command
from ..dsp.arrays import Floats
from ..dsp.resample import HOPS_PER_SECOND
from .jack import Patchbay
from .ring import Ring
from .source import Source

_USUAL_RATES = (48000, 44100, 96000, 88200, 32000, 22050, 16000, 192000, 8000)
_ALSA_ROUTERS = ("default", "pulse", "pipewire", "sysdefault")  # these claim 32 channels or more, whatever is behind
_LOST_WAITS = 12  # of 0.1 s; counted and not timed, so that Ctrl-Z does no harm
_PATCH_SECONDS = 0.5
_past_saving = threading.Event()


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    system: str
    channels: int
    rate: int
    default: bool

    @property
    def full_name(self) -> str:
        return f"{self.name} ({self.system})"


class InputLost(TonewireError):
    """PortAudio may be past saving in this process."""

    def __init__(self, name: str) -> None:
        super().__init__(f"The input {name!r} gives no sound. Check its cable and the sound server.")


def portaudio() -> Any:
    """The sounddevice module. Importing it starts PortAudio, so that waits until a device is wanted."""
    os.environ.setdefault("JACK_NO_START_SERVER", "1")
    try:
        with hushed():
            import sounddevice
    except Exception as error:  # OSError without the library, its own PortAudioError if that cannot start
        raise TonewireError(f"PortAudio cannot be used ({error}). Run: {portaudio_command()}") from error
    return sounddevice


def listed(kind: str = "input") -> list[Device]:
    """`kind` is input or output."""
    library = portaudio()
    systems, default = library.query_hostapis(), library.default.device[kind == "output"]
    return [
        Device(
            index=found["index"],
            name=found["name"],
            system=systems[found["hostapi"]]["name"],
            channels=found[f"max_{kind}_channels"],
            rate=round(found["default_samplerate"]),
            default=found["index"] == default,
        )
        for found in library.query_devices()
        if found[f"max_{kind}_channels"] > 0
    ]


def rescan() -> None:
    """See devices that were plugged in since PortAudio started. No stream may be open. It aborts if JACK has died."""
    with hushed():
        portaudio()._terminate()
        portaudio()._initialize()


def find(wanted: str | None, kind: str = "input") -> Device:
    """By number, by name, or by a part of one name. None is the default one."""
    devices = listed(kind)
    if not devices and kind == "output":
        raise TonewireError("There is no audio output. Plug one in, or start the sound server.")
    if not devices:
        raise TonewireError(f"There is no audio input, though --demo needs none. {input_remedy()}")
    if wanted is None:
        return next((device for device in devices if device.default), devices[0])
    exact = [device for device in devices if wanted in (device.name, device.full_name, str(device.index))]
    matches = exact or [device for device in devices if wanted.casefold() in device.name.casefold()]
    if not matches:
        raise TonewireError(unknown(kind, wanted, (device.name for device in devices)))
    if len(names := dict.fromkeys(device.name for device in matches)) > 1 and not exact:
        raise TonewireError(f"Several {kind}s match {wanted!r}. Name one of: {', '.join(names)}.")
    return matches[0]


def input_channels(device: Device, channel: int | None) -> int:
    """How many to open, when the one numbered `channel` is wanted."""
    return min(device.channels, max(2, channel or 0) if device.name in _ALSA_ROUTERS else MOST_CHANNELS)


def start_stream(stream: Any) -> None:
    with ThreadPoolExecutor(1) as apart:  # a signal to this thread would break off JACK's handshake
        apart.submit(stream.start).result()


def start_or_close_stream(stream: Any) -> None:
    """Start a stream that has no owner yet to close it if that fails."""
    try:
        start_stream(stream)
    except BaseException:
        close_stream(stream)
        raise


def close_stream(stream: Any) -> None:
    _unless_it_hangs(stream.close)


def leave_portaudio() -> None:
    """Before `os._exit`. A JACK server stalls for a client that leaves without a word."""
    if "sounddevice" in sys.modules:
        _unless_it_hangs(portaudio()._terminate)


def _unless_it_hangs(close: Callable[[], object]) -> None:
    # Once its server has died, closing a stream hangs, and PortAudio's own tidying at exit aborts.
    if not _past_saving.is_set():
        closer = threading.Thread(target=close, daemon=True)
        with hushed():
            closer.start()
            closer.join(1.0)
        if not closer.is_alive():
            return
    _past_saving.set()
    atexit.unregister(portaudio()._exit_handler)


class DeviceSource(Source):
    live, stall_waits = True, 3

    def __init__(self, wanted: str | None, rate: int | None = None, channel: int | None = None) -> None:
        device, library = find(wanted), portaudio()
        self.device, self._overflows = device, 0
        most_channels = input_channels(device, channel)
        refusals = []
        for tried_rate in [rate] if rate else dict.fromkeys([device.rate, *_USUAL_RATES]):
            for channels in dict.fromkeys([most_channels, min(2, most_channels), 1]):
                try:
                    with hushed():  # a block is a hop, so that Python is called no more often than it need be
                        self._stream = library.RawInputStream(
                            samplerate=tried_rate,
                            blocksize=tried_rate // HOPS_PER_SECOND,
                            device=device.index,
                            channels=channels,
                            dtype="float32",
                            latency="low",
                            callback=self._copy,
                        )
                except library.PortAudioError as error:
                    refusals.append(error.args[0].rpartition(": ")[2])
                    continue
                with self._closed_on_error():
                    super().__init__(device.name, tried_rate, channels)
                    self._ring = Ring(tried_rate, channels)
                return
        remedy = "Leave out --rate" if rate else "Close what is using it, or pick another from `tonewire devices`"
        raise TonewireError(f"Cannot open the input {device.name!r} ({refusals[0]}). {remedy}.")

    def _copy(self, data: Any, frames: int, times: object, flags: Any) -> None:
        self._ring.write(data)
        if flags:
            self._overflows += 1

    def blocks(self) -> Iterator[Floats]:
        lost = InputLost(self.name)
        try:
            start_stream(self._stream)
        except portaudio().PortAudioError as error:
            raise lost from error
        waits = frames = 0
        with closing(Patchbay()) if "JACK" in self.device.system else nullcontext() as patchbay:
            while True:
                block = self._ring.read(0.1)
                self.dropouts, self.lost_frames = self._overflows + self._ring.skips, self._ring.skipped_frames
                waits, frames = 0 if len(block) else waits + 1, frames + len(block)
                if patchbay and patchbay.server_died:
                    _past_saving.set()
                    raise lost
                if waits > _LOST_WAITS:  # an unplugged device may just stop calling
                    raise lost
                if patchbay and frames > _PATCH_SECONDS * self.rate:  # and a JACK client that leaves gives zeros
                    frames = 0
                    if not block.any() and patchbay.is_unplugged():
                        raise lost
                yield block

    def close(self) -> None:
        close_stream(self._stream)
