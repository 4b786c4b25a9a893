"""Sound devices through PortAudio: finding one, and starting and closing its stream."""

from __future__ import annotations

import atexit
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..config.settings import MAX_CHANNELS
from ..diagnostics.errors import TonewireError, unknown
from ..diagnostics.stderr import hushed
from ..diagnostics.system import input_remedy, portaudio_command
from .alsa import BusyDevice, busy_devices
from .names import stable_name
from .pipewire import Graph, Input, read_graph
from .quantum import expected_quantum, request_small_quantum
from .windows import OLDER_HOST_APIS, WASAPI, initialise_com

_SERVER_DEVICES = ("pipewire", "pulse", "default")  # ALSA's ways to a sound server, the most direct first
_ALSA_VIRTUAL_DEVICES = (*_SERVER_DEVICES, "sysdefault")  # these claim 32 channels or more, whatever is behind
_PIPEWIRE_PLAYBACK_QUANTA = 2
PIPEWIRE = "PipeWire"
_STEREO = 2
_NO_REMIX = "stream.dont-remix=true"  # or PipeWire takes an interface's inputs for surround sound, and mixes them
_CLOSE_TIMEOUT_SECONDS = 1.0
portaudio_is_hung = threading.Event()


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    system: str
    channels: int
    rate: int
    default: bool
    graph: Graph | None = None  # if it leads to PipeWire, through ALSA or JACK
    node: Input | None = None  # one of PipeWire's inputs, which is opened through the ALSA device `index`

    @property
    def is_jack(self) -> bool:
        return "JACK" in self.system

    @property
    def may_be_server(self) -> bool:
        """Whether it is one of ALSA's ways to a sound server."""
        return self.system == "ALSA" and self.name in _SERVER_DEVICES

    @property
    def wide_input_channels(self) -> int | None:
        """How many channels the input of PipeWire's that it records has, if that is more than two."""
        node = self.node or (self.graph.default_input if self.graph and not self.is_jack else None)
        return node.channels if node and node.channels > _STEREO else None

    @property
    def output_latency(self) -> float | str:
        """An output stream's `latency`. ALSA's lowest holds less than PipeWire may take in a cycle."""
        if self.graph and not self.is_jack:
            return _PIPEWIRE_PLAYBACK_QUANTA * expected_quantum(self.graph) / self.rate
        return "low"

    @property
    def full_name(self) -> str:
        return f"{self.name} ({self.system})"

    @property
    def stream_settings(self) -> Any:
        """A stream's `extra_settings`. Without them, WASAPI opens only at the rate of the system's mixer."""
        return portaudio().WasapiSettings(auto_convert=True) if self.system == WASAPI else None


Named = TypeVar("Named", Device, BusyDevice)


def portaudio() -> Any:
    """Return the sounddevice module. Importing it starts PortAudio, so that waits until a device is wanted."""
    os.environ.setdefault("JACK_NO_START_SERVER", "1")
    request_small_quantum()
    initialise_com()
    try:
        with hushed():
            import sounddevice
    except Exception as error:  # OSError without the library, its own PortAudioError if that cannot start
        raise TonewireError(f"PortAudio cannot be used ({error}). Run: {portaudio_command()}") from error
    return sounddevice


def listed(kind: str = "input") -> list[Device]:
    """Return the devices of one `kind`, "input" or "output". On Windows each is listed once, under WASAPI."""
    devices = _preferred(_all_devices(kind))
    return devices + _pipewire_inputs(devices) if kind == "input" else devices


def _preferred(devices: list[Device]) -> list[Device]:
    has_wasapi = any(device.system == WASAPI for device in devices)
    return [device for device in devices if not (has_wasapi and device.system in OLDER_HOST_APIS)]


def _all_devices(kind: str) -> list[Device]:
    library = portaudio()
    systems = library.query_hostapis()
    defaults = [system[f"default_{kind}_device"] for system in systems if system["name"] == WASAPI]
    defaults.append(library.default.device[1 if kind == "output" else 0])
    devices = [
        Device(
            index=found["index"],
            name=found["name"],
            system=systems[found["hostapi"]]["name"],
            channels=found[f"max_{kind}_channels"],
            rate=round(found["default_samplerate"]),
            default=found["index"] in defaults,
        )
        for found in library.query_devices()
        if found[f"max_{kind}_channels"] > 0
    ]
    graph = read_graph() if any(device.is_jack or device.may_be_server for device in devices) else None
    return [_on_graph(device, graph) for device in devices] if graph else devices


def _on_graph(device: Device, graph: Graph) -> Device:
    """Give a device PipeWire's graph and its rate, if it leads there. ALSA's plugins take any rate, and resample."""
    has_jack_client = any(node.get("client.api") == "jack" for node in graph.own_nodes.values())
    leads_there = has_jack_client if device.is_jack else device.may_be_server
    return replace(device, graph=graph, rate=device.rate if device.is_jack else graph.rate) if leads_there else device


