"""tonewire completion"""

from __future__ import annotations

import click


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"], case_sensitive=False))
def completion(shell: str) -> None:
    """Print a shell's script for completing commands and options."""
    from click.shell_completion import get_completion_class

    completion_class = get_completion_class(shell)
    root = click.get_current_context().find_root().command
    assert completion_class
    click.echo(completion_class(root, {}, "tonewire", "_TONEWIRE_COMPLETE").source())
