"""tonewire plugins"""

from __future__ import annotations

import inspect

import click

from .shared.output import print_error, print_table

_FLAGS = {"detector": "--detector", "filter": "--filter", "output": "--send", "format": "transcribe -o"}


@click.command()
def plugins() -> None:
    """List the detectors, filters, outputs and formats."""
    from ..engines.plugin_api.base import KINDS, PluginError
    from ..engines.plugin_api.failures import failure_warning
    from ..engines.plugin_api.option import options_of
    from ..plugins.registry import Registry, package_of

    registry = Registry()
    for clash in registry.clashes():
        print_error(clash)
    for kind, kind_name in KINDS.items():
        click.secho(f"{kind_name.title()}s, for {_FLAGS[kind_name]}\n", bold=True)
        for name in registry.names(kind):
            if not (entry := registry.entry(kind, name)):
                continue
            try:
                plugin = registry.load(kind, name)
            except PluginError as error:
                print_error(failure_warning(kind_name, name, error))
                continue
            package = package_of(entry)
            print_table([(name, "" if package == "tonewire" else f"(from {package})")])
            print_table([(line,) for line in inspect.cleandoc(plugin.__doc__ or "").splitlines() if line], indent=6)
            options = [(key, option) for key, option in options_of(plugin).items() if key != "bypass"]
            print_table(
                [(f"{key.rstrip('_')}={option.default}", option._allowed(), option.help) for key, option in options],
                indent=8,
            )
            click.echo()
