"""tonewire listen"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, redirect_stdout
from typing import Any

import click

from ..engines.errors import TonewireError
from ..engines.events import Event, Notice
from .options import choice_from, hearing_options, midi_from, midi_options, settings_from, source_options
from .output import complain
from .prose import Prose
from .signals import before_suspending, stop_on_signals

_SLACK_EVENTS = 5000


@click.command()
@source_options
@click.option("--json", "as_json", is_flag=True, help="Print each event as a line of JSON.")
@click.option("--realtime", is_flag=True, help="Play a file at the speed of the music, as --midi does.")
@hearing_options
@midi_options
def listen(as_json: bool, realtime: bool, **given: Any) -> None:
    """Print notes and chords, with no screen.

    FILE may be - for standard input. Left out, it is the default input.
    """
    choice, settings, midi = choice_from(given), settings_from(given), midi_from(given, by_default=False)
    from ..engines.live.engine import Engine
    from ..engines.live.outbox import Outbox
    from ..engines.midi.player import MidiPlayer
    from ..engines.midi.ports import open_port
    from ..plugins.registry import Registry

    write = _printer(Event.to_json if as_json else Prose(settings).tell, 1)
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))  # a plugin's print() must not get into the data
        registry = Registry()
        registry.check(settings)
        source = stack.enter_context(closing(choice.open(channel=settings.channel)))
        realtime = realtime or midi is not None
        outbox = None
        if realtime or choice.is_device:  # a reader that stalls must not hold up the notes
            outbox = stack.enter_context(closing(Outbox(write, lambda: engine.stop(), slack=_SLACK_EVENTS)))
        player = stack.enter_context(closing(MidiPlayer(open_port(midi), midi))) if midi else None
        engine: Engine = Engine(settings, registry, player, outbox.put if outbox else write)
        stop_on_signals(engine.stop)

        if player:
            before_suspending(player.silence, engine.call_soon)
        failure = None
        try:
            engine.play(source, realtime=realtime)
        except OSError as error:
            failure = error
    failure = failure or (outbox.failure if outbox else None)
    if failure and not isinstance(failure, BrokenPipeError):  # as after `| head`
        raise TonewireError(f"Cannot write the output: {failure.strerror}. Send it somewhere else.")


def _printer(line_of: Callable[[Event], str | None], descriptor: int) -> Callable[[list[Event]], None]:
    def write(events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Notice):
                complain(event.message)
        # Unbuffered, so that a thread stuck here holds no lock that Python needs in order to exit.
        data = "".join(f"{line}\n" for line in map(line_of, events) if line).encode()
        while data:
            data = data[os.write(descriptor, data) :]

    return write