def _pipewire_inputs(devices: list[Device]) -> list[Device]:
    ways = [device for name in _SERVER_DEVICES for device in devices if device.name == name]
    if not (ways and ways[0].graph):
        return []
    return [
        replace(ways[0], name=node.label, system=PIPEWIRE, channels=node.channels, default=False, node=node)
        for node in ways[0].graph.inputs.values()
    ]


def rescan() -> None:
    """Restart PortAudio, to see newly plugged devices. No stream may be open. It aborts if JACK has died."""
    with hushed():
        portaudio()._terminate()
        portaudio()._initialize()


def find(wanted: str | None, kind: str = "input") -> Device:
    """Return the device with this number, name or part of a name. None is the default one.

    One that is not listed is found by its number, by its full name, or by a name that no listed one has.
    """
    everything = _all_devices(kind)
    devices = _preferred(everything)
    nodes = _pipewire_inputs(devices) if kind == "input" else []
    if not devices:
        refuse_if_busy(wanted, kind)
    if not devices and kind == "output":
        raise TonewireError("There is no audio output. Plug one in, or start the sound server.")
    if not devices:
        raise TonewireError(f"There is no audio input, though --demo needs none. {input_remedy()}")
    if wanted is None:
        return next((device for device in devices if device.default), devices[0])
    if numbered := [device for device in everything if wanted == str(device.index)]:
        return numbered[0]
    sources = [device for device in nodes if device.node and not device.node.is_monitor]
    for candidates in (devices, everything, sources):
        if device := _named(wanted, candidates, kind):
            return device
    if wanted.casefold().startswith("monitor") and (device := _named(wanted, nodes, kind)):
        return device  # or else an interface's name would match the monitor of its outputs
    refuse_if_busy(wanted, kind)
    raise TonewireError(unknown(kind, wanted, dict.fromkeys(device.name for device in devices + nodes)))


def refuse_if_busy(wanted: str | None, kind: str) -> None:
    """Raise an error if the device of that name, or with None any device, is in use."""
    busy = busy_devices(kind)
    if device := _named(wanted, busy, kind) if wanted else next(iter(busy), None):
        raise TonewireError(device.problem(kind))


def _named(wanted: str, devices: list[Named], kind: str) -> Named | None:
    """Match a name as it is; then in any case, and whatever numbers the system has put in it; then as a part."""
    for key in (str, _comparable):
        for device in devices:
            if key(wanted) in (key(device.name), key(device.full_name)):
                return device
    matches = [device for device in devices if wanted.casefold() in device.name.casefold()]
    if len(names := dict.fromkeys(device.name for device in matches)) > 1:
        raise TonewireError(f"Several {kind}s match {wanted!r}. Name one of: {', '.join(names)}.")
    return next(iter(matches), None)


def _comparable(name: str) -> str:
    return stable_name(name).casefold()


def input_channels(device: Device, channel: int | None) -> int:
    """Return how many channels to open, when the one numbered `channel` (from 1) is wanted."""
    is_virtual = device.node or device.name in _ALSA_VIRTUAL_DEVICES
    wanted = device.wide_input_channels or max(_STEREO, channel or 0)
    return min(device.channels, MAX_CHANNELS, wanted if is_virtual else MAX_CHANNELS)


@contextmanager
def selecting(device: Device) -> Iterator[None]:
    """Have a stream that is opened and started in the block record that device, if it is one of PipeWire's inputs."""
    variables = device.node.environment if device.node else {}
    if device.wide_input_channels:
        users_own = os.environ.get("PIPEWIRE_PROPS", "").strip().removeprefix("{").removesuffix("}")
        variables["PIPEWIRE_PROPS"] = f"{{ {_NO_REMIX} {users_own} }}"
    previous = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(previous)


def start_stream(stream: Any) -> None:
    if sys.platform == "win32":  # WASAPI hands over its COM objects from this thread, which must live on
        initialise_com()
        stream.start()
        return
    with ThreadPoolExecutor(1) as executor:  # a signal to this thread would break off JACK's handshake
        executor.submit(stream.start).result()


def start_or_close_stream(stream: Any) -> None:
    """Start a stream that has no owner yet to close it if that fails."""
    try:
        start_stream(stream)
    except BaseException:
        close_stream(stream)
        raise


def close_stream(stream: Any) -> None:
    _call_with_timeout(stream.close)


def terminate_portaudio() -> None:
    """Shut PortAudio down, before `os._exit`. A JACK server stalls if a client exits without disconnecting."""
    if "sounddevice" in sys.modules:
        _call_with_timeout(portaudio()._terminate)


def _call_with_timeout(close: Callable[[], object]) -> None:
    # Once its server has died, closing a stream hangs, and PortAudio's own clean-up at exit aborts.
    def close_quietly() -> None:
        with suppress(portaudio().PortAudioError):  # that call initialises COM on this thread
            close()

    if not portaudio_is_hung.is_set():
        closer = threading.Thread(target=close_quietly, daemon=True)
        with hushed():
            closer.start()
            closer.join(_CLOSE_TIMEOUT_SECONDS)
        if not closer.is_alive():
            return
    portaudio_is_hung.set()
    atexit.unregister(portaudio()._exit_handler)
