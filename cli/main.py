"""The `tonewire` command. Commands import what they need when they run, so that --help is instant."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterable

import click

from .. import __version__
from ..engines.errors import SettingError, TonewireError, unknown
from .app import app
from .devices import devices
from .doctor import doctor
from .evaluate import evaluate
from .listen import listen
from .output import complain
from .plugins import plugins
from .private import private_engine


class Commands(click.Group):
    """Whatever does not begin with a command is for the app."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        word = args[0] if args else ""
        if word not in (*self.commands, "-h", "--help", "--version"):
            if word.isalpha() and not os.path.exists(word):
                raise SettingError(unknown("file or command", word, self._shown()))
            args = ["app", *args]
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_commands(ctx, formatter)
        options = [*app.params, *self.get_params(ctx)]
        with formatter.section("Options"):
            formatter.write_dl([record for option in options if (record := option.get_help_record(ctx))])

    def _shown(self) -> Iterable[str]:
        return (name for name, command in self.commands.items() if not command.hidden)


@click.group(
    cls=Commands,
    commands=[app, listen, devices, plugins, doctor, evaluate, private_engine],
    subcommand_metavar="[FILE | COMMAND ...]",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="tonewire")
def commands() -> None:
    """Hear an instrument, see its notes and chords, and play them into a DAW as live MIDI.

    With no command, opens the terminal app on FILE, or on the default input.
    """


def main() -> None:
    # The matrices are small: more threads would only spin, and take time from the sound server.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        status = commands.main(prog_name="tonewire", standalone_mode=False)
    except click.ClickException as error:
        complain(f"{error.format_message()} See `tonewire --help`.")
        status = error.exit_code
    except TonewireError as error:
        complain(str(error))
        status = 2 if isinstance(error, SettingError) else 1
    except click.Abort:
        status = 130
    sys.exit(status)
