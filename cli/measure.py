"""tonewire measure"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import option

from ..engines.config.settings import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS
from ..engines.diagnostics.errors import SettingError, check_range
from ..engines.processes.signals import interrupt_on_signals
from ..engines.storage.outputs import check_free
from .options import FILE, force_option
from .output import complain, table

if TYPE_CHECKING:
    from ..engines.dsp.arrays import Floats
    from ..engines.rooms.sweep import Measurement

_USUAL_RATE = 48000
_LONGEST_RECORDING_SECONDS = 180
_ROUND_TRIP_SECONDS = 0.7


@click.command()
@option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    type=click.Path(path_type=Path),
    help="The file to write: a .wav keeps it exactly.",
)
@option("--device", metavar="NAME", help="The input: its number, its name or part of it.")
@option("--channel", type=int, metavar="N", help="The microphone's channel.  [default: the loudest; all of a file's]")
@option("--speaker", metavar="NAME", help="The output that plays the sweep.")
@option("--rate", type=int, metavar="HZ", help="The rate of the devices, or of --sweep's file.")
@option("--seconds", type=float, default=8.0, metavar="N", help="The sweep's length.  [default: 8]")
@option("--length", type=float, default=3.0, metavar="SECONDS", help="The response's length.  [default: 3]")
@option("--sweep", is_flag=True, help="Only write the sweep, to play and record elsewhere.")
@option("--recording", type=FILE, metavar="FILE", help="Take the response from a recording of that sweep.")
@option("--blend", type=FILE, multiple=True, metavar="FILE", help="Align and blend responses. Give it once for each.")
@force_option
def measure(output: Path, seconds: float, length: float, force: bool, **given: Any) -> None:
    """Measure a room's impulse response.

    Plays a sweep at -12 dBFS, and records it.
    """
    check_range("The sweep's length", seconds, 1, 60, "seconds")
    check_range("The response's length", length, 0.05, 60, "seconds")
    check_range("The rate", _USUAL_RATE if given["rate"] is None else given["rate"], LOWEST_RATE, HIGHEST_RATE, "Hz")
    check_range("The input channel", 1 if given["channel"] is None else given["channel"], 1, MOST_CHANNELS)
    if given["sweep"] + bool(given["recording"]) + bool(given["blend"]) > 1:
        raise SettingError("--sweep, --recording and --blend are three jobs. Give one.")
    import numpy as np

    from ..engines.audio.writing import AudioWriter, check_suffix
    from ..engines.rooms.responses import blended
    from ..engines.rooms.sweep import sweep

    check_suffix(output)
    check_free(output, force=force, inputs=map(Path, filter(None, [given["recording"], *given["blend"]])))
    interrupt_on_signals()
    measured = None
    if given["sweep"]:
        rate = given["rate"] or _USUAL_RATE
        sound = np.pad(sweep(seconds, rate), (0, round(length * rate)))[:, None]
    elif given["blend"]:
        sound, rate = blended(given["blend"])
    else:
        measured = _measure(seconds, length, **given)
        sound, rate = measured.response, measured.rate
    writer = AudioWriter(output, rate, sound.shape[1], like="PCM_16" if given["sweep"] else "FLOAT")
    writer.write(
        np.array_split(sound, len(sound) // 8192 + 1),
        force=force,
        normalize=abs(sound).max() > 1 and not writer.keeps_overs,
    )
    if not given["sweep"]:
        _report(sound, rate, measured, elsewhere=bool(given["recording"]))


def _measure(seconds: float, length: float, *, recording: str | None, channel: int | None, **given: Any) -> Measurement:
    from ..engines.audio.duplex import play_and_record
    from ..engines.config.settings import Settings
    from ..engines.rooms.responses import read_short
    from ..engines.rooms.sweep import DECAY_SECONDS, check_sweep_length, deconvolve, sweep

    if recording:
        heard, rate = read_short(recording, _LONGEST_RECORDING_SECONDS, "a recorded sweep")
        check_sweep_length(heard, seconds, rate)
    else:
        after = max(length, DECAY_SECONDS) + _ROUND_TRIP_SECONDS
        complain(f"Playing a sweep. Keep still for {seconds + after:.0f} s.")
        heard, rate, dropped = play_and_record(
            lambda rate: sweep(seconds, rate), after, given["device"], given["speaker"], given["rate"], channel
        )
        if dropped:
            complain("The sound dropped out during the sweep. Measure again if the response looks wrong.")
    Settings(channel=channel).check_channel(heard.shape[1])
    if channel or not recording:
        heard = heard[:, [channel - 1 if channel else heard.var(axis=0).argmax()]]
    if abs(heard).max() >= 0.999:
        complain("The recording reaches full scale. If it clipped, turn the input down and measure again.")
    measured = deconvolve(heard, seconds, rate, length)
    if (kept := len(measured.response) / rate) < length:
        complain(
            f"The recording ends early, so the response is {kept:.2f} s long. If its decay is cut, record for longer."
        )
    return measured


def _report(response: Floats, rate: int, measured: Measurement | None, *, elsewhere: bool) -> None:
    from ..engines.rooms.responses import decay_seconds, loudest_channel
    from .plots import response_plots

    decay = measured.decay_seconds if measured else decay_seconds(response, rate)
    rows = [("decay time", f"{decay:.2f} s to fall 60 dB" if decay else "too short to tell")]
    if measured:
        rows.insert(0, ("sweep begins at" if elsewhere else "round trip", f"{1000 * measured.delay_seconds:.1f} ms"))
        rows.append(("signal to noise", f"{measured.signal_to_noise_db:.0f} dB"))
    table(rows, indent=0)
    click.echo("\n".join(response_plots(loudest_channel(response), rate)))
