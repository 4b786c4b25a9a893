"""Notices that PipeWire has moved this process's recording to an input that the user did not ask for.

Its session manager does that when an input is unplugged, to another microphone or to the speakers' monitor, and when
one that it ranks higher is plugged in. The stream goes on, and PortAudio reports nothing.
"""

from __future__ import annotations

import os
import subprocess

from ..diagnostics.errors import TonewireError
from .pipewire import DUMP, Graph, Input

_READ_BYTES = 32768  # so that a burst of changes is parsed over several hops


def refuse_fallback_to_monitor(graph: Graph) -> None:
    """Refuse a default input that is only an output's monitor, unless the user chose it: a DAW would hear itself."""
    inputs = graph.inputs.values()
    is_chosen = any(map(graph.is_chosen_default, inputs)) or any(map(os.environ.get, ("PIPEWIRE_NODE", "PULSE_SOURCE")))
    if all(each.is_monitor for each in inputs) and not is_chosen:
        raise TonewireError(
            "PipeWire has no input, only monitors of its outputs. Plug one in, or pick one from `tonewire devices`."
        )


class RouteMonitor:
    """Follows the graph through `pw-dump --monitor`. It has no thread, so it never competes with a note."""

    def __init__(self, wanted: Input | None) -> None:
        """With no `wanted` input, the first that the stream is linked to is the user's."""
        self.input = wanted
        self._graph = Graph()
        self._has_seen_stream = False
        self._process = subprocess.Popen(
            [*DUMP, "--monitor"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        assert self._process.stdout
        self._changes = self._process.stdout
        os.set_blocking(self._changes.fileno(), False)

    def has_lost_input(self) -> bool:
        """Take in the graph's changes, without waiting for any. A move that the user asked for changes `input`."""
        try:
            changes = os.read(self._changes.fileno(), _READ_BYTES)
        except BlockingIOError:
            return False
        self._graph.update(changes.decode(errors="replace"))
        return bool(changes) and not self._follow_links()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._changes.close()

    def _follow_links(self) -> bool:
        """Return whether the stream still has the user's input."""
        graph = self._graph
        inputs, streams = graph.inputs, graph.own_nodes
        linked = {
            inputs[link["link.output.node"]].node_name: link
            for link in graph.objects("Link").values()
            if link.get("link.input.node") in streams and link.get("link.output.node") in inputs
        }
        self._has_seen_stream |= bool(linked)
        if not self._has_seen_stream:  # the first dump may be incomplete
            return True
        if self.input and self.input.node_name not in [each.node_name for each in inputs.values()]:
            return False
        if not linked or (self.input and self.input.node_name in linked):
            return True
        link = next(iter(linked.values()))
        if self.input and not self._was_asked_for(link):
            return False
        self.input = inputs[link["link.output.node"]]
        return True

    def _was_asked_for(self, link: dict[str, int]) -> bool:
        """Return whether the user chose a link's input: as the default, for this stream, or in a patchbay."""
        graph = self._graph
        node_id, stream_id = link["link.output.node"], link["link.input.node"]
        found = graph.inputs[node_id]
        maker = graph.objects("Client").get(link.get("client.id", -1), {})
        return (
            graph.is_chosen_default(found)
            or str(graph.metadata("target.object", stream_id)) in (str(found.serial), found.node_name)
            or str(graph.metadata("target.node", stream_id)) == str(node_id)
            or not _is_session_manager(maker)
        )


def _is_session_manager(client: dict[str, object]) -> bool:
    return "wireplumber.daemon" in client or client.get("application.name") == "pipewire-media-session"
