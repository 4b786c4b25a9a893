"""PipeWire's quantum: the frames in one cycle of its graph, for which every sound waits."""

from __future__ import annotations

import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from .pipewire import Graph, read_graph

SMALL_QUANTUM = 256
_SMALL_QUANTUM_RATE = 48000
_STOCK_QUANTUM = 1024
_LATENCY_VARIABLE = "PIPEWIRE_LATENCY"
_CLIENT_CONFIGS = ("jack.conf", "jack.conf.d/*.conf", "client*.conf", "client*.conf.d/*.conf")
_LATENCY_PROPERTY = re.compile(r"^[^#\n]*\bnode\.latency\b", re.MULTILINE)


@cache
def request_small_quantum() -> None:
    """Have the PipeWire clients that this process and its children make ask for a small quantum, or for the user's.

    Call it before making any: a JACK client, even one for MIDI, locks the quantum that it finds.
    """
    if sys.platform != "linux" or _is_set_for_clients():
        return
    request = f"{SMALL_QUANTUM}/{_SMALL_QUANTUM_RATE}"
    graph = read_graph()
    if graph and (quantum := graph.metadata("clock.quantum")) not in (None, _STOCK_QUANTUM):
        request = f"{quantum}/{graph.metadata('clock.rate')}"  # any other request would override it
    os.environ[_LATENCY_VARIABLE] = request


def expected_quantum(graph: Graph) -> int:
    """Return the quantum at which the graph runs while this process has a stream in it, by PipeWire's own rules."""
    if forced := graph.metadata("clock.force-quantum"):
        return int(forced)
    own = graph.own_nodes
    others = [node for key, node in graph.objects("Node").items() if node["state"] == "running" and key not in own]
    if forced := next(filter(None, (node.get("node.force-quantum") for node in [*others, *own.values()])), None):
        return int(forced)
    requests = [node.get("node.latency") for node in others]
    if not any(node.get("node.lock-quantum") for node in others):
        requests += [node.get("node.latency") for node in own.values()]
        requests.append(os.environ.get(_LATENCY_VARIABLE) or os.environ.get("PIPEWIRE_QUANTUM"))
    fractions = filter(None, (re.fullmatch(r"([1-9]\d*)/([1-9]\d*)", str(request)) for request in requests))
    usual = graph.metadata("clock.quantum") or _STOCK_QUANTUM
    frames = min((int(each[1]) * graph.rate // int(each[2]) for each in fractions), default=usual)
    frames = max(graph.metadata("clock.min-quantum") or 1, min(frames, graph.metadata("clock.max-quantum") or frames))
    return 1 << (int(frames).bit_length() - 1)  # it is rounded down to a power of two


def _is_set_for_clients() -> bool:
    if os.environ.get(_LATENCY_VARIABLE) or os.environ.get("PIPEWIRE_QUANTUM"):
        return True
    texts = [os.environ.get("PIPEWIRE_PROPS", ""), os.environ.get("PIPEWIRE_ALSA", "")]
    for folder in ("/etc", os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")):
        for pattern in _CLIENT_CONFIGS:
            with suppress(OSError):
                texts += [path.read_text(errors="replace") for path in Path(folder, "pipewire").glob(pattern)]
    return any(map(_LATENCY_PROPERTY.search, texts))
