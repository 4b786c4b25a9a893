"""tonewire listen"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import closing, redirect_stdout, suppress
from typing import Any

import click

from ..engines.diagnostics.errors import TonewireError
from ..engines.processes.signals import on_suspend, stop_on_signals
from ..engines.protocol.events import PUBLIC, Event, Stopped
from .options import engine_options, hearing_options, midi_options, source_options
from .output import tell_troubles
from .prose import Prose

_SLACK_EVENTS = 5000
Write = Callable[[list[Event]], None]


@click.command()
@source_options
@click.option("--json", "as_json", is_flag=True, help="Print each event as a line of JSON.")
@click.option("--realtime", is_flag=True, help="Play a file at the speed of the music, as --midi does.")
@hearing_options
@midi_options
@engine_options
def listen(as_json: bool, realtime: bool, **flags: Any) -> None:
    """Print notes and chords, with no screen.

    FILE may be - for standard input. Left out, it is the default input.
    """
    from .given import check, choice_from, complete, settings_from

    # What the config says of MIDI and of keeping watch is for the app and serve: here it takes a flag.
    own = {name: flags[name] for name in ("record", "log", "metrics")}
    own["midi"] = flags["midi_port"] is not None if flags["midi"] is None else flags["midi"]
    check(given := complete(flags) | own)
    write = _printer(Event.to_json if as_json else Prose(settings_from(given)).tell, 1)
    live = realtime or any(own.values()) or given["monitor"] is not None or choice_from(given).is_device
    try:
        with suppress(BrokenPipeError):  # as after `| head`
            (_in_time if live else _at_once)(given, write)
    except OSError as error:
        raise TonewireError(f"Cannot write the output: {error.strerror}. Send it somewhere else.") from error


def _at_once(given: dict[str, Any], write: Write) -> None:
    from ..engines.live.pipeline import Pipeline
    from ..plugins.registry import Registry
    from .given import choice_from, settings_from

    registry, settings, signalled = Registry(), settings_from(given), []
    with redirect_stdout(sys.stderr):  # a plugin's print() must not get into the data
        registry.check(settings)
        with closing(choice_from(given).open()) as source:
            pipeline = Pipeline(source.rate, source.channels, settings, registry)
            stop_on_signals(lambda: signalled.append(True), with_timeout=True)
            for events in pipeline.run(source):
                write(events)
                if signalled:
                    return write(pipeline.release())


def _in_time(given: dict[str, Any], write: Write) -> None:
    from ..engines.hub.outbox import Outbox
    from .given import orders_from
    from .hubs import hub_for

    def take(event: Event) -> None:
        if isinstance(event, PUBLIC):
            outbox.put([event])
        elif isinstance(event, Stopped) and not event.lost:
            event.raise_problem()
            hub.stop()

    # A reader that stalls must not hold up the notes.
    outbox: Outbox = Outbox(write, lambda: hub.stop(), coalesce_after=_SLACK_EVENTS)
    with closing(outbox), hub_for(given, orders_from(given, repeat_demo=False), take) as hub:
        on_suspend(lambda: hub.loop.call_soon(hub.suspend))
        hub.run()
    if outbox.failure:
        raise outbox.failure


def _printer(line_of: Callable[[Event], str | None], descriptor: int) -> Write:
    def write(events: list[Event]) -> None:
        tell_troubles(events)
        # Unbuffered, so that a thread stuck here holds no lock that Python needs in order to exit.
        data = "".join(f"{line}\n" for line in map(line_of, events) if line).encode()
        while data:
            data = data[os.write(descriptor, data) :]

    return write
