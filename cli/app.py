"""tonewire [FILE]: the terminal app, on a private engine."""

from __future__ import annotations

from contextlib import closing
from typing import Any

import click

from .shared.help import GroupedCommand
from .shared.options import analysis_options, engine_options, flags_for, source_options
from .shared.output import print_crash_log


@click.command(cls=GroupedCommand, hidden=True)
@source_options
@click.option("--or-demo", is_flag=True, help="Play the demo if there is no input.")
@analysis_options
@flags_for("midi")
@engine_options
@flags_for("display")
def app(**flags: Any) -> int:
    """Open the terminal app."""
    from ..engines.hub.private_hub import PrivateHub
    from .shared.loading import SERVE_ONLY_KEYS, load_config

    config = load_config(flags, ignored_keys=SERVE_ONLY_KEYS)
    with closing(PrivateHub(config.hub, print_crash_log)) as hub:
        from .shared.screen import run_app  # while the engine loads

        return run_app(
            hub,
            config,
            closed_message="The engine stopped. Start again, and run `tonewire doctor` if it goes on happening.",
            source_is_required=bool(flags["path"] or flags["device"]),
        )
