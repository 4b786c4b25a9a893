"""Lays out the options of --help by job, with the common ones first."""

from __future__ import annotations

from collections.abc import Iterable

import click

from ...engines.config.schema import SETTINGS

_COMMON, _OTHER = "Common options", "Other"
_TITLES = {
    "source": "Input",
    "analysis": "Detection",
    "midi": "MIDI",
    "band": "Parts, presets and pedals",
    "tuner": "Tuner",
    "output": "Takes, monitoring and the metronome",
    "server": "Outputs, log and metrics",
    "display": "Screen",
}
_COMMON_NAMES = ("device", "instrument", "poly", "tuning", "midi_port", "demo", "as_json")
# The options that are no setting, or whose setting is declared in another group.
_NAMES_BY_GROUP = {
    "source": ("sample_format", "channels", "or_demo", "channel", "realtime"),
    "analysis": ("no_filter",),
    "band": ("part_specs", "no_parts", "preset", "control_port"),
    "tuner": ("a4", "capo", "temperament", "tonic", "tuner_mutes"),
    "output": ("monitor",),
    "server": ("host", "remote_command"),
}
_GROUPS = {key: setting.group for key, setting in SETTINGS.items()} | {
    name: group for group, names in _NAMES_BY_GROUP.items() for name in names
}


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_options(self.get_params(ctx), ctx, formatter)


def write_options(parameters: Iterable[click.Parameter], ctx: click.Context, formatter: click.HelpFormatter) -> None:
    sections: dict[str, list[tuple[str, str]]] = {title: [] for title in (_COMMON, *_TITLES.values(), _OTHER)}
    for parameter in parameters:
        if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
            title = _COMMON if parameter.name in _COMMON_NAMES else _TITLES.get(_GROUPS.get(parameter.name or "", ""))
            sections[title or _OTHER].append(record)
    for title, records in sections.items():
        if records:
            with formatter.section(title):
                formatter.write_dl(records)
