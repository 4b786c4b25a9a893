"""The other detectors' figures, by `tonewire evaluate`: python -m benchmarks.detectors CORPUS [DETECTOR...]"""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

from tests.helpers.running import TONEWIRE

DETECTORS = ("default", "yin", "autocorrelation", "fft-peak", "harmonic-sum", "kmeans", "klapuri", "peaks")
POLYPHONIC = ("default", "klapuri", "peaks")
SETS = {
    "notes": [],
    "guitar-solo": [],
    "winds-strings": [],
    "voice": ["--instrument", "voice"],
    "guitar-comp": ["--poly"],
    "piano": ["--poly"],
    "noise": [],
}


def evaluate(folder: Path, options: list[str]) -> dict[str, float]:
    return json.loads(subprocess.check_output([TONEWIRE, "evaluate", folder, "--json", *options]))


def accuracy(folder: Path, options: list[str]) -> str:
    figures = evaluate(folder, options)
    return f"{figures['f']:.2f}, {figures['median_ms']:.0f} ms" if "f" in figures else f"{figures['false_per_min']:.1f}"


def cost(folder: Path, options: list[str]) -> str:
    """On a sample of the set, so that the machine need be idle for only a minute or two."""
    labels = sorted(folder.glob("*.notes.csv"))
    with tempfile.TemporaryDirectory() as sample:
        for label in labels[::25]:
            for path in folder.glob(label.name.replace(".notes.csv", ".*")):
                Path(sample, path.name).symlink_to(path.resolve())
        return f"{evaluate(Path(sample), options)['core_share']:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("detectors", nargs="*", default=DETECTORS)
    parser.add_argument("--cost", action="store_true", help="measure processor time, and not accuracy")
    args = parser.parse_args()
    measure = cost if args.cost else accuracy
    print("| Detector |", " | ".join(SETS), "|\n" + "| --- " * (len(SETS) + 1) + "|")
    for detector in args.detectors:
        cells = [
            measure(args.corpus / "dev" / name, ["--detector", detector, *options])
            if detector in POLYPHONIC or "--poly" not in options
            else ""
            for name, options in SETS.items()
        ]
        print(f"| {detector} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
