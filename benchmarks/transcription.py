"""What `transcribe` costs, beside Basic Pitch, and how it scales: python -m benchmarks.transcription CORPUS [PYTHON]

PYTHON is an interpreter that has basic-pitch and onnxruntime. Run it on a machine that is otherwise idle.
"""

from __future__ import annotations

import argparse
import csv
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from tests.helpers.running import TONEWIRE
from tests.helpers.sounds import RATE, pluck, silence

from .measuring import own_home, recording, run_cost

RUNS, SHORT_SECONDS = 2, 2
TRANSCRIBE = [TONEWIRE, "transcribe", "--force", "-o"]
BASIC_PITCH = """import sys
from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
from basic_pitch.inference import predict
predict(sys.argv[1], build_icassp_2022_model_path(FilenameSuffix.onnx))"""


def compare(folder: Path, corpus: Path, python: str | None) -> None:
    """The least of a few runs, which the programs take in turn. A run on two seconds takes the start-up out."""
    long, short = folder / "long.wav", folder / "short.wav"
    for name, options in (("guitar-solo", []), ("piano", ["--poly"])):
        sound = np.tile(recording(corpus / "dev" / name, 90), 2)
        soundfile.write(long, sound, RATE)
        soundfile.write(short, sound[: SHORT_SECONDS * RATE], RATE)
        commands = [[*TRANSCRIBE, folder / "out.csv", *options], *([[python, "-c", BASIC_PITCH]] if python else [])]
        runs = [[[run_cost([*command, wav])[0] for command in commands] for wav in (long, short)] for _ in range(RUNS)]
        long_seconds, short_seconds = np.min(runs, axis=0)
        ours, *theirs = (long_seconds - short_seconds) / (len(sound) / RATE - SHORT_SECONDS)
        peer = f"; Basic Pitch {theirs[0]:.4f}; ratio {ours / theirs[0]:.2f}" if theirs else ""
        print(f"{name}: {ours:.4f} s for each second of audio{peer}", flush=True)


def scale(folder: Path, corpus: Path) -> None:
    """Time, memory and the last note's place, for a long file and a far longer one."""
    wav = folder / "in.wav"
    minute = resample_poly(recording(corpus / "dev" / "guitar-solo", 60), 147, 160)
    for minutes in (6, 60):
        with soundfile.SoundFile(wav, "w", 44100, 1) as file:
            for part in [*[minute] * minutes, silence(1, 44100), pluck(81, 1, 44100)]:
                file.write(part)
        seconds, megabytes = run_cost([*TRANSCRIBE, folder / "out.csv", "-o", folder / "out.mid", wav])
        with (folder / "out.csv").open() as table:
            late_ms = 1000 * (float(list(csv.DictReader(table))[-1]["onset"]) - minutes * len(minute) / 44100 - 1)
        print(
            f"{minutes} minutes: {seconds:.1f} s, {megabytes:.0f} MB, the last note {late_ms:+.1f} ms out", flush=True
        )


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("python", nargs="?")
    parser.add_argument("--only", choices=["compare", "scale"], help="run one part; each takes about a minute")
    args = parser.parse_args()
    if args.only != "scale":
        compare(folder, args.corpus, args.python)
    if args.only != "compare":
        scale(folder, args.corpus)


if __name__ == "__main__":
    with own_home() as home:
        main(home)
