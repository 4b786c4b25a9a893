"""tonewire set"""

from __future__ import annotations

import sys
from contextlib import ExitStack, closing
from typing import Any

import click

from ..engines.config.config_file import canonical_key
from ..engines.config.schema import SETTINGS
from ..engines.diagnostics.errors import SettingError, TonewireError
from ..engines.protocol.status import Status, Stopped
from .shared.options import config_option, flag_for, ssh_options


@click.command("set")
@click.argument("pairs", metavar="KEY=VALUE...", nargs=-1, required=True)
@click.option("--part", metavar="NAME", help="Change only this part.  [default: all]")
@flag_for("socket")
@ssh_options
@config_option
def set_values(
    pairs: tuple[str, ...],
    part: str | None,
    socket: str | None,
    host: str | None,
    remote_command: str,
    config: str | None,
) -> None:
    """Change a running `serve`, as in: set preset=lead.

    The keys are the config file's. If one is refused, nothing changes.
    """
    from ..engines.config.config_file import configured_socket
    from ..engines.hub.sockets import connect, socket_path, stopped_message
    from ..engines.hub.ssh import Remote
    from ..engines.hub.tunnel import TunnelProcess
    from ..engines.protocol.link import Link
    from ..engines.protocol.parts import Reply, SetValues

    request = SetValues(values=_values(pairs), part=part)
    with ExitStack() as stack:
        if host is None:
            path = socket_path(socket or configured_socket(config))
            link, closed_message = Link(stack.enter_context(connect(path))), stopped_message(path)
            link.request(request)
        else:
            remote = Remote(host=host, command=remote_command, socket=socket, requests=(request.to_json(),))
            tunnel = stack.enter_context(closing(TunnelProcess(remote, sys.stderr.buffer)))
            link, closed_message = Link(tunnel.connection), f"The link to {host} closed."
        stack.callback(link.disconnect)
        for event in link.events():
            if isinstance(event, Stopped) and event.refused:
                event.raise_problem()
            if isinstance(event, Status) and event.parts is None:
                raise TonewireError("This server is too old for `tonewire set`. Update tonewire there.")
            if isinstance(event, Reply) and event.id == request.id:
                if event.problem:
                    raise SettingError(event.problem)
                return
    raise TonewireError(closed_message)


def _values(pairs: tuple[str, ...]) -> dict[str, Any]:
    """The key of a list, which is `filters`, is given once for each item."""
    values: dict[str, Any] = {}
    for pair in pairs:
        written, equals, text = pair.partition("=")
        if not equals:
            raise SettingError(f"Cannot read {pair!r}. Write it as KEY=VALUE, such as preset=lead.")
        key = canonical_key(written.strip())
        is_list = key in SETTINGS and SETTINGS[key].is_list
        values[key] = [*values.get(key, ()), *filter(None, [text])] if is_list else text.strip()
    return values
