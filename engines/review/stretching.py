"""Slows sound down at the same pitch, with FFmpeg's atempo filter."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..diagnostics.errors import TonewireError, describe
from ..diagnostics.system import reinstall_command
from ..dsp.arrays import Floats

_SLOWEST_STAGE = 0.5  # the least that one atempo takes


def stretched(blocks: Iterable[Floats], rate: int, speed: float) -> Iterator[Floats]:
    """Yield blocks of shape (frames, 2) at `speed` times their tempo. The last 0.1 s or so stays in the filter."""
    try:
        import av
    except ImportError as error:
        raise TonewireError(f"Slowing down needs PyAV ({describe(error)}). Run: {reinstall_command('av')}") from error
    stages = max(1, math.ceil(math.log(speed, _SLOWEST_STAGE)))
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add("abuffer", f"sample_rate={rate}:sample_fmt=flt:channel_layout=stereo:time_base=1/{rate}"),
        *(graph.add("atempo", str(speed ** (1 / stages))) for _ in range(stages)),
        graph.add("abuffersink"),
    ).configure()
    for block in blocks:
        if len(block):
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block, np.float32).reshape(1, -1), "flt", "stereo")
            frame.rate = rate
            graph.push(frame)
        try:
            while True:
                yield np.asarray(graph.pull().to_ndarray(), np.float32).reshape(-1, 2)
        except av.BlockingIOError:
            continue
