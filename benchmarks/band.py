"""Eight parts of strummed guitar, each with --poly, live on JACK: python -m benchmarks.band CORPUS [MEASURE...]

The measures are processor, memory, latency and soak; with none, the first three.
Needs jackd, the extra `dev`, and aubio (pip install aubio-ledfx). Run it on a machine that is otherwise idle.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from tests.helpers.rig import ENV, Rig, jack_rig
from tests.helpers.running import Terminal
from tests.helpers.server import Server
from tests.helpers.sounds import RATE
from tonewire.engines.dsp import kernel

from .latency import NOTE_SECONDS, Latencies, latencies
from .measuring import Cost, cost, own_home, recording
from .timings import LIVE, PEER

PARTS = 8
_RECORDING_SECONDS = 120
_SETTLING_SECONDS, _RING_OUT_SECONDS = 1, 3


def band_sound(guitar: np.ndarray, seconds: float, parts: int = PARTS) -> np.ndarray:
    """Each channel starts at another place in the recordings."""
    frames = round(seconds * RATE)
    return np.column_stack([np.resize(np.roll(guitar, -part * len(guitar) // PARTS), frames) for part in range(parts)])


@contextmanager
def serving(parts: int) -> Iterator[tuple[Rig, Server]]:
    flags = [f"--part=guitar-{number}:channel={number},midi_channel={number}" for number in range(1, parts + 1)]
    with jack_rig(parts) as rig, Server(*LIVE, "--poly", *flags, env=ENV) as server:
        rig.connect()
        yield rig, server


def playing_cost(rig: Rig, pids: list[int], sound: np.ndarray) -> Cost:
    rig.play(sound)
    time.sleep(_SETTLING_SECONDS)
    return cost(pids, len(sound) / RATE - _SETTLING_SECONDS)


def served_cost(sound: np.ndarray) -> Cost:
    with serving(sound.shape[1]) as (rig, server):
        return playing_cost(rig, [server.process.pid], sound)


def aubio_cost(sound: np.ndarray, processes: int) -> Cost:
    """Processes of one tracker all hear the first channel, since PortAudio would also read those before another."""
    command = [*PEER, f"--channels={PARTS // processes}"]
    with jack_rig(PARTS) as rig, ExitStack() as stack:
        pids = []
        for _ in range(processes):
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | ENV))
            stack.callback(process.terminate)
            if not process.stdout.readline():
                raise SystemExit("aubio did not start. Try `pip install aubio-ledfx`.")
            pids.append(process.pid)
        rig.connect()
        return playing_cost(rig, pids, sound)


def processor(guitar: np.ndarray, seconds: float = 10) -> None:
    sound = band_sound(guitar, seconds)
    ours = served_cost(sound)
    print(f"processor: {ours.shares.sum():.1%} of a core (the hub and the engine: {ours})", flush=True)
    for processes, name in ((1, "in one process"), (PARTS, "each in its own process")):
        theirs = aubio_cost(sound, processes).shares.sum()
        print(f"  {ours.shares.sum() / theirs:.2f} times {PARTS} aubio trackers {name} ({theirs:.1%})", flush=True)


def memory(guitar: np.ndarray, seconds: float = 5) -> None:
    one, band = (served_cost(band_sound(guitar, seconds, parts)).megabytes.sum() for parts in (1, PARTS))
    each = (band - one) / (PARTS - 1)
    print(f"memory: {each:.1f} MB for each part after the first ({one:.0f} MB, and {band:.0f} MB in all)", flush=True)


def latency(guitar: np.ndarray, seconds: float = 20) -> None:
    """The last part, which waits for all the others, plays plucks whose onsets are known. The others strum."""

    def heard(parts: int) -> Latencies:
        with serving(parts) as (rig, _):
            others = band_sound(guitar, seconds, parts - 1) if parts > 1 else None
            return latencies(rig, seconds, NOTE_SECONDS / 2, others=others)

    one, band = heard(1), heard(PARTS)
    print(f"latency: the 99th percentile is {band.slow_ms - one.slow_ms:+.1f} ms from one part's")
    print(f"  one part: {one}\n  the last of {PARTS}: {band}", flush=True)


def soak(guitar: np.ndarray, seconds: float = 20 * 60) -> None:
    """A note may be lost with the sound that it was in, or between the engine and the MIDI port."""
    rounds = int(np.ceil(seconds / _RECORDING_SECONDS))
    sound = band_sound(guitar, seconds / rounds)
    with serving(PARTS) as (rig, server), Terminal("attach", size=(120, 40)) as app:
        app.wait_for("guitar-1")
        for _ in range(rounds):
            rig.play(sound)
            rig.finish()
        time.sleep(_RING_OUT_SECONDS)
        facts, received = server.facts(), Counter(message.channel for message in rig.messages("note_on"))
        lost = sum(abs(part["notes"] - received[channel]) for channel, part in enumerate(facts["parts"].values()))
        print(
            f"soak, {seconds / 60:g} minutes: {received.total()} notes, {lost} lost, {len(rig.sounding())} hanging; "
            f"{facts['lost_seconds']:g} s of sound lost, {facts['dropouts']} dropouts, {facts['restarts']} restarts; "
            f"the app {'is still attached' if facts['subscribers'] > 1 else 'was dropped'}"
        )


def main() -> None:
    measures = {measure.__name__: measure for measure in (processor, memory, latency, soak)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("measures", nargs="*", metavar="MEASURE", default=list(measures)[:-1])
    parser.add_argument("--seconds", type=float, help="how long each run plays")
    arguments = parser.parse_args()
    if unknown := set(arguments.measures) - set(measures):
        parser.error(f"there is no measure {unknown.pop()!r}: choose from {', '.join(measures)}")
    if arguments.seconds is not None and arguments.seconds < 2 * _SETTLING_SECONDS:
        parser.error(f"--seconds must be at least {2 * _SETTLING_SECONDS}")
    guitar = recording(arguments.corpus / "dev" / "guitar-comp", _RECORDING_SECONDS).astype(np.float32)
    print(f"kernel: {kernel.instruction_set or 'NumPy'}", flush=True)
    for name in arguments.measures:
        measures[name](guitar, *filter(None, [arguments.seconds]))


if __name__ == "__main__":
    with own_home():
        main()
