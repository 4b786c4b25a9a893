"""A sound device's input as a source."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any

from ..diagnostics.errors import TonewireError
from ..diagnostics.stderr import hushed
from ..dsp.arrays import Floats
from ..dsp.resample import HOPS_PER_SECOND
from .alsa import many_periods
from .breaks import BreakCounter
from .devices import (
    PIPEWIRE,
    close_stream,
    find,
    input_channels,
    portaudio,
    portaudio_is_hung,
    refuse_if_busy,
    selecting,
    start_stream,
)
from .jack import JackMonitor
from .ring import RingReader, new_ring
from .routing import RouteMonitor, refuse_fallback_to_monitor
from .source import WAIT_SECONDS, Source

_USUAL_RATES = (48000, 44100, 96000, 88200, 32000, 22050, 16000, 192000, 8000)
# PipeWire's plugin silently drops what does not fit, and others may raise the quantum. Room adds no latency here.
_PIPEWIRE_CAPTURE_BUFFER_SECONDS = 0.2
_MAX_EMPTY_READS = 12  # of WAIT_SECONDS; counted and not timed, so that Ctrl-Z does no harm
_CONNECTION_CHECK_SECONDS = 0.5  # between checks of JACK's connections
_unclosed: list[tuple[Any, RingReader]] = []  # streams that may still call back, so their rings must live on


class InputLost(TonewireError):
    """An input stopped giving sound. PortAudio may be unusable for the rest of this process."""

    def __init__(self, name: str) -> None:
        super().__init__(f"The input {name!r} gives no sound. Check its cable and the sound server.")


class DeviceSource(Source):
    """A live input. With no `rate`, it tries the device's own, and then the usual ones."""

    live = True
    stall_blocks = 3

    def __init__(self, wanted: str | None, rate: int | None = None, channel: int | None = None) -> None:
        self.device = device = find(wanted)
        self._is_routed = bool(device.graph and not device.is_jack)  # by PipeWire's session manager
        self._route: RouteMonitor | None = None
        if device.graph and self._is_routed and not device.node:
            refuse_fallback_to_monitor(device.graph)
        most_channels = input_channels(device, channel)
        refusals = []
        for tried_rate in [rate] if rate else dict.fromkeys([device.rate, *_USUAL_RATES]):
            for channels in dict.fromkeys([most_channels, min(2, most_channels), 1]):
                self._ring = new_ring(tried_rate, channels)
                try:
                    self._stream = self._open_stream(tried_rate, channels)
                except portaudio().PortAudioError as error:
                    self._ring.close()
                    refusals.append(error.args[0].rpartition(": ")[2])
                    continue
                with self._closed_on_error():
                    super().__init__(device.name, tried_rate, channels)
                return
        refuse_if_busy(device.name, "input")
        remedy = "Leave out --rate" if rate else "Close what is using it, or pick another from `tonewire devices`"
        raise TonewireError(f"Cannot open the input {device.name!r} ({refusals[0]}). {remedy}.")

    @property
    def latency_seconds(self) -> float:
        """The stream's own, as PortAudio reports it. Under a sound server that means little."""
        return float(self._stream.latency)

    def blocks(self) -> Iterator[Floats]:
        if self._is_routed:
            self._route = RouteMonitor(self.device.node)
        try:
            with selecting(self.device):
                start_stream(self._stream)
        except portaudio().PortAudioError as error:
            raise self._lost() from error
        with closing(JackMonitor()) if self.device.is_jack else nullcontext() as jack:
            yield from self._read_blocks(jack)

    def _open_stream(self, rate: int, channels: int) -> Any:
        with hushed(), selecting(self.device), many_periods() if self._is_routed else nullcontext():
            return self._ring.open_stream(
                portaudio(),
                samplerate=rate,
                blocksize=rate // HOPS_PER_SECOND,  # so that the engine is woken no more often than it need be
                device=self.device.index,
                channels=channels,
                dtype="float32",
                latency=_PIPEWIRE_CAPTURE_BUFFER_SECONDS if self._is_routed else "low",
                extra_settings=self.device.stream_settings,
            )

    def _read_blocks(self, jack: JackMonitor | None) -> Iterator[Floats]:
        ring = self._ring
        breaks = BreakCounter(self.rate)
        empty_reads = frames = 0
        while True:
            skipped_frames = ring.skipped_frames
            block = ring.read(WAIT_SECONDS)
            if self.device.graph and len(block):
                breaks.add(len(block) + ring.skipped_frames - skipped_frames, ring.arrived_at)
            self.arrived_at = ring.arrived_at
            self.dropouts = ring.skips + max(ring.overflows, breaks.breaks)  # an overflow is a break too
            self.lost_frames = ring.skipped_frames + breaks.lost_frames
            empty_reads = 0 if len(block) else empty_reads + 1
            frames += len(block)
            if jack and jack.server_died:
                portaudio_is_hung.set()
                raise self._lost()
            if empty_reads > _MAX_EMPTY_READS:  # an unplugged device may just stop calling
                raise self._lost()
            if jack and frames > _CONNECTION_CHECK_SECONDS * self.rate:  # and a JACK client that leaves gives zeros
                frames = 0
                if not block.any() and jack.is_unplugged():
                    raise self._lost()
            yield block
            if self._route and self._route.has_lost_input():  # once the block's notes have left
                raise self._lost()

    def _lost(self) -> InputLost:
        """Return the error, and make `device` the very input that was recorded, so that it is the one waited for."""
        if self._route and (node := self._route.input):
            self.device = replace(self.device, name=node.label, system=PIPEWIRE, node=node)
        return InputLost(self.device.name)

    def close(self) -> None:
        if self._route:
            self._route.close()
        close_stream(self._stream)
        if portaudio_is_hung.is_set():
            _unclosed.append((self._stream, self._ring))
        else:
            self._ring.close()
