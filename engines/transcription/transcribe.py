"""From a source to a performance: by a detector that takes the whole recording, or by a live one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..audio.source import Source
from ..config.settings import Settings
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.resample import RATE
from ..live.pipeline import Pipeline
from ..plugin_api.base import PluginError, Plugins, takes_whole_file
from ..plugin_api.detectors import detector_class, make_detector
from ..plugin_api.failures import NOTHING_WRITTEN, failure_warning
from ..theory.technique import FRETS
from .audio_cache import Audio, blocks_of, cached
from .offline_filters import OfflineFilters
from .performance import EventCollector, Performance
from .techniques import add_techniques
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
    techniques: bool = False,
) -> Performance:
    """With `find_polyphony`, a detector that takes the whole recording finds out whether there are several lines.

    With `techniques`, each note has the bends, slides and so on that tablature marks.
    """
    warnings = plugins.clashes()
    filters = OfflineFilters(plugins, settings.filters, source.rate, source.channels, warnings)
    settings.check_channel(filters.channels)
    filters.check_length(source.frames or 0)

    def filtered(share: float) -> Iterator[Floats]:
        return filters.process(source.counted_blocks(lambda done: progress(share * done)))

    def cached_channel(blocks: Iterator[Floats], to_rate: int) -> Floats:
        if channel := settings.channel:
            return cached((block[:, channel - 1 : channel] for block in blocks), source.rate, 1, to_rate=to_rate)
        return cached(blocks, source.rate, filters.channels, to_rate=to_rate)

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
            samples, rate = cached_channel(filtered(_READING_SHARE), detector.rate), detector.rate
            played = transcribe_whole(detector, samples, settings, chords=chords)
        else:
            pipeline = Pipeline(source.rate, filters.channels, replace(settings, filters=()), plugins, fallback=False)
            collector = EventCollector()
            blocks = _heard(filtered(1), pipeline, collector, source.name)
            # Every block is heard, but they are cached only if the sound is needed again.
            samples, rate = cached_channel((block for block in blocks if techniques), RATE), RATE
            played = replace(collector.finish(), polyphonic=settings.poly)
    except PluginError as error:
        raise TonewireError(failure_warning("detector", settings.detector, error, NOTHING_WRITTEN)) from error
    if techniques and settings.instrument in (None, *FRETS):
        audio = Audio(samples) if rate == RATE else Audio.of(blocks_of(samples), rate, 1)
        add_techniques(audio, played.notes, settings.a4_hz * 2 ** (played.tuning_cents / 1200))
    played.warnings = list(dict.fromkeys(filter(None, [*warnings, *played.warnings, source.warning])))
    return played


def _heard(blocks: Iterator[Floats], pipeline: Pipeline, collector: EventCollector, name: str) -> Iterator[Floats]:
    """Yield the blocks on, and collect what the pipeline hears in them."""
    collector.collect(pipeline.start(name))
    for block in blocks:
        collector.collect(pipeline.process(block))
        yield block
    collector.collect(pipeline.drain())
