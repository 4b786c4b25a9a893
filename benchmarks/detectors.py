"""The table of docs/detectors.md, by `tonewire evaluate`: python -m benchmarks.detectors CORPUS"""

from __future__ import annotations

import argparse
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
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


def cell(corpus: Path, detector: str, name: str) -> str:
    if "--poly" in SETS[name] and detector not in POLYPHONIC:
        return ""
    command = [TONEWIRE, "evaluate", corpus / "dev" / name, "--json", "--detector", detector, *SETS[name]]
    figures = json.loads(subprocess.check_output(command))
    if "f" not in figures:
        return f"{figures['false_per_min']:.1f} / {figures['core_share']:.0%}"
    return f"{figures['f']:.2f} / {figures['median_ms']:.0f} / {figures['core_share']:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("detectors", nargs="*", default=DETECTORS)
    parser.add_argument("--jobs", type=int, default=1, help="more are quicker, and make the costs less exact")
    args = parser.parse_args()
    print("| Detector |", " | ".join(SETS), "|\n" + "| --- " * (len(SETS) + 1) + "|")
    with ThreadPoolExecutor(args.jobs) as pool:
        rows = {
            detector: [pool.submit(cell, args.corpus, detector, name) for name in SETS] for detector in args.detectors
        }
        for detector, cells in rows.items():
            print(f"| {detector} |", " | ".join(done.result() for done in cells), "|", flush=True)


if __name__ == "__main__":
    main()
