"""PipeWire's graph, as its own tool `pw-dump` describes it. PortAudio reaches it only through ALSA or JACK."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

Properties = dict[str, Any]
DUMP = ("pw-dump", "--no-colors")
_DUMP_TIMEOUT_SECONDS = 2
_USUAL_RATE = 48000
_SINK = "Audio/Sink"
_INPUT_CLASSES = ("Audio/Source", "Audio/Source/Virtual", "Audio/Duplex", _SINK)
_BETWEEN_OBJECTS = re.compile(r"[\s\[\],]*")
_DECODER = json.JSONDecoder(strict=False)  # old versions leave control characters in names


@dataclass(frozen=True)
class Input:
    """A node that can be recorded: a source, or a sink's monitor."""

    node_name: str
    label: str  # as the desktop's sound settings show it
    channels: int
    serial: int
    is_monitor: bool

    @property
    def environment(self) -> dict[str, str]:
        """The variables with which ALSA's plugins for PipeWire and for PulseAudio record it."""
        if self.is_monitor:  # by name, a sink is no target for a recording
            return {"PIPEWIRE_NODE": str(self.serial), "PULSE_SOURCE": f"{self.node_name}.monitor"}
        return {"PIPEWIRE_NODE": self.node_name, "PULSE_SOURCE": self.node_name}


class Graph:
    """The server's objects. `update` takes what `pw-dump` prints, in pieces of any size."""

    def __init__(self) -> None:
        self.version = ""
        self._objects: dict[int, tuple[str, Properties]] = {}  # each one's kind and properties, by its id
        self._metadata: dict[tuple[int, str], Any] = {}  # by subject and key
        self._unparsed = ""

    def update(self, text: str) -> None:
        text, position = self._unparsed + text, 0
        with suppress(json.JSONDecodeError):  # the rest is still to come
            while between := _BETWEEN_OBJECTS.match(text, position):
                change, position = _DECODER.raw_decode(text, between.end())
                self._apply(change)
        self._unparsed = text[position:]

    def objects(self, kind: str) -> dict[int, Properties]:
        """Return the properties of each Node, Link or Client, by its id."""
        return {key: properties for key, (its_kind, properties) in self._objects.items() if its_kind == kind}

    def metadata(self, key: str, subject: int = 0) -> Any:
        """Return one of the server's settings, or a choice that was made for the node `subject`; or None."""
        return self._metadata.get((subject, key))

    @property
    def rate(self) -> int:
        return int(self.metadata("clock.force-rate") or self.metadata("clock.rate") or _USUAL_RATE)

    @property
    def inputs(self) -> dict[int, Input]:
        """By their nodes' ids. A PipeWire with none serves only video, beside another sound server."""
        nodes = {key: node for key, node in self.objects("Node").items() if node.get("media.class") in _INPUT_CLASSES}
        uses = Counter(map(_label, nodes.values()))
        return {
            key: Input(
                node_name=str(node.get("node.name")),
                label=_label(node) if uses[_label(node)] == 1 else str(node.get("node.name")),
                channels=_channels(node),
                serial=node.get("object.serial", key),
                is_monitor=node["media.class"] == _SINK,
            )
            for key, node in nodes.items()
        }

    @property
    def default_input(self) -> Input | None:
        default = self.metadata("default.audio.source")
        name = default.get("name") if isinstance(default, dict) else None
        return next((found for found in self.inputs.values() if found.node_name == name), None)

    def is_chosen_default(self, found: Input) -> bool:
        """Return whether the user has made it the default input, which the session manager may also do unasked."""
        choice = self.metadata("default.configured.audio.source")
        return isinstance(choice, dict) and choice.get("name") in (found.node_name, f"{found.node_name}.monitor")

    @property
    def own_nodes(self) -> dict[int, Properties]:
        """This process's streams and JACK clients."""
        clients = self.objects("Client")
        return {
            key: node
            for key, node in self.objects("Node").items()
            if clients.get(node.get("client.id", -1), {}).get("application.process.id") == os.getpid()
        }

    def _apply(self, change: Properties) -> None:
        key, kind = change["id"], change.get("type", "").rpartition(":")[2]
        info = change.get("info") or {}
        if not kind:  # it has been removed, and its id will be used again
            self._objects.pop(key, None)
            self._metadata = {place: value for place, value in self._metadata.items() if place[0] != key}
        elif kind == "Core":
            self.version = info.get("version", "")
        elif kind == "Metadata" and change.get("props", {}).get("metadata.name") in ("default", "settings"):
            self._metadata |= {(each["subject"], each["key"]): each["value"] for each in change.get("metadata") or []}
        elif kind in ("Node", "Link", "Client"):
            self._objects[key] = kind, (info.get("props") or {}) | {"state": info.get("state")}


def _channels(node: Properties) -> int:
    """A virtual device may state only its channels' positions."""
    return int(node.get("audio.channels") or len(re.findall(r"\w+", str(node.get("audio.position") or ""))) or 2)


def _label(node: Properties) -> str:
    description = node.get("node.description") or node.get("node.name")
    return f"Monitor of {description}" if node["media.class"] == _SINK else str(description)


def read_graph() -> Graph | None:
    """Return the graph as it is now. None if PipeWire is not the sound server, or `pw-dump` is not installed."""
    if sys.platform != "linux":
        return None
    graph = Graph()
    with suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run(DUMP, stdin=subprocess.DEVNULL, capture_output=True, timeout=_DUMP_TIMEOUT_SECONDS)
        graph.update(done.stdout.decode(errors="replace"))
    return graph if graph.inputs else None
