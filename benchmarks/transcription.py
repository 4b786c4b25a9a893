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

BASIC_PITCH = """import sys
from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
from basic_pitch.inference import predict
predict(sys.argv[1], build_icassp_2022_model_path(FilenameSuffix.onnx))"""


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("python", nargs="?")
    args = parser.parse_args()
    wav, ours = folder / "in.wav", [TONEWIRE, "transcribe", "--force", "-o", folder / "out.csv"]

    def share(command: list[object], sound: np.ndarray) -> float:
        """A run on two seconds takes the start-up out."""
        spent = []
        for part in (sound, sound[: 2 * RATE]):
            soundfile.write(wav, part, RATE)
            spent.append(min(run_cost([*command, wav])[0] for _ in range(2)))
        return (spent[0] - spent[1]) / (len(sound) / RATE - 2)

    for name, options in (("guitar-solo", []), ("piano", ["--poly"])):
        sound = np.tile(recording(args.corpus / "dev" / name, 90), 2)
        peer = f"; Basic Pitch {share([args.python, '-c', BASIC_PITCH], sound):.4f}" if args.python else ""
        print(f"{name}: {share([*ours, *options], sound):.4f} s for each second of audio{peer}", flush=True)

    minute = resample_poly(recording(args.corpus / "dev" / "guitar-solo", 60), 147, 160)
    for minutes in (6, 60):
        with soundfile.SoundFile(wav, "w", 44100, 1) as file:
            for part in [*[minute] * minutes, silence(1, 44100), pluck(81, 1, 44100)]:
                file.write(part)
        seconds, megabytes = run_cost([*ours, "-o", folder / "out.mid", wav])
        with (folder / "out.csv").open() as table:
            late_ms = 1000 * (float(list(csv.DictReader(table))[-1]["onset"]) - minutes * len(minute) / 44100 - 1)
        print(
            f"{minutes} minutes: {seconds:.1f} s, {megabytes:.0f} MB, the last note {late_ms:+.1f} ms out", flush=True
        )


if __name__ == "__main__":
    with own_home() as home:
        main(home)
