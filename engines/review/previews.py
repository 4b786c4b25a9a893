"""Transcribes a long recording excerpt by excerpt, so that its first notes can be shown at once, with any detector."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..audio.source import ArraySource, Source
from ..dsp.arrays import Floats
from ..transcription.performance import Performance

SHORTEST_PREVIEWED_SECONDS = 20  # a shorter recording is soon transcribed whole
_FIRST_SECONDS, _LONGEST_SECONDS = 8, 32  # each excerpt is twice as long as the last
_MARGIN_SECONDS = 2  # on either side, which is heard but not kept


def previews(source: Source, transcribe: Callable[[Source], Performance]) -> Iterator[tuple[float, Performance]]:
    """Yield each excerpt's start and its performance, whose times and `seconds` count from the recording's start."""
    for start, end, origin, samples in _excerpts(source):
        played = transcribe(ArraySource(samples, source.rate, source.name)).delayed(origin)
        notes = [note for note in played.notes if start <= note.onset < end]
        chords = [
            replace(chord, start=max(chord.start, start), end=min(chord.end, end))
            for chord in played.chords
            if chord.end > start and chord.start < end
        ]
        yield start, replace(played, seconds=end, notes=notes, chords=chords)


def _excerpts(source: Source) -> Iterator[tuple[float, float, float, Floats]]:
    """Yield each excerpt's start and end in seconds, the time of its first sample, and the samples with its margins."""
    rate, blocks = source.rate, list[Floats]()
    start, origin, length, frames = 0, 0, _FIRST_SECONDS, 0
    for block in source.counted_blocks(lambda share: None):
        blocks.append(block)
        frames += len(block)
        while frames >= (start + length + _MARGIN_SECONDS) * rate:
            samples, end = np.concatenate(blocks), start + length
            yield start, end, origin, samples[: (end + _MARGIN_SECONDS - origin) * rate]
            blocks = [samples[(end - _MARGIN_SECONDS - origin) * rate :]]
            start, origin, length = end, end - _MARGIN_SECONDS, min(2 * length, _LONGEST_SECONDS)
    if frames > start * rate:
        yield start, frames / rate, origin, np.concatenate(blocks)
