"""Plays a sound and records on the same clock, so that the round trip can be read off."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..diagnostics.errors import TonewireError
from ..diagnostics.stderr import hushed
from ..dsp.arrays import Floats
from .devices import close_stream, find, input_channels, portaudio, selecting, start_or_close_stream

_SETTLE_SECONDS = 0.5  # of silence first, while the connections are made
_TIMEOUT_MARGIN_SECONDS = 5


def play_and_record(
    make: Callable[[int], Floats],
    after_seconds: float,
    microphone: str | None,
    speaker: str | None,
    rate: int | None,
    channel: int | None,
) -> tuple[Floats, int, bool]:
    """Play the mono sound that `make` gives for a rate, and record until `after_seconds` past its end.

    Return the recording from the sound's start, of shape (frames, channels), its rate, and whether there was a dropout.
    """
    library = portaudio()
    source = find(microphone)
    sink = find(speaker, "output")
    rate = rate or source.rate
    channels = input_channels(source, channel)
    lead_frames = round(_SETTLE_SECONDS * rate)
    sound = np.pad(make(rate), (lead_frames, round(after_seconds * rate)))
    recording = np.zeros((len(sound), channels), np.float32)
    done = threading.Event()
    position = 0
    dropped = False

    def callback(incoming: Floats, outgoing: Floats, frames: int, _: object, flags: Any) -> None:
        nonlocal position, dropped
        part = sound[position : position + frames]
        outgoing[:] = 0
        outgoing[: len(part), 0] = part
        recording[position : position + frames] = incoming[: len(part)]
        dropped |= bool(flags) and lead_frames < position < len(sound)
        position += len(part)
        if position == len(sound):
            done.set()

    try:
        with hushed(), selecting(source):
            stream = library.Stream(
                samplerate=rate,
                blocksize=0,
                device=(source.index, sink.index),
                channels=(channels, min(2, sink.channels)),
                dtype="float32",
                extra_settings=(source.stream_settings, sink.stream_settings),
                callback=callback,
            )
            start_or_close_stream(stream)
    except library.PortAudioError as error:
        raise TonewireError(
            f"Cannot open {source.name!r} and {sink.name!r} together at {rate} Hz ({error.args[0]}). "
            "Choose two of one sound system from `tonewire devices`, or give --rate."
        ) from error
    try:
        with hushed():
            if not done.wait(len(sound) / rate + _TIMEOUT_MARGIN_SECONDS):
                raise TonewireError("The sound stopped during the sweep. Check the cables and the sound server.")
    finally:
        close_stream(stream)
    return recording[lead_frames:], rate, dropped
