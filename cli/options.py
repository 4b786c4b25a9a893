"""The options that commands share. Their defaults are in config.py, since the config file comes between."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from glob import glob
from typing import Any, TypeVar

import click
from click import option

from ..engines.config.settings import MIDI_APIS, RESPONSES, SAMPLE_FORMATS
from ..engines.theory.instruments import INSTRUMENTS, WRITTEN_ABOVE
from ..engines.theory.naming import LANGUAGES
from ..engines.theory.temperaments import TEMPERAMENTS
from ..engines.theory.tunings import TUNINGS

F = TypeVar("F", bound=Callable[..., Any])
FILE = click.Path(readable=False)  # the shell completes it; what is wrong with it is said in tonewire's own words


def _together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def one_of(names: Iterable[str] | Callable[[], Iterable[str]]) -> dict[str, Any]:
    """For the shell to complete."""
    return {
        "shell_complete": lambda _, __, begun: [
            x for x in (names() if callable(names) else names) if x.startswith(begun)
        ]
    }


def _plugins(group: str) -> Callable[[], Iterable[str]]:
    def names() -> Iterable[str]:
        from importlib.metadata import entry_points

        return sorted(entry_points(group=f"tonewire.{group}").names)

    return names


config_option = option("--config", type=FILE, metavar="FILE", help="Read this config file, not the usual one.")
force_option = option("--force", is_flag=True, help="Replace files that exist.")
socket_option = option("--socket", type=FILE, metavar="PATH", help="The server's socket.")
filter_option = option("--filter", "filters", multiple=True, metavar="SPEC", **one_of(_plugins("filters")),
                       help="A filter, as name:key=value,key=value. May be repeated, for a chain.")  # fmt: skip
written_option = option("--written-for", metavar="NAME", **one_of(WRITTEN_ABOVE),
                        help=f"Give notes as written for an instrument in: {', '.join(WRITTEN_ABOVE)}.")  # fmt: skip
source_options = _together(
    click.argument("path", type=FILE, metavar="[FILE]", required=False),
    option("--device", metavar="NAME", help="The input: its number, its name or part of it."),
    option("--demo", is_flag=True, help="Play a short made-up performance."),
    option("--rate", type=int, metavar="HZ", help="The rate of the device, or of raw samples when FILE is -."),
    option("--format", "sample_format", type=click.Choice(SAMPLE_FORMATS), metavar="FORMAT",
           help=f"Of raw samples: {', '.join(SAMPLE_FORMATS)}.  [default: s16le]"),
    option("--channels", type=int, metavar="N", help="How many channels raw samples have.  [default: 1]"),
)  # fmt: skip
hearing_options = _together(
    option("--channel", type=int, metavar="N", help="Hear only this input channel, counted from 1."),
    option("--gate", metavar="auto|DBFS", help="The level below which all is silence."),
    option("--a4", "a4_hz", type=float, metavar="HZ", help="The pitch of A4.  [default: 440]"),
    option("--poly/--no-poly", default=None, help="Hear several notes at once."),
    option(
        "--instrument", metavar="NAME", help=f"Keep to the ways of: {', '.join(INSTRUMENTS)}.", **one_of(INSTRUMENTS)
    ),
    option("--response", metavar="|".join(RESPONSES), help="Trade delay for certainty.", **one_of(RESPONSES)),
    option("--scale", metavar="SCALE", help='Snap notes to a scale, such as "D dorian".'),
    option("--detector", metavar="SPEC", help="name or name:key=value,key=value.", **one_of(_plugins("detectors"))),
    filter_option,
    config_option,
)
midi_options = _together(
    option("--midi/--no-midi", default=None, help="Send MIDI. The app and serve do unless told not to."),
    option("--midi-port", metavar="NAME", help="Send to this port, not to a virtual one named tonewire."),
    option("--midi-api", metavar="NAME", help=f"The MIDI system: {', '.join(MIDI_APIS)}.", **one_of(MIDI_APIS)),
    option("--midi-channel", type=int, metavar="N", help="From 1 to 16.  [default: 1]"),
    option("--transpose", type=int, metavar="SEMITONES", help="Move the notes that are sent as MIDI."),
    option("--bend/--no-bend", default=None, help="Follow the pitch with the pitch wheel."),
    option("--bend-range", type=int, metavar="SEMITONES", help="The wheel's range.  [default: 2; 48 with --mpe]"),
    option("--mpe/--no-mpe", default=None, help="Hear several notes, and give each its own channel and bend."),
)
engine_options = _together(
    option(
        "--monitor", is_flag=False, flag_value="", metavar="[DEVICE]", help="Play the filtered sound. Use headphones."
    ),
    option("--speaker", metavar="NAME", help="The output for monitoring and the reference tone."),
    option("--takes", type=FILE, metavar="DIR", help="Where takes go.  [default: tonewire, in your music folder]"),
    option("--record", type=FILE, metavar="DIR", help="Keep a take there whenever someone plays."),
    option("--log", type=FILE, metavar="FILE", help="Write notes, chords and alerts there, as rotated JSON lines."),
    option("--metrics", metavar="[ADDRESS:]PORT", help="Serve Prometheus metrics, on loopback unless told where."),
)
look_options = _together(
    option("--tuning", metavar="NAME", help='Open the tuner on these strings: guitar, drop-d, "D2 A2 D3"...',
           **one_of(TUNINGS)),
    option("--capo", type=int, metavar="FRET", help="From 0 to 12."),
    option("--temperament", metavar="NAME", help=f"{', '.join(TEMPERAMENTS)}, or a .scl file.",
           **one_of(lambda: [*TEMPERAMENTS, *glob("*.scl")])),
    option("--tonic", metavar="NOTE", help="What the temperament is built on.  [default: C]"),
    option("--names", metavar="|".join(LANGUAGES), help="How notes are named.", **one_of(LANGUAGES)),
    option("--accidentals", metavar="sharps|flats", help="How black keys are named.", **one_of(("sharps", "flats"))),
    written_option,
    option("--theme", metavar="NAME", help="dark, light, high-contrast, colour-blind, 16-colours, or a file.",
           **one_of(("dark", "light", "high-contrast", "colour-blind", "16-colours"))),
    option("--ascii/--no-ascii", default=None, help="Draw with ASCII alone."),
    option("--low-bandwidth/--no-low-bandwidth", default=None, help="Draw at most 15 kB a second."),
)  # fmt: skip
