"""tonewire listen"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import closing, redirect_stdout, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ..engines.config.midi_settings import MidiSettings
from ..engines.config.settings import Settings
from ..engines.diagnostics.errors import TonewireError, naming_part
from ..engines.processes.signals import on_suspend, stop_on_signals
from ..engines.protocol.events import PUBLIC, Event, Notice
from ..engines.protocol.status import Stopped
from .shared.event_text import EventFormatter
from .shared.help import GroupedCommand
from .shared.options import analysis_options, engine_options, flag_for, flags_for, source_options
from .shared.output import print_warnings
from .shared.saved_filters import name_saved_filters
from .shared.streams import write_unbuffered

if TYPE_CHECKING:
    from ..engines.config.resolution import EngineConfig, HubConfig

_MAX_BACKLOG_EVENTS = 5000  # past this, readings are coalesced
Write = Callable[[list[Event]], None]


@click.command(cls=GroupedCommand)
@source_options
@click.option("--json", "as_json", is_flag=True, help="Print each event as a line of JSON.")
@click.option("--realtime", is_flag=True, help="Play a file at the speed of the music, as --midi does.")
@analysis_options
@flag_for("tuning")
@flag_for("capo")
@flags_for("midi")
@engine_options
def listen(as_json: bool, realtime: bool, **flags: Any) -> None:
    """Print notes and chords, with no screen.

    FILE may be - for standard input. Left out, it is the default input.
    """
    from .shared.loading import SERVE_ONLY_KEYS, load_config

    if flags["midi"] is None:  # here it takes a flag, whatever the config file says
        flags["midi"] = flags["midi_port"] is not None or any("midi_port" in spec for spec in flags["part_specs"])
    config = load_config(flags, ignored_keys=(*SERVE_ONLY_KEYS, "metronome"))
    if config.hub.engine.source.path:
        name_saved_filters(config)
    write = _writer(Event.to_json if as_json else _formatter(config.hub.engine.parts))
    try:
        with suppress(BrokenPipeError):  # as after `| head`
            if realtime or _needs_hub(config.hub):
                _run_in_real_time(config.hub, write)
            else:
                _run_at_full_speed(config.hub.engine, config.hub.server.send, write)
    except OSError as error:
        raise TonewireError(f"Cannot write the output: {error.strerror}. Send it somewhere else.") from error


def _needs_hub(config: HubConfig) -> bool:
    from ..engines.config.lineup import section

    engine, server = config.engine, config.server
    outputs = (
        any(section(MidiSettings, config.lineup.values(name)).enabled for name in engine.parts),
        engine.monitor,
        engine.metronome.on,
        engine.takes.automatic,
        server.log,
        server.metrics,
        config.control.control_port,
    )
    return engine.source.is_device or any(outputs)


def _run_at_full_speed(config: EngineConfig, outputs: Sequence[str], write: Write) -> None:
    from ..engines.audio.opening import open_source
    from ..engines.live.pipeline import Pipeline
    from ..engines.outputs.host import OutputHost
    from ..plugins.registry import Registry

    def publish(events: list[Event]) -> None:
        write(events)
        for event in events:
            host.send(event)
        host.catch_up()

    registry = Registry()
    stopping = threading.Event()
    with redirect_stdout(sys.stderr):  # a plugin's print() must not get into the data
        for name, settings in config.parts.items():
            with naming_part(name):
                registry.check(settings)
        with closing(open_source(config.source)) as source:
            pipeline = Pipeline(source.rate, source.channels, config.parts, registry)
            stop_on_signals(stopping.set, with_timeout=True)
            with closing(OutputHost(outputs, lambda line: write([Notice(at=pipeline.at, message=line)]))) as host:
                for events in pipeline.run(source):
                    publish(events)
                    if stopping.is_set():
                        publish(pipeline.release())
                        return


def _run_in_real_time(config: HubConfig, write: Write) -> None:
    from ..engines.hub.outbox import Outbox
    from ..engines.hub.startup import open_hub

    def on_event(event: Event) -> None:
        if isinstance(event, PUBLIC):
            outbox.put([event])
        elif isinstance(event, Stopped) and not event.lost:
            event.raise_problem()
            hub.stop()

    config = replace(config, engine=replace(config.engine, repeat_demo=False))
    # A reader that stalls must not hold up the notes.
    outbox: Outbox = Outbox(write, lambda: hub.stop(), coalesce_after=_MAX_BACKLOG_EVENTS)
    with closing(outbox), open_hub(config, on_event) as hub:
        on_suspend(lambda: hub.loop.call_soon(hub.suspend))
        hub.run()
    if outbox.failure:
        raise outbox.failure


def _formatter(parts: dict[str, Settings]) -> Callable[[Event], str | None]:
    """Return what gives an event's line for people to read, after the name of its part."""
    formatters = {name: EventFormatter(settings) for name, settings in parts.items()}
    width = max(map(len, parts))

    def format_event(event: Event) -> str | None:
        line = formatters[event.part or next(iter(parts))].format(event)
        return f"{event.part:<{width}}{line}" if line and event.part else line

    return format_event


def _writer(format_event: Callable[[Event], str | None]) -> Write:
    def write(events: list[Event]) -> None:
        print_warnings(events)
        write_unbuffered("".join(f"{line}\n" for line in map(format_event, events) if line))

    return write
