"""The `tonewire` command. Commands import what they need when they run, so that --help is instant."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable

import click
from click.shell_completion import CompletionItem

from .. import __version__
from ..engines.diagnostics.error_log import (
    enable_debug,
    format_traceback,
    is_debugging,
    report_uncaught,
    report_unexpected,
)
from ..engines.diagnostics.errors import SettingError, TonewireError, unknown
from .app import app
from .attach import attach
from .completion import completion
from .config import config
from .devices import devices
from .doctor import doctor
from .evaluate import evaluate
from .listen import listen
from .measure import measure
from .plugins import plugins
from .private import (
    private_control,
    private_engine,
    private_hub,
    private_list,
    private_output,
    private_player,
    private_review,
    private_tunnel,
)
from .process import process
from .relay import relay
from .review import review
from .serve import serve
from .set import set_values
from .shared.help import write_options
from .shared.options import with_optional_values
from .shared.output import print_error
from .shared.streams import prepare_streams
from .shared.wildcards import expand_as_shell
from .status import status
from .transcribe import transcribe

_INTERRUPTED = 130  # as a shell reports SIGINT
_EXAMPLES = (
    ("tonewire --tuning guitar", "Tune a guitar."),
    ("tonewire --instrument guitar --poly", "Play its chords into a DAW."),
    ("tonewire transcribe memo.m4a -o memo.pdf", "Print a recording as a score."),
)
_EXAMPLE_COLUMNS = 40


class Commands(click.Group):
    """Sends a command line that does not begin with a command to the app."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args[:1] == ["--debug"]:  # it may come before the command, too
            enable_debug()
            args = args[1:]
        word = args[0] if args else ""
        if ctx.resilient_parsing and not args:  # the shell is completing the first word
            return super().parse_args(ctx, args)
        is_command = word in self.commands or (word.lower() in self.commands and not os.path.exists(word))
        if not is_command and word.lower() not in ("-h", "--help", "--version"):
            if word.isalpha() and not os.path.exists(word) and not ctx.resilient_parsing:
                raise SettingError(unknown("file or command", word, self._visible_commands()))
            if word == "--config" and args[2:3] and args[2] in self._visible_commands():
                raise SettingError(f"The command goes first: tonewire {args[2]} --config FILE")
            args = ["app", *args]
        if command := self.commands.get(args[0].lower()):
            args = with_optional_values(command, args)
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        items = app.shell_complete(click.Context(app), incomplete) + super().shell_complete(ctx, incomplete)
        return items or [CompletionItem(incomplete, type="file")]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_commands(ctx, formatter)
        write_options([*app.params, *self.get_params(ctx)], ctx, formatter)
        with formatter.section("Examples"):
            formatter.write_dl(_EXAMPLES, col_max=_EXAMPLE_COLUMNS)

    def _visible_commands(self) -> Iterable[str]:
        return (name for name, command in self.commands.items() if not command.hidden)


@click.group(
    cls=Commands,
    commands=[
        *(app, listen, transcribe, review, process, measure, serve, attach, set_values, status),
        *(devices, plugins, doctor, config, evaluate, completion),
        *(
            relay,
            private_hub,
            private_tunnel,
            private_engine,
            private_output,
            private_control,
            private_player,
            private_review,
            private_list,
        ),
    ],
    subcommand_metavar="[FILE | COMMAND ...]",
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 110,
        "token_normalize_func": str.lower,
    },
)
@click.version_option(__version__, prog_name="tonewire")
def commands() -> None:
    """Hear an instrument, see its notes and chords, and play them into a DAW as live MIDI.

    With no command, opens the terminal app on FILE, or on the default input.
    """


def _set_debug(context: click.Context, parameter: click.Parameter, value: bool) -> None:
    if value:
        enable_debug()


for _command in commands.commands.values():
    click.option(
        "--debug", is_flag=True, is_eager=True, expose_value=False, callback=_set_debug, help="Print tracebacks."
    )(_command)


def main() -> None:
    # The matrices are small: more threads would only spin, and take time from the sound server.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    prepare_streams()
    report_uncaught(print_error)
    arguments = expand_as_shell(commands, sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]
    sys.exit(run(arguments))


def run(arguments: list[str]) -> int:
    """Run a command line, and return the exit status. Any failure is printed as one line."""
    try:
        code = commands.main(arguments, prog_name="tonewire", standalone_mode=False)
    except click.ClickException as error:
        print_error(f"{error.format_message()} See `tonewire --help`.")
        code = error.exit_code
    except TonewireError as error:
        if is_debugging() and error.__cause__:
            click.echo(format_traceback(error), err=True, nl=False)
        print_error(str(error))
        code = 2 if isinstance(error, SettingError) else 1
    except click.Abort as abort:
        code = _INTERRUPTED
        if isinstance(abort.__cause__, EOFError):  # click takes that for the end of a prompt's input
            print_error(report_unexpected(abort.__cause__))
            code = 1
    except Exception as error:
        print_error(report_unexpected(error))
        code = 1
    return int(code or 0)
