"""tonewire doctor"""

from __future__ import annotations

import os
import sys
import time
from contextlib import closing
from typing import TYPE_CHECKING, Any

import click

from ..engines.config.midi_settings import MidiSettings
from ..engines.diagnostics.error_log import log_path
from ..engines.diagnostics.errors import TonewireError
from ..engines.diagnostics.stderr import hushed
from .shared.options import config_option
from .shared.output import print_table

if TYPE_CHECKING:
    from ..engines.audio.device_source import DeviceSource

_SAMPLE_SECONDS = 0.5


@click.command()
@click.option("--device", metavar="NAME", help="Check this input, not the usual one.")
@config_option
def doctor(**flags: Any) -> int:
    """Check the setup, and say how to fix what is wrong.

    It checks the config, PortAudio, the input, MIDI, the latency and the kernel.
    """
    from .shared.loading import load_config

    config = load_config(flags | {"config": os.devnull})  # what is checked if the file cannot be read

    def check_config() -> str:
        nonlocal config
        config = load_config(flags)
        return str(config.path) if config.path.exists() else "there is none, and none is needed"

    server = None

    def check_input() -> str:
        nonlocal server
        from ..engines.audio.device_source import DeviceSource
        from ..engines.audio.sound_server import describe_sound_server

        spec = config.hub.engine.source
        with hushed(), closing(DeviceSource(spec.device, spec.rate)) as source:
            peak = _sample_peak(source)
            server = describe_sound_server(source)
        return _check_level(source, peak)

    rows: list[tuple[str, str, str]] = []
    previous_error = None
    for part, check in (
        ("config", check_config),
        ("PortAudio", _check_portaudio),
        ("input", check_input),
        ("MIDI", lambda: _check_midi(config.midi)),
    ):
        try:
            rows.append(("ok", part, check()))
        except TonewireError as error:
            rows.append(("FAIL", part, "Fix PortAudio first." if str(error) == previous_error else str(error)))
            previous_error = str(error)
    if server:
        rows.append(("ok", "latency", server))
    rows.append(("ok", "kernel", _describe_kernel()))
    rows.append(("ok", "priority", _describe_priority()))
    rows.append(("ok", "error log", _describe_log()))
    print_table(rows, indent=0)
    return 0 if previous_error is None else 1


def _describe_kernel() -> str:
    from ..engines.dsp import kernel

    if kernel.instruction_set:
        return f"compiled, for {kernel.instruction_set}. With {kernel.VARIABLE}=off, NumPy does its work."
    slower = "NumPy, which gives the same notes for more processor time"
    if kernel.INSTRUCTION_SETS:
        return f"{slower}. Unset {kernel.VARIABLE} for the compiled one."
    return f"{slower}. For the compiled one, install GCC or Clang and Python's headers, and then tonewire again."


def _describe_priority() -> str:
    from ..engines.processes.priority import Priority, real_time

    with real_time(Priority.SUPERVISOR) as is_granted:
        if is_granted:
            return "real-time"
    remedy = "For real-time, have rtprio set in /etc/security/limits.d, or LimitRTPRIO for a service."
    return f"normal. {remedy}" if sys.platform == "linux" else "normal"


def _describe_log() -> str:
    path = log_path()
    try:
        return f"{path}, last written {time.strftime('%Y-%m-%d %H:%M', time.localtime(path.stat().st_mtime))}"
    except OSError:
        return f"{path}, with nothing in it yet"


def _check_portaudio() -> str:
    from ..engines.audio.devices import portaudio

    return str(portaudio().get_portaudio_version()[1]).partition(",")[0]


def _sample_peak(source: DeviceSource) -> float:
    frames = 0
    peak = 0.0
    for block in source.blocks():
        frames += len(block)
        peak = max(peak, float(abs(block).max(initial=0)))
        if frames > _SAMPLE_SECONDS * source.rate:
            break
    return peak


def _check_level(source: DeviceSource, peak: float) -> str:
    from ..engines.diagnostics.system import unmute_remedy
    from ..engines.dsp.levels import to_db

    if not peak:
        raise TonewireError(f"{source.name} gives exact silence, so it may be muted. {unmute_remedy()}")
    return f"{source.device.full_name}: {source.channels} in, {source.rate} Hz, peak {to_db(peak**2):.0f} dBFS"


def _check_midi(settings: MidiSettings) -> str:
    from ..engines.midi.ports import open_port

    if settings.enabled is False:
        return "off, as the config says"
    with closing(open_port(settings)) as port:
        return f"the port {port.name} opens on {port.api}"
