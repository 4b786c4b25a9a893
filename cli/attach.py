"""tonewire attach"""

from __future__ import annotations

from contextlib import closing
from typing import Any

import click

from ..engines.config.schema import SETTINGS
from ..engines.diagnostics.errors import SettingError
from .shared.options import config_option, flag_for, flags_for
from .shared.output import SERVER_STOPPED, print_crash_log


@click.command()
@flag_for("socket")
@click.option("--ssh", "host", metavar="HOST", help="Attach to the server on HOST, and play its notes as MIDI here.")
@click.option("--remote-command", default="tonewire", metavar="PATH", help="Where tonewire is on HOST.")
@flags_for("midi")
@flags_for("display")
@config_option
def attach(host: str | None, remote_command: str, **flags: Any) -> int:
    """Open the app on a running `serve`. Leaving does not stop it."""
    from ..engines.hub.private_hub import PrivateHub
    from ..engines.hub.sockets import connect, socket_path
    from ..engines.hub.ssh import ssh_tunnel
    from ..engines.protocol.link import Link
    from ..engines.protocol.requests import ChangeSettings
    from .shared.loading import SERVE_ONLY_KEYS, load_config
    from .shared.screen import run_app

    config = load_config(flags, ignored_keys=SERVE_ONLY_KEYS)
    if host is None:
        if any(entry.origin == "flag" and SETTINGS[key].group == "midi" for key, entry in config.entries.items()):
            raise SettingError("Without --ssh, MIDI is the server's. Give its options to `tonewire serve`.")
        with connect(socket_path(config.hub.server.socket)) as connection:
            return run_app(Link(connection), config, closed_message=SERVER_STOPPED, attached=True)
    with (
        ssh_tunnel(host, remote_command=remote_command, remote_socket=flags["socket"]) as tunnel,
        closing(PrivateHub(config.hub, print_crash_log, remote_descriptor=tunnel.fileno())) as hub,
    ):
        # The box must detect what this end is to send.
        if config.hub.midi.mpe:
            hub.request(ChangeSettings(changes={"bend": True, "poly": True}))
        elif config.settings.bend:
            hub.request(ChangeSettings(changes={"bend": True}))
        if config.settings.bend_range:  # apart, since a box of the first release refuses this one
            hub.request(ChangeSettings(changes={"bend_range": config.settings.bend_range}))
        return run_app(hub, config, closed_message=f"The link to {host} closed.", attached=True, remote_host=host)
