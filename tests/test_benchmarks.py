"""The measure that guards the detector's accuracy."""

import os
import subprocess
import sys

import pytest
import soundfile

from helpers.running import ROOT
from helpers.sounds import RATE, tune

PLAYED = [52, 57, 60, 64]


def accuracy(corpus, labelled):
    folder = corpus / "dev/notes"
    folder.mkdir(parents=True)
    rows = "".join(f"{0.3 + 0.5 * beat},{0.8 + 0.5 * beat},{note}\n" for beat, note in enumerate(labelled))
    for name in ("guitar_1", "harp_1"):
        soundfile.write(folder / f"{name}.flac", tune(PLAYED, 0.5), RATE)
        (folder / f"{name}.notes.csv").write_text("onset,offset,midi\n" + rows)
    command = [sys.executable, "-m", "benchmarks.accuracy", corpus, "notes"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_the_benchmark_passes_over_its_floors(tmp_path):
    done = accuracy(tmp_path, PLAYED)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("1.000 (1.000)") == 2


def test_the_benchmark_fails_and_names_a_row_that_has_fallen(tmp_path):
    done = accuracy(tmp_path, [*PLAYED[:-1], 65])
    assert done.returncode == 1
    assert "notes, live: f is 0.75" in done.stderr and "notes, file: f is 0.75" in done.stderr


REPLAY = """
import sys
from pathlib import Path
import numpy as np
from benchmarks.corpus import Take
from tests.helpers.sounds import RATE, tune
from tonewire.plugins.detectors.default.decoding.thresholds import live_thresholds, offline_thresholds
from tonewire.plugins.detectors.default.networks import WEIGHTS_FOLDER
from training.validation.replay import FileReplay, LiveReplay

take = Take("tune", tune([52, 57], 0.5).astype(np.float32), [], 1 / 60, RATE)
for replay, name, chosen in (
    (LiveReplay, "notes_causal.npz", live_thresholds("solo", "normal")),
    (FileReplay, "notes_offline.npz", offline_thresholds("solo")),
):
    shipped, blank = WEIGHTS_FOLDER / name, Path(sys.argv[1], name)
    np.savez(blank, **{key: 0 * array for key, array in np.load(shipped).items()})
    for weights in (shipped, blank):
        print([round(note[2]) for note in replay(take, {"poly": False}, weights).notes(chosen)] == [52, 57])
"""


@pytest.mark.parametrize("kernel", ["", "off"])
def test_training_validates_the_weights_that_it_is_given(tmp_path, kernel):
    env = os.environ | ({"TONEWIRE_KERNEL": kernel} if kernel else {})
    printed = subprocess.check_output([sys.executable, "-c", REPLAY, tmp_path], cwd=ROOT, env=env, text=True)
    assert printed.split() == ["True", "False"] * 2
