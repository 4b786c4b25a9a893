"""tonewire attach"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

import click

from ..engines.config.schema import SETTINGS
from ..engines.diagnostics.errors import SettingError
from .shared.help import GroupedCommand
from .shared.options import config_option, flag_for, flags_for, ssh_options
from .shared.output import print_crash_log

if TYPE_CHECKING:
    from ..engines.config.resolution import Config
    from ..engines.protocol.link import HubLink


@click.command(cls=GroupedCommand)
@flag_for("socket")
@ssh_options
@click.option("--json", "as_json", is_flag=True, help="Print its events as `listen --json` does, with no screen.")
@flags_for("midi")
@flag_for("send")
@flag_for("takes")
@flag_for("speaker")
@flags_for("display")
@config_option
def attach(host: str | None, remote_command: str, as_json: bool, **flags: Any) -> int:
    """Open the app on a running `serve`. Leaving does not stop it.

    With --ssh, its notes are played as MIDI on this machine.
    """
    from socket import gethostname

    from ..engines.hub.private_hub import PrivateHub
    from ..engines.hub.sockets import connect, socket_path, stopped_message
    from ..engines.hub.ssh import Remote
    from ..engines.protocol.link import Link
    from ..engines.protocol.requests import ChangeSettings
    from .shared.loading import SERVE_ONLY_KEYS, load_config

    if as_json and host and flags["midi"] is None:  # as for `listen`, it takes a flag
        flags["midi"] = flags["midi_port"] is not None
    # A server on this machine sends to the config file's outputs already.
    config = load_config(flags, ignored_keys=SERVE_ONLY_KEYS if host else (*SERVE_ONLY_KEYS, "send"))
    if host is None:
        if any(entry.origin == "flag" and SETTINGS[key].group == "midi" for key, entry in config.entries.items()):
            raise SettingError("Without --ssh, MIDI is the server's. Give its options to `tonewire serve`.")
        path = socket_path(config.hub.server.socket)
        with connect(path) as connection, ExitStack() as stack:
            link: HubLink = Link(connection)
            if config.hub.server.send:
                link = stack.enter_context(closing(PrivateHub(config.hub, print_crash_log, remote=connection)))
            return _follow(link, config, as_json, closed_message=stopped_message(path), attached_to=gethostname())
    requests = tuple(ChangeSettings(changes=changes).to_json() for changes in _changes_for_box(config))
    remote = Remote(host=host, command=remote_command, socket=flags["socket"], requests=requests)
    with closing(PrivateHub(config.hub, print_crash_log, remote=remote)) as hub:
        closed_message = f"The link to {host} closed."
        return _follow(
            hub, config, as_json, closed_message=closed_message, attached_to=remote.host_name, remote_host=host
        )


def _follow(link: HubLink, config: Config, as_json: bool, *, closed_message: str, **place: Any) -> int:
    if as_json:
        from .shared.feed import print_feed

        return print_feed(link, closed_message)
    from .shared.screen import run_app

    return run_app(link, config, closed_message=closed_message, **place)


def _changes_for_box(config: Config) -> Iterator[dict[str, Any]]:
    """Yield what the box must detect for this end's MIDI: apart, since an older box refuses what it does not know."""
    if config.midi.mpe:
        yield {"bend": True, "poly": True}
    elif config.settings.bend:
        yield {"bend": True}
    if config.settings.bend_range:
        yield {"bend_range": config.settings.bend_range}
    if config.midi.expression:
        yield {"expression": True}
