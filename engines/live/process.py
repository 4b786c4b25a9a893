"""The entry point of the engine's process, which starts its threads."""

from __future__ import annotations

import os
import sys
import threading
import time

from ..diagnostics.error_log import is_debugging, report_uncaught, report_unexpected
from ..diagnostics.stderr import hush_for_good
from ..plugin_api.base import Plugins
from ..processes.priority import stay_under_the_hub
from ..processes.signals import stop_on_signals
from ..protocol.events import Notice
from ..protocol.link import Link
from ..protocol.requests import StartEngine
from .engine import Engine
from .handlers import RequestHandlers
from .watchdog import run_watchdog

_SWITCH_SECONDS = 0.0002  # the longest that a plugin's import keeps the interpreter's lock from the audio thread
_EXIT_SECONDS = 1.5  # for a clean exit, once the hub has gone


def run_engine(link: Link, plugins: Plugins) -> None:
    """Run an engine for the hub at the other end of `link`. Returns only if the hub leaves before starting it."""
    start = next(link.requests(), None)
    if not isinstance(start, StartEngine):
        return
    stay_under_the_hub()
    if not is_debugging():
        hush_for_good()  # PortAudio's own thread prints when its device or its server goes
    sys.setswitchinterval(_SWITCH_SECONDS)
    engine = Engine(link, plugins, start)
    stop_on_signals(engine.stop)
    engine.plugin_timer.allow_interrupts()

    def notify(message: str) -> None:
        link.send_events([Notice(at=0, message=message)])

    report_uncaught(notify)
    threading.Thread(target=_serve_hub, args=(engine, link), daemon=True).start()
    threading.Thread(target=run_watchdog, args=(engine, link), daemon=True).start()
    try:
        engine.run()
    except Exception as error:
        notify(report_unexpected(error))
        engine.exit()  # and the hub starts another


def _serve_hub(engine: Engine, link: Link) -> None:
    RequestHandlers(engine, link).read_requests()
    engine.stop()
    time.sleep(_EXIT_SECONDS)  # the hub has gone, so no one else would kill a stuck engine
    os._exit(1)
