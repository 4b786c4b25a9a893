"""tonewire devices"""

from __future__ import annotations

import click

from ..engines.diagnostics.errors import TonewireError
from ..engines.diagnostics.system import input_remedy
from .output import complain, table


@click.command()
def devices() -> int:
    """List the audio inputs and outputs, and the MIDI ports."""
    from ..engines.audio.devices import listed
    from ..engines.midi.ports import steady_name, systems

    status = 0
    try:
        for kind, flag, remedy in (("input", "--device", input_remedy()), ("output", "--speaker and --monitor", "")):
            rows = [
                (
                    each.index,
                    each.name,
                    each.system,
                    f"{each.channels} {kind[:-3]}",
                    f"{each.rate} Hz",
                    "default" * each.default,
                )
                for each in listed(kind)
            ]
            click.echo(f"Audio {kind}s, for {flag}")
            table(rows or [(f"none. {remedy}",)])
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
