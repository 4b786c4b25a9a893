"""tonewire config"""

from __future__ import annotations

import json
from typing import Any

import click

from ..engines.diagnostics.text import printable
from .options import engine_options, hearing_options, look_options, midi_options, socket_option
from .output import table


@click.command()
@click.option("--device", metavar="NAME", help="The input: its number, its name or part of it.")
@click.option("--rate", type=int, metavar="HZ", help="The rate of the device.")
@hearing_options
@midi_options
@engine_options
@look_options
@socket_option
def config(**given: Any) -> None:
    """Show the settings in force, and where each came from."""
    from ..plugins.registry import Registry
    from .config_file import KEYS, config_path
    from .given import check, complete, flags_in, from_file, settings_from

    path, flags, in_file, values = config_path(given["config"]), flags_in(given), from_file(given), complete(given)
    check(values)
    Registry().check(settings_from(values))
    click.echo(printable(f"The config file is {path}{'' if path.exists() else ', which does not exist yet'}."))
    rows = []
    for name, key in KEYS.items():
        origin = "flag" if name in flags else "file" if name in in_file and in_file[name] == values[name] else "default"
        entries = (
            values[name].items() if key.kind is dict else [("", key.nothing if values[name] is None else values[name])]
        )
        rows += [
            (f"{key.name}.{each}".rstrip("."), origin, json.dumps(value, ensure_ascii=False)) for each, value in entries
        ]
    table(rows, indent=0)
