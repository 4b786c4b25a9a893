"""Gives the terminal to the app, on a link to any hub."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NoReturn

from ...engines.config.part_choice import PartChoice
from ...engines.config.resolution import Config
from ...engines.config.saving import AppSaver
from ...engines.diagnostics.errors import TonewireError
from ...engines.processes.signals import stop_on_signals
from ...engines.protocol.events import Event, Start
from ...engines.protocol.link import HubLink
from ...engines.protocol.review import TranscribeTake
from ...engines.protocol.status import Recent, Stopped, TakePart
from ...engines.review.fetching import TakeFetcher
from ...engines.review.link import ReviewLink
from ...tui.app import TonewireApp
from ...tui.host import Host
from ...tui.theme import load_theme

_STDIN, _STDOUT, _STDERR = 0, 1, 2
_KEYBOARD = "CONIN$" if sys.platform == "win32" else "/dev/tty"
_TERMINAL_POLL_SECONDS = 0.5
_HANGUP_SECONDS = 0.1  # writes to a closing terminal fail a moment before it stops being one


def run_app(
    link: HubLink,
    config: Config,
    *,
    closed_message: str,
    source_is_required: bool = False,
    attached_to: str | None = None,
    remote_host: str | None = None,
    review: ReviewLink | None = None,
    parts: PartChoice | None = None,
) -> int:
    """Run the app until it quits, and return the exit status.

    `closed_message` is the error if the hub goes first. With `source_is_required`, a first source that cannot be opened
    is an error too; without, the app offers the others. `attached_to` names the machine of a server, and `remote_host`
    is how ssh reaches it. With a `review` that has been started with these `parts`, the app has only the editor.
    """
    attached = attached_to is not None
    load_theme(config.preferences.theme, config.path.parent / "themes")
    fatal_events: list[Stopped] = []
    engine = config.hub.engine
    fetcher = TakeFetcher(link.request, Path(engine.takes.folder), remote_host) if remote_host else None

    def events_until_fatal() -> Iterator[Event]:
        started = attached
        for event in link.events():
            if isinstance(event, Stopped) and event.problem:
                cannot_start = event.wrong_setting or source_is_required or not os.isatty(_STDOUT)
                if event.refused or (cannot_start and not started):
                    fatal_events.append(event)
                    return
            started = started or isinstance(event, Start | Stopped)
            if fetcher:
                fetcher.observe(event)
            if not isinstance(event, TakePart):
                yield event

    started_reviews = [review] if review else []

    def open_review(first: TranscribeTake) -> ReviewLink:
        if started_reviews:
            return started_reviews.pop()
        chosen = (parts or PartChoice.of_live(config.hub.lineup)).changed(first.parts.given)
        return ReviewLink(replace(first, speaker=engine.speaker, parts=chosen), fetcher)

    def fail() -> NoReturn:
        if fatal_events:
            fatal_events[0].raise_problem()
        raise TonewireError(closed_message)

    events = events_until_fatal()
    first_events = []
    # The screen need not wait for the engine. But ssh may be asking for a password, and a pipe wants the first fault.
    while not review and (attached or not os.isatty(_STDOUT)):
        event = next(events, None) or fail()
        first_events.append(event)
        if isinstance(event, Start | Stopped) or (isinstance(event, Recent) and attached and not remote_host):
            break
    _take_terminal()
    host = Host(
        events=chain(first_events, events),
        request=link.request,
        folder=config.path.parent,
        save_settings=AppSaver(config, remote_host=remote_host, attached=attached).save,
        is_remote=remote_host is not None,
        own_presets=tuple(config.hub.lineup.presets) if remote_host else (),
        open_review=open_review,
        is_first_run=config.hub.engine.source.is_device and not (review or attached or config.path.exists()),
        is_review_only=review is not None,
        attached_to=attached_to,
    )
    are_accidentals_set = config.entries["accidentals"].origin != "default"
    app = TonewireApp(host, replace(config.preferences, are_accidentals_set=are_accidentals_set))
    stopping = _disconnect_on_hangup(link)
    hub_left_first = app.run()
    if app.state.review:
        app.state.review.close()  # which sends the last requests
    if not os.isatty(_STDOUT):  # whatever failed then is no fault
        return 0
    app.raise_unhandled()
    if hub_left_first and not stopping.is_set():
        fail()
    return app.return_code or 0


def _disconnect_on_hangup(link: HubLink) -> threading.Event:
    """Close the link on a signal, or when the terminal closes. Returns an event that is set once that has happened."""
    stopping = threading.Event()

    def stop() -> None:
        link.disconnect()  # the engine ends its notes, and the screen closes after it
        stopping.set()
        if not os.isatty(_STDOUT):  # the terminal has closed, and Textual would wait for it for ever
            os._exit(0)

    def poll_terminal() -> None:  # one that is not this process's controlling terminal sends no SIGHUP
        while not stopping.wait(_TERMINAL_POLL_SECONDS):
            if not os.isatty(_STDOUT):
                stop()

    def report_unless_hung_up(uncaught: threading.ExceptHookArgs) -> None:
        time.sleep(_HANGUP_SECONDS)
        if os.isatty(_STDOUT):
            report(uncaught)
        else:  # Textual's writer has found it closed
            stop()

    report, threading.excepthook = threading.excepthook, report_unless_hung_up
    stop_on_signals(stop, even_under_nohup=True, with_timeout=True)
    threading.Thread(target=poll_terminal, daemon=True).start()
    return stopping


def _take_terminal() -> None:
    """Point the standard streams that Textual uses at the terminal."""
    if not sys.stdout.isatty():
        raise TonewireError("The app needs a terminal. For a pipe or a file, use `tonewire listen`.")
    for name in ("COLUMNS", "LINES"):  # a shell that exports them would pin the app to that size
        os.environ.pop(name, None)
    if not os.isatty(_STDERR):  # Textual draws on standard error
        sys.__stderr__ = sys.__stdout__  # type: ignore[misc]
    if not os.isatty(_STDIN):  # sound is piped in, and the engine has that
        try:
            with open(_KEYBOARD, "r+b", buffering=0) as keyboard:  # Windows sets a console's mode only if writable
                os.dup2(keyboard.fileno(), _STDIN)
        except OSError as error:
            raise TonewireError("The app has no keyboard. Use `tonewire listen`.") from error
