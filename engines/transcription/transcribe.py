"""From a source to a performance: by a detector that takes the whole recording, or by a live one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..audio.source import Source
from ..config.settings import Settings
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..live.pipeline import Pipeline
from ..plugin_api.base import PluginError, Plugins, takes_whole_file
from ..plugin_api.detectors import detector_class, make_detector
from ..plugin_api.failures import NOTHING_WRITTEN, failure_warning
from ..protocol.events import Event
from .audio_cache import cached
from .offline_filters import OfflineFilters
from .performance import Performance, from_events
from .whole_file import transcribe_whole

Progress = Callable[[float], object]  # is told the share that is done
_READING_SHARE = 0.15  # of the time that a whole recording takes


def transcribe(
    source: Source,
    settings: Settings,
    plugins: Plugins,
    *,
    chords: bool,
    progress: Progress,
    find_polyphony: bool = False,
) -> Performance:
    """With `find_polyphony`, a detector that takes the whole recording finds out whether there are several lines."""
    warnings = plugins.clashes()
    filters = OfflineFilters(plugins, settings.filters, source.rate, source.channels, warnings)
    settings.check_channel(filters.channels)
    filters.check_length(source.frames or 0)

    def filtered(share: float) -> Iterator[Floats]:
        return filters.process(source.counted_blocks(lambda done: progress(share * done)))

    try:
        if takes_whole_file(detector_class(plugins, settings)):
            detector = make_detector(
                plugins,
                settings,
                warnings,
                find_poly=find_polyphony,
                bend_range=settings.wheel_semitones,
                report_progress=lambda done: progress(_READING_SHARE + (1 - _READING_SHARE) * done),
            )
            blocks, channels = filtered(_READING_SHARE), filters.channels
            if channel := settings.channel:
                blocks, channels = (block[:, channel - 1 : channel] for block in blocks), 1
            samples = cached(blocks, source.rate, channels, to_rate=detector.rate)
            played = transcribe_whole(detector, samples, settings, chords=chords)
        else:
            pipeline = Pipeline(source.rate, filters.channels, replace(settings, filters=()), plugins, fallback=False)
            played = replace(from_events(_live(filtered(1), pipeline, source.name)), polyphonic=settings.poly)
    except PluginError as error:
        raise TonewireError(failure_warning("detector", settings.detector, error, NOTHING_WRITTEN)) from error
    played.warnings = list(dict.fromkeys(filter(None, [*warnings, *played.warnings, source.warning])))
    return played


def _live(blocks: Iterator[Floats], pipeline: Pipeline, name: str) -> Iterator[Event]:
    yield from pipeline.start(name)
    for block in blocks:
        yield from pipeline.process(block)
    yield from pipeline.drain()
