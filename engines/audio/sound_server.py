"""Says which sound server an input comes through, how long its sound waits there, and how to shorten that."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

from ..diagnostics.system import install_command
from ..dsp.resample import HOP_SECONDS
from .device_source import DeviceSource
from .jack import JackMonitor
from .pipewire import read_graph
from .quantum import SMALL_QUANTUM, expected_quantum

_SMALLEST_USEFUL_FRAMES = 128  # less is hardly felt beside a hop, and brings dropouts


def describe_sound_server(source: DeviceSource) -> str:
    """Describe a running source. Its latency is the longest that a sample waits: a cycle of the server, and a hop."""
    device = source.device
    if device.graph and (graph := read_graph()):  # now with the stream in it
        frames = expected_quantum(graph)
        command = "pw-metadata -n settings 0 clock.force-quantum"
        return _describe_cycle(f"PipeWire {graph.version}, with a quantum", frames, graph.rate, command)
    if device.is_jack:
        with closing(JackMonitor()) as jack:
            if jack.period_frames:
                return _describe_cycle("JACK, with a period", jack.period_frames, device.rate, "jack_bufsize")
        return "JACK, whose period cannot be read"
    wait = _describe_wait(source.latency_seconds)
    if device.may_be_server and _is_loaded("pcm_pipewire"):
        return f"PipeWire. {wait} To see its quantum, and to notice a lost input: {install_command('pw-dump')}"
    if device.may_be_server and _is_loaded("pcm_pulse"):
        return f"PulseAudio, which has no fixed quantum. {wait}"
    return f"{device.system}, directly. {wait}"


def _is_loaded(plugin: str) -> bool:
    """Return whether ALSA has loaded one of its plugins into this process."""
    return plugin in Path("/proc/self/maps").read_text(errors="replace")


def _describe_cycle(server: str, frames: int, rate: int, command: str) -> str:
    text = f"{server} of {frames} frames at {rate} Hz. {_describe_wait(frames / rate)}"
    if frames <= _SMALLEST_USEFUL_FRAMES:
        return text
    return f"{text} To lower it: {command} {SMALL_QUANTUM if frames > SMALL_QUANTUM else _SMALLEST_USEFUL_FRAMES}"


def _describe_wait(seconds: float) -> str:
    return f"Expect up to {1000 * (seconds + HOP_SECONDS):.0f} ms before a sound is analysed."
