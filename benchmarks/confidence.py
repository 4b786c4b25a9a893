"""How many of the false notes the editor marks as unsure: python -m benchmarks.confidence CORPUS [SET...]

Each recording is transcribed with no options, and its own least sure fifth is marked. A note is false if no label
starts within 50 ms and 50 cents of it, as for the F-measure.
"""

import argparse
from pathlib import Path

import numpy as np

import tonewire
from tonewire.tui.take_notes import unsure_below

from .corpus import read_labels, recordings
from .scoring import FILE_WINDOW_SECONDS, matches

SETS = ("dev/guitar-solo", "dev/voice", "dev/piano")


def judged(path: Path) -> np.ndarray:
    """For each note, whether it is false and whether it is marked."""
    notes = tonewire.transcribe(path).notes
    found = [(note.onset, note.offset, note.pitch, note.velocity) for note in notes]
    true = set(matches(read_labels(path.with_suffix(".notes.csv")), found, FILE_WINDOW_SECONDS).tolist())
    threshold = unsure_below(note.confidence for note in notes)
    rows = [(index not in true, note.confidence < threshold) for index, note in enumerate(notes)]
    return np.array(rows, bool).reshape(-1, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("sets", nargs="*", default=SETS)
    args = parser.parse_args()
    for name in args.sets:
        is_false, is_marked = np.concatenate(list(map(judged, recordings(args.corpus / name)))).T
        print(
            f"{name}: {is_false.sum()} of {len(is_false)} notes are false. The {is_marked.mean():.1%} that are marked"
            f" hold {is_marked[is_false].mean():.1%} of them, and {is_false[is_marked].mean():.1%} are false.",
            flush=True,
        )


if __name__ == "__main__":
    main()
