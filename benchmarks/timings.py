"""Processor time, memory, start-up and live delay, beside aubio: python -m benchmarks.timings CORPUS

Needs jackd, the extra `dev`, and aubio (pip install aubio-ledfx). Run it on a machine that is otherwise idle.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from tests.helpers.rig import ENV, jack_rig
from tests.helpers.running import TONEWIRE, Terminal
from tests.helpers.sounds import RATE, hiss, tune

from .measuring import cost, own_home, recording, run_cost

PEER = [sys.executable, str(Path(__file__).with_name("aubio_notes.py"))]
LIVE = ["--device", "instrument", "--midi"]
TUNE = [40, 45, 50, 55, 59, 64, 64, 69, 72, 57, 57, 62, 76, 43, 52, 60]


def first_line_seconds(command: list[str], env: dict[str, str] | None = None) -> float:
    def once() -> float:
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=env and os.environ | env) as process:
            process.stdout.readline()
            seconds = time.perf_counter() - started
            process.terminate()
        return seconds

    return statistics.median(once() for _ in range(5))


def file_share(command: list[str], sound: np.ndarray, folder: str) -> float:
    """Processor seconds for each second of audio. A run on almost no audio takes the start-up out."""

    def seconds(samples: np.ndarray) -> float:
        soundfile.write(f"{folder}/in.wav", samples, RATE)
        return run_cost([*command, f"{folder}/in.wav"])[0]

    return statistics.median(seconds(sound) - seconds(sound[:480]) for _ in range(3)) / (len(sound) / RATE)


def live_cost(rig, pid: int, sound: np.ndarray) -> str:
    rig.play(sound)
    return cost(pid, len(sound) / RATE)


def live_delay(rig) -> str:
    rig.play(tune(TUNE, 0.6))
    time.sleep(0.6 * len(TUNE) + 1)
    slots = [
        (*divmod(m.time - 0.3, 0.6), m.note) for m in rig.messages("note_on") if 0.3 <= m.time < 0.3 + 0.6 * len(TUNE)
    ]
    delays = {slot: 1000 * delay for slot, delay, note in reversed(slots) if TUNE[int(slot)] == note}
    median_ms = np.median(list(delays.values()))
    return f"{len(delays)}/{len(TUNE)} notes, {len(slots) - len(delays)} wrong, median {median_ms:.1f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    dev = parser.parse_args().corpus / "dev"
    solo, chords = recording(dev / "guitar-solo", 60), recording(dev / "guitar-comp", 60)
    listen = [TONEWIRE, "listen", "--json"]

    print(f"--help: {first_line_seconds([TONEWIRE, '--help']):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        for name, command, sound in (
            ("tonewire", listen, solo),
            ("tonewire --poly", [*listen, "--poly"], chords),
            ("aubio", PEER, solo),
        ):
            share = file_share(command, sound, folder)
            start = first_line_seconds([*command, f"{folder}/in.wav"])
            print(f"file, {name}: {share:.1%} of a core; first event after {start:.2f} s", flush=True)

    runs = (
        ("tonewire", [*listen, *LIVE], solo),
        ("tonewire --poly", [*listen, *LIVE, "--poly"], chords),
        ("aubio", PEER, solo),
    )
    for name, command, sound in runs:
        with jack_rig():
            start = first_line_seconds(command, ENV)
        with jack_rig() as rig, subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | ENV) as process:
            rig.connect()
            print(f"live, {name}: first event after {start:.2f} s; {live_delay(rig)}")
            print(f"  playing: {live_cost(rig, process.pid, sound[: 15 * RATE])}")
            rig.play(hiss(2, -130))
            time.sleep(2)
            print(f"  quiet room: {live_cost(rig, process.pid, hiss(8, -130))}", flush=True)
            process.terminate()
    with jack_rig() as rig, Terminal(*LIVE, env=ENV, size=(120, 40)) as app:
        rig.connect()
        print(f"live, under the app: {live_delay(rig)}")
        print(f"  playing: {live_cost(rig, app.process.pid, solo[: 15 * RATE])}")
        app.process.terminate()
        app.process.wait()


if __name__ == "__main__":
    with own_home():
        main()
