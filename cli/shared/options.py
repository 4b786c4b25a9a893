"""The options that commands share. A setting's flag is made from its declaration."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import click

from ...engines.config.declaration import Group, Setting
from ...engines.config.schema import SETTINGS
from ...engines.config.settings import SAMPLE_FORMATS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(readable=False)  # the shell completes it; what is wrong with it is said in tonewire's own words


def completer(names: Callable[[], Iterable[str]]) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    """Return a `shell_complete` callback that offers `names`."""
    return lambda context, parameter, prefix: [name for name in names() if name.lower().startswith(prefix.lower())]


def flag_for(key: str) -> Decorator:
    """Return the option of a setting. It is None unless it is given, since the config file comes before the default."""
    setting = SETTINGS[key]
    assert setting.flag
    if setting.value_type is bool:
        negation = f"--no-{setting.flag.removeprefix('--')}"
        return click.option(f"{setting.flag}/{negation}", key, default=None, help=setting.help)
    names = setting.suggestions or (lambda: setting.choices)
    optional_value: dict[str, Any] = {"is_flag": False, "flag_value": setting.flag_value} if setting.flag_value else {}
    return click.option(
        setting.flag,
        key,
        type=_click_type(setting),
        multiple=setting.is_list,
        metavar=setting.metavar,
        help=_help_text(setting),
        shell_complete=completer(names) if setting.suggestions or setting.choices else None,
        **optional_value,
    )


def with_optional_values(command: click.Command, arguments: list[str]) -> list[str]:
    """Write out an option's optional value where a file follows, as in `--expression a.wav`. click would take that."""
    written_out = {
        name: f"{name}={option.flag_value}"
        for option in command.params
        if isinstance(option, click.Option) and not option.is_flag and isinstance(option.flag_value, str)
        for name in option.opts
    }
    return [
        written_out[word.lower()] if word.lower() in written_out and _is_clearly_a_file(following) else word
        for word, following in pairwise([*arguments, ""])
    ]


def _is_clearly_a_file(word: str) -> bool:
    """A plain word, such as `breath`, stays a value even if a folder has that name."""
    return word == "-" or (os.path.exists(word) and not word.replace("-", "").isalnum())


def _click_type(setting: Setting) -> Any:
    if setting.path == "always":
        return FILE
    return str if setting.is_list or setting.written_type else setting.value_type


def _help_text(setting: Setting) -> str:
    notes = [setting.range_text, ", ".join(setting.choices)]
    if setting.default_help:
        notes.append(f"default: {setting.default_help}")
    elif isinstance(setting.default, int | float):
        notes.append(f"default: {setting.default:g}")
    elif isinstance(setting.default, str):
        notes.append(f"default: {setting.default}")
    details = "; ".join(filter(None, notes))
    return f"{setting.help}  [{details}]" if details else setting.help


def _combined(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def flags_for(group: Group, *, without: str = "") -> Decorator:
    """Return the options of a group of settings."""
    keys = [key for key, setting in SETTINGS.items() if setting.group == group and setting.flag and key != without]
    return _combined(*map(flag_for, keys))


config_option = click.option("--config", type=FILE, metavar="FILE", help="Read this config file, not the usual one.")
force_option = click.option("--force", is_flag=True, help="Replace files that exist.")
source_options = _combined(
    click.argument("path", type=FILE, metavar="[FILE]", required=False),
    flags_for("source"),
    click.option("--demo", is_flag=True, help="Play a short synthesised performance."),
    click.option(
        "--format",
        "sample_format",
        type=click.Choice(SAMPLE_FORMATS, case_sensitive=False),
        metavar="FORMAT",
        help=f"Of raw samples: {', '.join(SAMPLE_FORMATS)}.  [default: s16le]",
    ),
    click.option("--channels", type=int, metavar="N", help="How many channels raw samples have.  [default: 1]"),
)
analysis_options = _combined(
    flags_for("analysis"),
    click.option("--no-filter", "--no-filters", "no_filter", is_flag=True, help="Leave out the config file's filters."),
    config_option,
)
part_options = _combined(
    click.option(
        "--part",
        "part_specs",
        multiple=True,
        metavar="SPEC",
        help="A player, as name:channel=1,key=value. May be repeated.",
    ),
    click.option("--no-parts", is_flag=True, help="Leave out the config file's parts."),
)
engine_options = _combined(
    part_options,
    click.option(
        "--monitor", is_flag=False, flag_value="", metavar="[DEVICE]", help="Play the filtered sound. Use headphones."
    ),
    flags_for("output"),
    flags_for("server", without="socket"),
)
ssh_options = _combined(
    click.option("--ssh", "host", metavar="HOST", help="The server is on HOST."),
    click.option("--remote-command", default="tonewire", metavar="PATH", help="Where tonewire is on HOST."),
)
