"""What the app costs at 120x40, on a pseudo-terminal: python -m benchmarks.screen CORPUS [--minutes N]

With --minutes it only watches the memory, going round the screens. Otherwise the machine should be idle.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np
import soundfile

from tests.helpers.rig import ENV, jack_rig
from tests.helpers.running import Terminal, descendants, wait_for
from tests.helpers.sounds import RATE, hiss
from tonewire.tui.keys import VIEWS

from . import strings
from .measuring import own_home, recording, usage_of

SIZE, SECONDS = (120, 40), 8
STRUMS = 12
FRAME_SECONDS = 0.012  # output that comes after so long a pause is a new frame
BAND_PARTS = 8


def watch(app: Terminal) -> str:
    """A busy machine draws fewer frames, so the bytes a frame are the steadier figure."""
    time.sleep(2)
    drawn, spent, started = len(app.output), usage_of(app.process.pid)[0], time.monotonic()
    time.sleep(SECONDS)
    sent_bytes, seconds = len(app.output) - drawn, time.monotonic() - started
    share = (usage_of(app.process.pid)[0] - spent) / seconds
    frames = np.count_nonzero(np.diff([at for at in app.arrivals if at > started]) > FRAME_SECONDS)
    return (
        f"{frames / seconds:.1f} frames a second, {share:.1%} of a core,"
        f" {sent_bytes / seconds / 1000:.2f} kB/s, {sent_bytes / max(frames, 1):.0f} bytes a frame"
    )


def write_strums(corpus: Path, path: Path) -> None:
    rng, guitar = np.random.default_rng(0), strings.guitars_in(corpus, train=False)[0]
    strums = [strings.strum_of(guitar, 35, rng)[0] for _ in range(STRUMS)]
    soundfile.write(path, strings.in_a_room(np.concatenate(strums)), strings.RATE)


def watch_take(music: Path) -> str:
    """Record a take, and watch its review while that plays its notes."""
    with jack_rig(), Terminal(music, "--no-midi", env=ENV, size=SIZE) as app:
        app.wait_for("kHz")
        app.press("r")
        app.wait_for("REC 0:12")
        app.press("r")
        app.wait_for("bpm", seconds=120)
        app.press(" ")
        app.wait_for("┃")
        return watch(app)


def first_picture_seconds(path: Path) -> list[float]:
    started = time.monotonic()
    with Terminal(path, "--no-midi", size=SIZE) as app:
        seconds = [wait_for(lambda w=w: w in app.output and time.monotonic() - started) for w in (b"spectrum", b"kHz")]
    time.sleep(0.5)
    return seconds


def memory(minutes: float) -> None:
    with Terminal("--demo", "--no-midi", "--poly", "--tuning", "guitar", "--filter", "hum", size=SIZE) as app:
        app.wait_for("gate")
        pids, started = [app.process.pid, *descendants(app.process.pid)], time.monotonic()
        for turn in range(round(minutes * 6)):
            app.press(str(turn % len(VIEWS) + 1))
            time.sleep(10)
            app.output.clear()
            if turn % 30 == 29:
                sizes = " + ".join(f"{megabytes:.1f}" for _, megabytes in map(usage_of, pids))
                print(f"after {(time.monotonic() - started) / 60:.0f} minutes: {sizes} MB", flush=True)


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--minutes", type=float)
    args = parser.parse_args()
    if args.minutes:
        return memory(args.minutes)
    music, voice, strums, quiet = (folder / f"{name}.wav" for name in ("music", "voice", "strums", "quiet"))
    soundfile.write(voice, recording(args.corpus / "dev" / "voice", 30), RATE)
    write_strums(args.corpus, strums)
    soundfile.write(music, np.tile(recording(args.corpus / "dev" / "guitar-solo", 60), 2), RATE)
    soundfile.write(quiet, hiss(30, -55), RATE)
    drawn, hearing = np.median([first_picture_seconds(music) for _ in range(5)], axis=0)
    print(f"first frame after {drawn:.2f} s, and hearing after {hearing:.2f} s")
    band = folder / "band.wav"
    played = recording(args.corpus / "dev" / "guitar-solo", 60)
    soundfile.write(band, np.stack([np.roll(played, 7 * RATE * index) for index in range(BAND_PARTS)], axis=1), RATE)
    parts = [f"--part=guitar {number}:channel={number}" for number in range(1, BAND_PARTS + 1)]
    with Terminal(music, "--no-midi", "--instrument", "guitar", "--filter", "highpass", size=SIZE) as app:
        app.wait_for("gate")
        for number, view in enumerate(VIEWS, 1):
            app.press(str(number))
            print(f"{view}: {watch(app)}", flush=True)
    print(f"take: {watch_take(music)}", flush=True)
    for name, options, keys in (
        ("strums", [strums, "--tuning", "guitar"], ""),
        ("intonation", [music, "--tuning", "guitar"], "y"),
        ("pitch trace of a voice", [voice, "--instrument", "voice"], "2f"),
        (f"parts, with {BAND_PARTS}", [band, *parts], "6"),
        ("--low-bandwidth", [music, "--low-bandwidth"], ""),
        ("in a room with hiss at -55 dBFS", [quiet], ""),
    ):
        with Terminal(*options, "--no-midi", size=SIZE) as app:
            app.wait_for("gate")
            for key in keys:
                app.press(key)
                time.sleep(0.5)
            time.sleep(2)
            print(f"{name}: {watch(app)}", flush=True)


if __name__ == "__main__":
    with own_home() as home:
        main(home)
