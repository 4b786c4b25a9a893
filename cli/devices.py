"""tonewire devices"""

from __future__ import annotations

import click

from ..engines.diagnostics.errors import TonewireError
from ..engines.diagnostics.system import HAS_VIRTUAL_PORTS, input_remedy, midi_remedy
from .shared.output import print_error, print_table


@click.command()
def devices() -> int:
    """List the audio inputs and outputs, and the MIDI ports."""
    from ..engines.audio.alsa import busy_devices
    from ..engines.audio.devices import listed
    from ..engines.midi.port_names import stable_port_name
    from ..engines.midi.ports import systems

    status = 0
    try:
        for kind, direction, flag, remedy in (
            ("input", "in", "--device", input_remedy()),
            ("output", "out", "--speaker and --monitor", ""),
        ):
            rows = [
                (
                    "" if device.node else device.index,
                    device.name,
                    device.system,
                    f"{device.channels} {direction}",
                    f"{device.rate} Hz",
                    "default" if device.default else "",
                )
                for device in listed(kind)
            ]
            rows += [
                ("", each.name, "ALSA", "", "", f"busy: {each.program or 'in use'}") for each in busy_devices(kind)
            ]
            click.echo(f"Audio {kind}s, for {flag}")
            print_table(rows or [(f"none. {remedy}",)])
    except TonewireError as error:
        print_error(str(error))
        status = 1
    click.echo("MIDI ports, for --midi-port")
    try:
        ports = [(stable_port_name(name), api) for api, names in systems().items() for name in names]
        print_table(
            ports or [("none, but tonewire can make its own" if HAS_VIRTUAL_PORTS else f"none. {midi_remedy()}",)]
        )
    except TonewireError as error:
        print_table([(error,)])
    return status
