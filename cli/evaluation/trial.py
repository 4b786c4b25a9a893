"""Runs one recording through the pipeline, and times it."""

from __future__ import annotations

import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ...engines.audio.files import open_file
from ...engines.config.settings import Settings
from ...engines.diagnostics.errors import TonewireError
from ...engines.live.pipeline import Pipeline
from ...engines.plugin_api.base import Plugins
from ...engines.protocol.events import Event, Notice


@dataclass(frozen=True)
class Trial:
    events: list[Event]
    seconds: float
    processor_seconds: float


def hear(clip: Path, settings: Settings, plugins: Plugins) -> Trial:
    """Return a clip's events, its length and the processor time that they took."""
    with closing(open_file(str(clip))) as source:
        pipeline = Pipeline(source.rate, source.channels, settings, plugins)
        events = pipeline.start(source.name)
        processor_seconds = 0.0
        for block in source.blocks():
            started = time.process_time()
            events += pipeline.process(block)
            processor_seconds += time.process_time() - started
    for event in events:
        # The figures would be those of whatever stood in for a plugin that failed.
        if isinstance(event, Notice) and event.message not in plugins.clashes():
            raise TonewireError(f"{clip.name} is not scored. {event.message}")
    return Trial(events + pipeline.release(), pipeline.at, processor_seconds)
