"""The marks that tablature gets from real recordings: python -m benchmarks.techniques CORPUS

No corpus labels them. But the strings of train/guitar are known, and a hammer-on, a pull-off or a slide needs both of
its notes on one string.
"""

from __future__ import annotations

import argparse
import csv
from collections import Counter
from itertools import pairwise
from pathlib import Path

import tonewire
from tonewire.engines.transcription.performance import PlayedNote

from .measuring import own_home

ONSET_TOLERANCE_SECONDS = 0.1


def played_notes(folder: Path) -> dict[str, list[PlayedNote]]:
    takes = sorted(path for path in folder.iterdir() if path.suffix in (".ogg", ".flac"))
    return {take.stem: tonewire.transcribe(take)._played.notes for take in takes}


def labelled_string(note: PlayedNote, labels: list[dict[str, str]]) -> str | None:
    near = (row for row in labels if abs(float(row["onset"]) - note.onset) < ONSET_TOLERANCE_SECONDS)
    return next((row["string"] for row in near if int(row["midi"]) == note.note), None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    corpus = parser.parse_args().corpus
    sets = {name: played_notes(corpus / name) for name in ("dev/guitar-solo", "dev/guitar-comp", "train/guitar")}
    for name, takes in sets.items():
        techniques = [note.technique for notes in takes.values() for note in notes]
        marks = Counter(
            value if kind == "legato" else kind for each in techniques for kind, value in vars(each).items() if value
        )
        print(f"{name}, {len(techniques)} notes: {dict(marks.most_common())}")
    on_one_string = []
    for take, notes in sets["train/guitar"].items():
        with (corpus / f"train/fingerings/{take}.score.csv").open() as file:
            labels = list(csv.DictReader(file))
        pairs = (pair for pair in pairwise(notes) if pair[1].technique.legato)
        strings = ([labelled_string(note, labels) for note in pair] for pair in pairs)
        on_one_string += [first is not None and first == second for first, second in strings]
    print(f"train/guitar: {sum(on_one_string)} of {len(on_one_string)} joined pairs were played on one string")


if __name__ == "__main__":
    with own_home():
        main()
