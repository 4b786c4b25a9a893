"""tonewire measure"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click
from click import option

from ..engines.config.schema import SETTINGS
from ..engines.config.settings import Settings
from ..engines.diagnostics.errors import SettingError, check_range
from ..engines.processes.signals import interrupt_on_signals
from ..engines.storage.outputs import check_output_path
from .shared.options import FILE, flag_for, force_option
from .shared.output import print_error, print_table

if TYPE_CHECKING:
    from ..engines.audio.sweep import Measurement
    from ..engines.dsp.arrays import Floats

_DEFAULT_RATE = 48000
_BLOCK_FRAMES = 8192
_FULL_SCALE = 0.999
_SHORTEST_RESPONSE_SECONDS = 0.05
_LONGEST_SECONDS = 60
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
@flag_for("device")
@option("--channel", type=int, metavar="N", help="The microphone's channel.  [default: the loudest; all of a file's]")
@option("--speaker", metavar="NAME", help="The output that plays the sweep.")
@option("--rate", type=int, metavar="HZ", help="The rate of the devices, or of --sweep's file.")
@option("--seconds", type=float, default=8.0, metavar="N", help="The sweep's length.  [default: 8]")
@option("--length", type=float, default=3.0, metavar="SECONDS", help="The response's length.  [default: 3]")
@option("--sweep", "sweep_only", is_flag=True, help="Only write the sweep, to play and record elsewhere.")
@option("--recording", type=FILE, metavar="FILE", help="Take the response from a recording of that sweep.")
@option("--blend", type=FILE, multiple=True, metavar="FILE", help="Align and blend responses. Give it once for each.")
@force_option
def measure(
    *,
    output: Path,
    device: str | None,
    channel: int | None,
    speaker: str | None,
    rate: int | None,
    seconds: float,
    length: float,
    sweep_only: bool,
    recording: str | None,
    blend: tuple[str, ...],
    force: bool,
) -> None:
    """Measure a room's impulse response.

    Plays a sweep at -12 dBFS, and records it.
    """
    check_range("The sweep's length", seconds, 1, _LONGEST_SECONDS, "seconds")
    check_range("The response's length", length, _SHORTEST_RESPONSE_SECONDS, _LONGEST_SECONDS, "seconds")
    SETTINGS["rate"].check(rate)
    SETTINGS["channel"].check(channel)
    if [sweep_only, bool(recording), bool(blend)].count(True) > 1:
        raise SettingError("--sweep, --recording and --blend are three jobs. Give one.")
    import numpy as np

    from ..engines.audio.impulse_responses import blended
    from ..engines.audio.sweep import sweep
    from ..engines.audio.writing import AudioWriter, check_suffix

    check_suffix(output)
    check_output_path(output, force=force, inputs=[Path(path) for path in (recording, *blend) if path])
    interrupt_on_signals()
    measured = None
    if sweep_only:
        rate = rate or _DEFAULT_RATE
        sound = np.pad(sweep(seconds, rate), (0, round(length * rate)))[:, None]
    elif blend:
        sound, rate = blended(blend)
    else:
        if recording:
            recorded, rate = _read_sweep(recording, seconds)
        else:
            recorded, rate = _record_sweep(seconds, length, device=device, speaker=speaker, rate=rate, channel=channel)
        Settings(channel=channel).check_channel(recorded.shape[1])
        if channel:
            recorded = recorded[:, [channel - 1]]
        elif not recording:
            recorded = recorded[:, [recorded.var(axis=0).argmax()]]
        measured = _deconvolve(recorded, rate, seconds, length)
        sound, rate = measured.response, measured.rate
    writer = AudioWriter(output, rate, sound.shape[1], like="PCM_16" if sweep_only else "FLOAT")
    writer.write(
        np.array_split(sound, len(sound) // _BLOCK_FRAMES + 1),
        force=force,
        normalize=abs(sound).max() > 1 and not writer.keeps_overs,
    )
    if not sweep_only:
        _report(sound, rate, measured, from_file=bool(recording))


def _read_sweep(path: str, sweep_seconds: float) -> tuple[Floats, int]:
    """Return a recorded sweep, of shape (frames, channels), and its rate."""
    from ..engines.audio.impulse_responses import read_short
    from ..engines.audio.sweep import check_sweep_length

    recorded, rate = read_short(path, _LONGEST_RECORDING_SECONDS, "a recorded sweep")
    check_sweep_length(recorded, sweep_seconds, rate)
    return recorded, rate


def _record_sweep(
    sweep_seconds: float,
    response_seconds: float,
    *,
    device: str | None,
    speaker: str | None,
    rate: int | None,
    channel: int | None,
) -> tuple[Floats, int]:
    """Play a sweep, and return its recording, of shape (frames, channels), and the rate."""
    from ..engines.audio.duplex import play_and_record
    from ..engines.audio.sweep import DECAY_SECONDS, sweep

    tail_seconds = max(response_seconds, DECAY_SECONDS) + _ROUND_TRIP_SECONDS
    print_error(f"Playing a sweep. Keep still for {sweep_seconds + tail_seconds:.0f} s.")
    recorded, rate, dropped = play_and_record(
        lambda rate: sweep(sweep_seconds, rate), tail_seconds, device, speaker, rate, channel
    )
    if dropped:
        print_error("The sound dropped out during the sweep. Measure again if the response looks wrong.")
    return recorded, rate


def _deconvolve(recorded: Floats, rate: int, sweep_seconds: float, response_seconds: float) -> Measurement:
    """Deconvolve a recorded sweep, with a warning if it clipped or ends early."""
    from ..engines.audio.sweep import deconvolve

    if abs(recorded).max() >= _FULL_SCALE:
        print_error("The recording reaches full scale. If it clipped, turn the input down and measure again.")
    measured = deconvolve(recorded, sweep_seconds, rate, response_seconds)
    if (kept := len(measured.response) / rate) < response_seconds:
        print_error(
            f"The recording ends early, so the response is {kept:.2f} s long. If its decay is cut, record for longer."
        )
    return measured


def _report(response: Floats, rate: int, measured: Measurement | None, *, from_file: bool) -> None:
    from ..engines.audio.impulse_responses import decay_seconds, loudest_channel
    from .shared.plots import response_plots

    decay = measured.decay_seconds if measured else decay_seconds(response, rate)
    rows = [("decay time", f"{decay:.2f} s to fall 60 dB" if decay else "too short to tell")]
    if measured:
        rows.insert(0, ("sweep begins at" if from_file else "round trip", f"{1000 * measured.delay_seconds:.1f} ms"))
        rows.append(("signal to noise", f"{measured.signal_to_noise_db:.0f} dB"))
    print_table(rows, indent=0)
    click.echo("\n".join(response_plots(loudest_channel(response), rate)))
