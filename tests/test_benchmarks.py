"""The measure that guards the detector's accuracy."""

import subprocess
import sys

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
