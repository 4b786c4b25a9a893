"""tonewire [FILE]: the terminal app, on a private engine."""

from __future__ import annotations

from contextlib import closing
from typing import Any

import click

from .options import engine_options, hearing_options, look_options, midi_options, source_options


@click.command(hidden=True)
@source_options
@click.option("--or-demo", is_flag=True, help="Play the demo if there is no input.")
@hearing_options
@midi_options
@engine_options
@look_options
def app(**flags: Any) -> int:
    """Open the terminal app."""
    from .given import check, complete
    from .private import PrivateHub

    # A server may be running from the same config, and has the log and the metrics.
    check(given := complete(flags) | {name: flags[name] for name in ("record", "log", "metrics")})
    with closing(PrivateHub(given)) as hub:
        from .screen import show  # while the engine loads

        gone = "The engine stopped. Start again, and run `tonewire doctor` if it goes on happening."
        return show(hub, given, gone, insists=bool(flags["path"] or flags["device"]))
