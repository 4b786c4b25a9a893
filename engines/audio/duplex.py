"""Plays a sound and records on the same clock, so that the round trip can be read off."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..diagnostics.errors import TonewireError
from ..diagnostics.stderr import hushed
from ..dsp.arrays import Floats
from .devices import close_stream, find, input_channels, portaudio, start_or_close_stream

_SETTLE_SECONDS = 0.5  # of silence first, while the connections are made


def play_and_record(
    make: Callable[[int], Floats],
    after_seconds: float,
    microphone: str | None,
    speaker: str | None,
    rate: int | None,
    channel: int | None,
) -> tuple[Floats, int, bool]:
    """`make` gives the sound at a rate. Returns the recording from the sound's start, its rate, and if any was lost."""
    library, source, sink = portaudio(), find(microphone), find(speaker, "output")
    rate, channels = rate or source.rate, input_channels(source, channel)
    lead = round(_SETTLE_SECONDS * rate)
    sound = np.pad(make(rate), (lead, round(after_seconds * rate)))
    heard, done, position, dropped = np.zeros((len(sound), channels), np.float32), threading.Event(), 0, False

    def exchange(incoming: Floats, outgoing: Floats, frames: int, _: object, flags: Any) -> None:
        nonlocal position, dropped
        part = sound[position : position + frames]
        outgoing[:] = 0
        outgoing[: len(part), 0], heard[position : position + frames] = part, incoming[: len(part)]
        dropped |= bool(flags) and lead < position < len(sound)
        position += len(part)
        if position == len(sound):
            done.set()

    try:
        with hushed():
            stream = library.Stream(
                rate, 0, (source.index, sink.index), (channels, min(2, sink.channels)), "float32", callback=exchange
            )
        start_or_close_stream(stream)
    except library.PortAudioError as error:
        raise TonewireError(
            f"Cannot open {source.name!r} and {sink.name!r} together at {rate} Hz ({error.args[0]}). "
            "Choose two of one sound system from `tonewire devices`, or give --rate."
        ) from error
    try:
        if not done.wait(len(sound) / rate + 5):
            raise TonewireError("The sound stopped during the sweep. Check the cables and the sound server.")
    finally:
        close_stream(stream)
    return heard[lead:], rate, dropped
