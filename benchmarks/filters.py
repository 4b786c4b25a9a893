"""What `convolve` costs, beside pedalboard, and how true `measure` is: python -m benchmarks.filters CORPUS

Needs jackd, the extra `dev`, and pedalboard. Run it on a machine that is otherwise idle.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pedalboard
import soundfile
import soxr
from threadpoolctl import threadpool_limits

from tests.helpers.rig import ENV, jack_rig
from tests.helpers.room import error_db, room
from tests.helpers.running import run
from tests.helpers.sounds import RATE
from tonewire import semitone_transform
from tonewire.plugins import Filter
from tonewire.plugins.registry import Registry

from .measuring import own_home

BLOCK = 256


def block_seconds(process: Callable[[np.ndarray], object], blocks: np.ndarray) -> np.ndarray:
    clock = []
    for block in blocks:
        process(block)
        clock.append(time.perf_counter())
    return np.diff(clock)


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    corpus = parser.parse_args().corpus
    rng = np.random.default_rng(0)
    path = folder / "response.wav"
    for seconds, channels in ((3, 1), (10, 2)):
        decay = np.exp(-np.linspace(0, 7, seconds * RATE))[:, None]
        soundfile.write(path, rng.normal(0, 0.01, (seconds * RATE, channels)) * decay, RATE, "FLOAT")
        ours = Registry().make(Filter, f"convolve:ir={path}", rate=RATE, channels=channels)
        theirs = pedalboard.Convolution(str(path))
        blocks = rng.normal(0, 0.1, (10 * RATE // BLOCK, BLOCK, channels)).astype(np.float32)
        runs = {
            "tonewire": ours.process,
            "pedalboard": lambda block, peer=theirs: peer(block.T, RATE, BLOCK, reset=False),
        }
        rounds = [[block_seconds(process, blocks) for process in runs.values()] for _ in range(6)]  # interleaved
        for name, times in zip(runs, np.hstack(rounds[1:]), strict=True):
            share = times.mean() * RATE / BLOCK
            worst = np.percentile(times, 99.9) * RATE / BLOCK
            print(
                f"{seconds} s in {channels}, {name}: {share:.4f} s a second; 99.9th percentile {worst:.0%} of a block"
            )

    sound = rng.normal(size=180 * 44100)
    started = time.perf_counter()
    tiles = semitone_transform(sound, 44100)
    middle = time.perf_counter()
    error = np.abs(tiles.inverse() - sound).max()
    print(
        f"3 minutes in semitones: {middle - started:.2f} s, back {time.perf_counter() - middle:.2f} s, to {error:.0e}"
    )

    response, rate = soundfile.read(corpus / "dev" / "impulses" / "living-room.flac")
    response = soxr.resample(response, rate, RATE, "VHQ") / 10  # so that the input does not clip
    with jack_rig() as rig, room(rig, response):
        print(run("measure", "-o", folder / "room.wav", "--device", "room", "--speaker", "room", env=ENV).stdout)
    print(f"measure: the error is {error_db(soundfile.read(folder / 'room.wav')[0], response):.1f} dB")


if __name__ == "__main__":
    with own_home() as home, threadpool_limits(1):
        main(home)
