"""Gives the terminal to the app, on a link to any hub."""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any, NoReturn

from ..engines.config.settings import Settings
from ..engines.diagnostics.errors import TonewireError
from ..engines.processes.children import TONEWIRE
from ..engines.processes.signals import stop_on_signals
from ..engines.protocol.events import Event, Recent, Start, Stopped
from ..engines.protocol.link import HubLink
from ..tui.app import TonewireApp
from ..tui.host import Host
from ..tui.preferences import Preferences
from ..tui.theme import load_theme
from .config_file import KEYS, config_path, save_config
from .given import Given, preferences_from

_FOR_ONE_RUN = ("midi", "socket", "log", "metrics", "record")


def show(
    link: HubLink, given: Given, gone: str, *, insists: bool = False, attached: bool = False, host: str | None = None
) -> int:
    """`gone` is what to say if the hub goes. If it `insists`, a source that cannot be had ends the app."""
    preferences, path = preferences_from(given), config_path(given["config"])
    load_theme(preferences.theme, path.parent / "themes")
    events, opening, refusals = link.events(), list[Event](), list[Stopped]()

    def until_refused() -> Iterator[Event]:
        started = attached
        for event in events:
            if isinstance(event, Stopped) and event.problem:
                fatal = event.wrong_setting or insists or not os.isatty(1)
                if event.refused or (fatal and not started):
                    refusals.append(event)
                    return
            started |= isinstance(event, Start | Stopped)
            yield event

    def leave() -> NoReturn:
        for refusal in refusals:
            refusal.raise_problem()
        raise TonewireError(gone)

    # The screen need not wait for the engine. But ssh may be asking for a password, and a pipe wants the first fault.
    heard = until_refused()
    while (attached or not os.isatty(1)) and not any(isinstance(each, Start | Stopped) for each in opening[-1:]):
        opening.append(next(heard, None) or leave())
        if attached and isinstance(opening[-1], Recent) and not host:
            break
    _take_terminal()
    services = Host(
        events=chain(opening, heard),
        request=link.request,
        folder=path.parent,
        save_settings=partial(_save_settings, path, given, host),
        save_take=partial(_save_take, host),
    )
    screen, signalled = TonewireApp(services, preferences), threading.Event()

    def stop() -> None:
        link.disconnect()  # the engine ends its notes, and the screen closes after it
        signalled.set()
        if not os.isatty(1):  # the terminal has closed, and Textual would wait for it for ever
            os._exit(0)

    def mind_terminal() -> None:  # one that is not this process's own sends no SIGHUP
        while not signalled.wait(0.5):
            if not os.isatty(1):
                stop()

    stop_on_signals(stop, even_under_nohup=True, with_timeout=True)
    threading.Thread(target=mind_terminal, daemon=True).start()
    if screen.run() and not signalled.is_set():
        leave()
    return screen.return_code or 0


def _take_terminal() -> None:
    if not sys.stdout.isatty():
        raise TonewireError("The app needs a terminal. For a pipe or a file, use `tonewire listen`.")
    for name in ("COLUMNS", "LINES"):  # a shell that exports them would pin the app to that size
        os.environ.pop(name, None)
    if not os.isatty(2):  # Textual draws on standard error
        sys.__stderr__ = sys.__stdout__  # type: ignore[misc]
    if not os.isatty(0):  # sound is piped in, and the engine has that
        try:
            with open("/dev/tty") as keyboard:
                os.dup2(keyboard.fileno(), 0)
        except OSError as error:
            raise TonewireError("The app has no keyboard. Use `tonewire listen`.") from error


def _save_settings(path: Path, given: Given, host: str | None, changed: dict[str, Any]) -> str:
    """What was changed in the app, and what flags asked for. The engine's settings on another machine are left out."""
    values = {name: given[name] for name in given["flags"] if name not in _FOR_ONE_RUN} | changed
    if "gate_dbfs" in values:
        values["gate"] = "auto" if values["gate_dbfs"] is None else values["gate_dbfs"]
    for name in values.keys() & {"theme", "temperament", "takes"}:
        if name == "takes" or Path(values[name]).suffix:
            values[name] = os.path.abspath(os.path.expanduser(values[name]))
    theirs = {"device", "rate", "gate", *vars(Settings())} if host else set()
    save_config(path, {name: value for name, value in values.items() if name not in theirs})
    if left_out := [key.name for name, key in KEYS.items() if name in theirs and name in values]:
        return f"The app's settings are saved in {path}. To keep {', '.join(left_out)}, edit the config on {host}."
    return f"The settings are saved in {path}"


def _save_take(host: str | None, take: str, form: str, settings: dict[str, Any], preferences: Preferences) -> str:
    """In a process of its own, which finishes even if the app is closed."""
    if host:
        raise TonewireError(f"The take is on {host}. There, run: tonewire transcribe {take} -o take.{form}")
    words = [f"--{name}={settings[name]}" for name in ("instrument", "scale", "detector", "response") if settings[name]]
    words += [f"--filter={spec}" for spec in settings["filters"]] + ["--poly", "--chords"] * settings["poly"]
    words += [f"--a4={settings['a4_hz']}", f"--written-for={preferences.written_for}", f"--config={os.devnull}"]
    names = (Path(f"{Path(take).with_suffix('')}{f'-v{n}' * (n > 1)}.{form}") for n in count(1))
    words += ["--bends"] * settings["bend"] + [
        f"--output={next(name for name in names if not name.exists())}",
        "--",
        take,
    ]
    done = subprocess.run(
        [*TONEWIRE, "transcribe", *words],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        start_new_session=True,
    )
    said = " ".join(line.removeprefix("tonewire: ") for line in done.stderr.splitlines()[-2:])
    if done.returncode:
        raise TonewireError(said)
    return f"Saved {done.stdout.strip()}. {said}".strip()
