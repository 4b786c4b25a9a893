"""How often `transcribe` finds whether a recording has one line or several: python -m benchmarks.texture CORPUS

It prints the table of docs/internals/figures.md. No instrument is named.
"""

import argparse
from pathlib import Path

import numpy as np

from tonewire.engines.transcription.audio_cache import Audio
from tonewire.plugins.detectors.default.recording.texture import is_polyphonic
from tonewire.plugins.detectors.default.recording.tuning import tuning_cents

from .accuracy import Case
from .corpus import HALVES, RATE

A4_HZ = 440.0
SETS = {  # and whether each has several lines
    "notes": False,
    "guitar-solo": False,
    "winds-strings": False,
    "voice": False,
    "guitar-comp": True,
    "power-chords": True,
    "piano": True,
}


def has_several_lines(sound: np.ndarray) -> bool:
    audio = Audio.of([np.float32(sound)[:, None]], RATE, 1)
    return is_polyphonic(audio, None, A4_HZ * 2 ** (tuning_cents(audio, A4_HZ) / 1200))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    dev = parser.parse_args().corpus / "dev"
    for folder, truth in SETS.items():
        cells = [f"`{folder}`", "several" if truth else "one"]
        for condition in ("", "room", "overdrive") if "guitar" in folder else ("", "room"):
            takes = [take for half in HALVES for take in Case(folder, condition=condition).takes(dev, half)]
            cells.append(f"{sum(has_several_lines(take.audio) == truth for take in takes)} of {len(takes)}")
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
