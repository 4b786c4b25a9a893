"""How soon the editor answers, at 120x40 on a pseudo-terminal: python -m benchmarks.editor CORPUS

A key's figure is the app's processor time from the key until it has drawn and been quiet for a moment, in a table
of 20,000 notes. Only the wall time to the first bars needs an idle machine.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import soundfile

from tests.helpers.running import Terminal, descendants, wait_for
from tests.helpers.sounds import RATE

from .measuring import own_home, recording, usage_of

SIZE, NOTES, PRESSES = (120, 40), 20_000, 9
LONG_MINUTES = 30
TIMEOUT_SECONDS = 20
QUIET_SECONDS = 0.1  # with no output for so long, it has drawn
RIGHT, UP, DOWN, SHIFT_RIGHT, PAGE_DOWN, SELECT_ALL = "\x1b[C", "\x1b[A", "\x1b[B", "\x1b[1;2C", "\x1b[6~", "\x01"
# The keys that lead up to one, and that one.
ON_ONE_NOTE = {
    "next note": ([], RIGHT),
    "next page": ([], PAGE_DOWN),
    "select": ([], SHIFT_RIGHT),
    "semitone up": ([RIGHT], UP),
    "move": ([RIGHT], "L"),
    "split": (["}"], "S"),
    "add": (["}"], "A"),
    "delete": ([], "x"),
    "undo": ([], "u"),
}
ON_ALL_NOTES = {
    "select all": ([RIGHT], SELECT_ALL),
    "all a semitone up": ([], UP),
    "all moved": ([], "H"),
    "undo of that": ([], "u"),
}


def write_table(path: Path) -> None:
    """Two hands, with ten notes a second."""
    rng = np.random.default_rng(0)
    rows = ["onset,offset,note"]
    for index in range(NOTES):
        is_left = index % 5 == 0
        onset = 2 + (index - index // 5 - (not is_left)) / 8 + rng.uniform(0, 0.01)
        note = rng.integers(40, 56) if is_left else rng.integers(60, 84)
        rows.append(f"{onset:.3f},{onset + (0.45 if is_left else 0.11):.3f},{note}")
    path.write_text("\n".join(rows))


def is_asleep(pid: int) -> bool:
    return "State:\tS" in Path(f"/proc/{pid}/status").read_text()


def press_ms(app: Terminal, key: str) -> float:
    drawn, before = len(app.output), usage_of(app.process.pid)[0]
    app.press(key)
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while len(app.output) == drawn:
        assert time.monotonic() < deadline, f"{key!r} drew nothing"
        time.sleep(0.001)
    wait_for(lambda: time.monotonic() - app.arrivals[-1] > QUIET_SECONDS and is_asleep(app.process.pid))
    return 1000 * (usage_of(app.process.pid)[0] - before)


def keys(table: Path) -> None:
    with Terminal("review", table, size=SIZE) as app:
        app.wait_for("bpm", seconds=1200)
        app.press(RIGHT)
        app.wait_for("audio output")  # a notice, which is let pass
        app.wait_for("audio output", shown=False)
        for name, (before, key) in (ON_ONE_NOTE | ON_ALL_NOTES).items():
            spent_ms = [[press_ms(app, each) for each in (*before, key)][-1] for _ in range(PRESSES)]
            print(f"{name}: {np.median(spent_ms):.0f} ms, at most {max(spent_ms):.0f}", flush=True)


def first_bars(path: Path) -> None:
    started = time.monotonic()
    with Terminal("review", path, size=SIZE) as app:
        for what, words in (("notes", b"notes in"), ("bars", b"bpm")):
            wait_for(lambda words=words: words in app.output, 120)
            wall_seconds = time.monotonic() - started
            spent = [usage_of(pid)[0] for pid in (app.process.pid, *descendants(app.process.pid))]
            print(
                f"first {what} of {LONG_MINUTES} minutes: after {wall_seconds:.2f} s;"
                f" processor time of the app {spent[0]:.2f} s, and beside it of the transcriber {spent[1]:.2f} s"
            )


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    minute = recording(parser.parse_args().corpus / "dev" / "guitar-solo", 60)
    soundfile.write(folder / "long.wav", np.tile(minute, LONG_MINUTES), RATE)
    first_bars(folder / "long.wav")
    write_table(folder / "notes.csv")
    keys(folder / "notes.csv")


if __name__ == "__main__":
    with own_home() as home:
        main(home)
