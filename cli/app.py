"""tonewire [FILE]: the terminal app, on a private engine."""

from __future__ import annotations

import os
import sys
import threading
from itertools import chain
from typing import Any

import click

from ..engines.errors import SettingError, TonewireError
from ..engines.events import Event, Start, Stopped
from .options import choice_from, hearing_options, midi_from, midi_options, settings_from, source_options
from .private import engine_process
from .signals import stop_on_signals


@click.command(hidden=True)
@source_options
@click.option("--or-demo", is_flag=True, help="Play the demo if there is no input.")
@hearing_options
@midi_options
def app(**given: Any) -> int:
    """Open the terminal app."""
    choice = choice_from(given)
    settings_from(given)
    midi_from(given, by_default=True)
    with engine_process(given) as link:
        from ..tui.app import TonewireApp  # while the engine loads

        # What was asked for by name and cannot be had is refused here, in one line, with no screen.
        events, opening = link.events(), list[Event]()
        for event in events:
            opening.append(event)
            if isinstance(event, Stopped) and event.wrong_setting:
                raise SettingError(event.problem)
            if isinstance(event, Stopped) and (choice.path or choice.device or not sys.stdout.isatty()):
                raise TonewireError(event.problem)
            if isinstance(event, Start | Stopped):
                break
        _take_terminal()
        screen, signalled = TonewireApp(chain(opening, events), link.request, choice.path), threading.Event()

        def stop() -> None:
            link.hang_up()  # the engine ends its notes, and the screen closes after it
            signalled.set()
            if not os.isatty(1):  # the terminal has closed, and Textual would wait for it for ever
                os._exit(0)

        stop_on_signals(stop, even_under_nohup=True)
        engine_left = screen.run()
    if engine_left and not signalled.is_set():
        raise TonewireError("The engine stopped. Start again, and run `tonewire doctor` if it goes on happening.")
    return screen.return_code or 0


def _take_terminal() -> None:
    if not sys.stdout.isatty():
        raise TonewireError("The app needs a terminal. For a pipe or a file, use `tonewire listen`.")
    if not os.isatty(2):  # Textual draws on standard error
        sys.__stderr__ = sys.__stdout__  # type: ignore[misc]
    if not os.isatty(0):  # sound is piped in, and the engine has that
        try:
            with open("/dev/tty") as keyboard:
                os.dup2(keyboard.fileno(), 0)
        except OSError as error:
            raise TonewireError("The app has no keyboard. Use `tonewire listen`.") from error
