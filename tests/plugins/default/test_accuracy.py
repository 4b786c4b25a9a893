"""A floor under each figure of docs/internals/accuracy.md, on small made-up sound, through `tonewire evaluate`."""

import json

import numpy as np
import pytest
from scipy import signal

from helpers.running import run
from helpers.sounds import RATE, bowed, clatter, held, hiss, hz_of, join, over, pluck, silence, strum, sung, tune

pytestmark = pytest.mark.slow

CHORDS = {"E:min": [40, 47, 52, 55, 59, 64], "C:maj": [48, 52, 55, 60, 64], "D:7": [50, 57, 60, 66],
          "G:maj": [43, 47, 50, 55, 59, 67], "A:min7": [45, 52, 55, 60, 64], "F:maj7": [53, 57, 60, 64]}  # fmt: skip
LABEL_FILES = {
    "notes": (".notes.csv", "onset,offset,midi\n", ","),
    "f0": (".f0.csv", "time,hz\n", ","),
    "chords": (".chords.lab", "", "\t"),
}


def in_a_room(sound):
    t = np.arange(RATE // 3) / RATE
    response = np.random.default_rng(0).normal(size=len(t)) * np.exp(-t / 0.05) * (t > 0.005) * 0.01
    return over(sound + signal.fftconvolve(sound, response)[: len(sound)], hiss, -60)


def walk(low, high, count):
    steps = np.random.default_rng(low).choice([-4, -2, -1, 1, 2, 3], count)
    return (low + np.abs((np.cumsum(steps) + (high - low) // 2) % (2 * (high - low)) - (high - low))).tolist()


@pytest.fixture
def score(wav):
    def evaluate(sound, *options, **labels):
        path = wav(sound)
        for kind, rows in labels.items():
            suffix, header, mark = LABEL_FILES[kind]
            path.with_suffix(suffix).write_text(header + "".join(mark.join(map(str, row)) + "\n" for row in rows))
        done = run("evaluate", path.parent, "--json", *options)
        assert (done.returncode, done.stderr) == (0, "")
        return json.loads(done.stdout)

    return evaluate


def evenly(notes, seconds):
    return [(0.3 + i * seconds, 0.3 + (i + 1) * seconds, note) for i, note in enumerate(notes)]


def test_single_notes_over_the_whole_range(score):
    notes = np.random.default_rng(0).permutation(np.arange(24, 104, 3)).tolist()
    sound = tune(notes, 0.8, lambda note, _: join(pluck(note, 0.5, stiffness=1e-4), silence(0.3)))
    figures = score(in_a_room(sound), notes=evenly(notes, 0.8))
    assert figures["f"] >= 0.93 and figures["median_ms"] <= 35


def test_a_quick_guitar_line(score):
    notes = walk(50, 76, 40)
    figures = score(in_a_room(tune(notes, 0.18)), notes=evenly(notes, 0.18))
    assert figures["f"] >= 0.95 and figures["median_ms"] <= 35


def test_a_slurred_line(score):
    notes = walk(55, 80, 24)
    sound = join(silence(0.3), bowed(join(*(held(note, 0.35) for note in notes))))
    figures = score(in_a_room(sound), notes=evenly(notes, 0.35))
    assert figures["f"] >= 0.95 and figures["median_ms"] <= 45


def test_a_singer(score):
    notes = walk(48, 67, 16)
    sound = tune(notes, 0.6, lambda note, _: join(sung(note, 0.5)[0], silence(0.1)))
    f0 = [
        (start + t, hz_of(sung(note, 0.5)[1][round(t * RATE)]))
        for start, _, note in evenly(notes, 0.6)
        for t in np.arange(0.02, 0.48, 0.02)
    ]
    figures = score(in_a_room(sound), "--instrument", "voice", notes=evenly(notes, 0.6), f0=f0)
    assert figures["f"] >= 0.9 and figures["median_ms"] <= 80 and figures["f0_within_50_cents"] >= 0.95


def test_strummed_chords(score):
    sound = tune(CHORDS.values(), 1.5, strum)
    notes = [
        (start + 0.008 * i, end, n) for start, end, chord in evenly(CHORDS.values(), 1.5) for i, n in enumerate(chord)
    ]
    figures = score(in_a_room(sound), "--poly", notes=notes, chords=evenly(CHORDS, 1.5))
    assert figures["f"] >= 0.75 and figures["median_ms"] <= 70
    assert figures["majmin"] >= 0.8 and figures["sevenths"] >= 0.8


def test_two_hands_on_a_keyboard(score):
    left, right = walk(36, 55, 8), walk(62, 86, 24)
    sound = tune(left, 0.75, lambda n, s: pluck(n, s, stiffness=2e-4)) + tune(
        right, 0.25, lambda n, s: pluck(n, s, stiffness=5e-4)
    )
    figures = score(in_a_room(sound), "--poly", notes=evenly(left, 0.75) + evenly(right, 0.25))
    assert figures["f"] >= 0.85 and figures["median_ms"] <= 45


@pytest.mark.parametrize("options", [[], ["--poly"]], ids=["one note", "poly"])
def test_noise(score, options):
    assert score(in_a_room(clatter(60, seed=1)), *options, notes=[])["false_per_min"] <= 1
