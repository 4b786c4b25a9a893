"""What the compatibility tests share with the script that recorded their fixtures."""

import json
import socket
import threading
import urllib.request
from contextlib import suppress

from .running import ROOT, wait_for

RELEASE = ROOT / "tests" / "compatibility" / "release"
RECORDED_HOME = "/home/player"  # stands for the home folder in every fixture

# Keys to press in the app, each with the request that it must send, or with words that it must show.
KEY_PRESSES = [
    ("p", "set", None),
    ("!", "panic", None),
    ("l", "monitor", None),
    ("r", "record", None),
    ("5", "catalogue", None),
    ("1m", "ports", "─ MIDI port"),
    ("\r", "port", None),
    ("d", "inputs", "─ listen to"),
    ("\r", "open", None),
]


def recorded_lines(name):
    return (RELEASE / name).read_bytes().splitlines(keepends=True)


def recorded_messages(name):
    return [json.loads(line) for line in recorded_lines(name)]


def press_every_key(app, request_lines, kept_here=()):
    """Makes the app send each kind of request. Those `kept_here` are not expected to reach the box."""
    for keys, request, words in KEY_PRESSES:
        app.press(keys)
        if request not in kept_here:
            wait_for(lambda request=request: any(json.loads(line)["type"] == request for line in request_lines))
        if words:
            app.wait_for(words)
        else:
            for title in ("─ MIDI port", "─ listen to"):
                app.wait_for(title, shown=False)


def accept_one(path, handle):
    """Listens at `path`, and calls `handle` with the first connection, in a thread."""
    server = socket.socket(socket.AF_UNIX)
    server.bind(str(path))
    server.listen()

    def run():
        with server, server.accept()[0] as connection, suppress(OSError):
            handle(connection)

    threading.Thread(target=run, daemon=True).start()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def scrape_metrics(port):
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with without_proxy.open(f"http://127.0.0.1:{port}/metrics") as response:
        return response.read().decode()
