"""The Python API."""

from __future__ import annotations

import os
from collections.abc import Generator, Sequence
from contextlib import closing

from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from .engines.audio.source import ArraySource, Source
from .engines.audio.source_spec import SourceSpec
from .engines.config.conversion import checked
from .engines.config.settings import Settings
from .engines.diagnostics.errors import SettingError
from .engines.live.pipeline import Pipeline
from .engines.protocol.events import Event
from .plugins.registry import Registry


def listen(
    source: str | os.PathLike[str] | ArrayLike | None = None,
    *,
    rate: int | None = None,
    device: str | int | None = None,
    detector: str = "default",
    filters: Sequence[str] = (),
    poly: bool = False,
    instrument: str | None = None,
    response: str = "normal",
    scale: str | None = None,
    a4_hz: float = 440.0,
    gate_dbfs: float | None = None,
    channel: int | None = None,
    bend: bool = False,
    bend_range: int | None = None,
) -> Generator[Event, None, None]:
    """Stream the events of a file, an array or an input device.

    `source` is a path, or samples of shape (frames,) or (frames, channels) with their `rate` in Hz.
    Left out, it is the input `device`, or the default one. The other arguments are the command
    line's options. A source or a value that cannot be used raises `TonewireError`.
    """
    settings = Settings(
        detector=checked("detector", detector, str),
        filters=checked("filters", [filters] if isinstance(filters, str) else filters or (), tuple[str, ...]),
        poly=poly,
        instrument=checked("instrument", instrument, str | None),
        response=checked("response", response, str),
        scale=checked("scale", scale, str | None),
        a4_hz=a4_hz,
        gate_dbfs=gate_dbfs,
        channel=channel,
        bend=bend or bend_range is not None,
        bend_range=checked("bend_range", bend_range, int | None),
    )
    if source is not None and device is not None:
        raise SettingError("Both a source and a device were given. Give one.")
    registry = Registry()
    registry.check(settings)

    def stream() -> Generator[Event, None, None]:
        with closing(_open(source, rate, device, channel)) as audio:
            pipeline = Pipeline(audio.rate, audio.channels, settings, registry)
            threads = ThreadpoolController()
            batches = pipeline.run(audio)
            while True:
                with threads.limit(limits=1):  # the matrices are small: more threads would only spin
                    events = next(batches, None)
                if events is None:
                    return
                yield from events

    return stream()


def _open(
    source: str | os.PathLike[str] | ArrayLike | None, rate: int | None, device: str | int | None, channel: int | None
) -> Source:
    if source is None:
        return SourceSpec(device=None if device is None else str(device), rate=rate).open(channel=channel)
    if isinstance(source, str | os.PathLike):
        return SourceSpec(path=os.fspath(source), rate=rate).open()
    if rate is None:
        raise SettingError("An array has no sample rate of its own. Give one, as in listen(samples, rate=48000).")
    return ArraySource(source, rate)
