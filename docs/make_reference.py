"""Writes the reference pages that the declarations hold: python -m docs.make_reference"""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from tonewire.cli.main import commands
from tonewire.engines.config.schema import SETTINGS
from tonewire.tui.keys import KEYS, TAKE_VIEW

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Made by python -m docs.make_reference -->"


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def options_page() -> str:
    takers: dict[tuple[str, str, str], list[str]] = {}
    for name, command in commands.commands.items():
        if command.hidden and name != "app":
            continue
        for option in command.params:
            if isinstance(option, click.Option) and (record := option.get_help_record(click.Context(command))):
                setting = SETTINGS.get(option.name or "")
                key = f"`{setting.key}`" if setting and record[1].startswith(setting.help) else ""
                takers.setdefault((record[0], key, " ".join(record[1].split())), []).append(name)
    rows = [
        (f"`{flag}`", key, text, "all" if flag == "--debug" else ", ".join(names))
        for (flag, key, text), names in takers.items()
    ]
    lead = "Each option, with its key in the [config file](config.md). [Commands](commands.md) explains the main ones."
    return f"# Options\n\n{NOTICE}\n\n{lead}\n\n" + table(("Option", "Key", "Does", "Commands"), rows)


def keys_page() -> str:
    lead = "The name is that under which the config's [`keys`](config.md) rebinds one. Ctrl-C always quits."
    page = f"# Keys\n\n{NOTICE}\n\n{lead} [The editor](editor.md) has its own.\n"
    for views in dict.fromkeys(key.views for key in KEYS if key.views != (TAKE_VIEW,)):
        rows = [(f"`{key.default}`", f"`{key.name}`", key.help) for key in KEYS if key.views == views]
        page += f"\n## On {', '.join(views) or 'every screen'}\n\n" + table(("Key", "Name", "Does"), rows)
    return page


PAGES = {"options.md": options_page, "keys.md": keys_page}

if __name__ == "__main__":
    for file_name, make in PAGES.items():
        (FOLDER / file_name).write_text(make(), encoding="utf-8")
