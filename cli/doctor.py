"""tonewire doctor"""

from __future__ import annotations

import os
from contextlib import closing
from typing import Any

import click

from ..engines.config.settings import MidiSettings
from ..engines.diagnostics.errors import TonewireError
from .options import config_option
from .output import table

_SAMPLE_SECONDS = 0.5


@click.command()
@click.option("--device", metavar="NAME", help="Check this input, not the usual one.")
@config_option
def doctor(**flags: Any) -> int:
    """Check the config, PortAudio, the input and MIDI, and say how to mend each."""
    from .config_file import config_path
    from .given import complete, midi_from

    given, rows = complete(flags | {"config": os.devnull}), []  # what is checked if the config cannot be read

    def config() -> str:
        given.update(complete(flags))
        return str(path) if (path := config_path(flags["config"])).exists() else "there is none, and none is needed"

    for part, check in (
        ("config", config),
        ("PortAudio", _portaudio),
        ("input", lambda: _input(given["device"], given["rate"])),
        ("MIDI", lambda: _midi(midi_from(given)) if given["midi"] is not False else "off, as the config says"),
    ):
        try:
            rows.append(("ok", part, check()))
        except TonewireError as error:
            repeated = rows and rows[-1][2] == str(error)
            rows.append(("FAIL", part, "Mend PortAudio first." if repeated else str(error)))
    table(rows, indent=0)
    return int(any(verdict != "ok" for verdict, _, _ in rows))


def _portaudio() -> str:
    from ..engines.audio.devices import portaudio

    return str(portaudio().get_portaudio_version()[1]).partition(",")[0]


def _input(device: str | None, rate: int | None) -> str:
    from ..engines.audio.devices import DeviceSource
    from ..engines.diagnostics.system import unmute_remedy
    from ..engines.dsp.levels import to_db

    frames, peak = 0, 0.0
    with closing(DeviceSource(device, rate)) as source:
        for block in source.blocks():
            frames, peak = frames + len(block), max(peak, float(abs(block).max(initial=0)))
            if frames > _SAMPLE_SECONDS * source.rate:
                break
    if not peak:
        raise TonewireError(f"{source.name} gives exact silence, so it may be muted. {unmute_remedy()}")
    return f"{source.name}: {source.channels} in, {source.rate} Hz, peak {to_db(peak**2):.0f} dBFS"


def _midi(settings: MidiSettings) -> str:
    from ..engines.midi.ports import open_port

    with closing(open_port(settings)) as port:
        return f"the port {port.name} opens on {port.api}"
