"""tonewire devices"""

from __future__ import annotations

import click

from ..engines.errors import TonewireError
from ..engines.system import input_remedy
from .output import complain, table


@click.command()
def devices() -> int:
    """List the audio inputs and the MIDI ports."""
    from ..engines.audio.devices import inputs
    from ..engines.midi.ports import steady_name, systems

    status = 0
    click.echo("Audio inputs, for --device")
    try:
        rows = [
            (
                found.index,
                found.name,
                found.system,
                f"{found.channels} in",
                f"{found.rate} Hz",
                "default" * found.default,
            )
            for found in inputs()
        ]
        table(rows or [(f"none. {input_remedy()}",)])
    except TonewireError as error:
        complain(str(error))
        status = 1
    click.echo("MIDI ports, for --midi-port")
    try:
        ports = [(steady_name(name), api) for api, names in systems().items() for name in names]
        table(ports or [("none, but tonewire can make its own",)])
    except TonewireError as error:
        table([(error,)])
    return status
