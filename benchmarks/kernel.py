"""How far the kernel's live notes are from NumPy's: python -m benchmarks.kernel CORPUS

It prints the table of docs/internals/kernel.md, with each instruction set that this processor has.
"""

import argparse
from collections import Counter
from pathlib import Path

import tonewire
from tonewire.engines.dsp import kernel

from .corpus import recordings

FOLDERS = ("guitar-comp", "guitar-solo", "piano", "power-chords")


def notes_heard(path: Path, instruction_set: str | None, *, poly: bool) -> set[tuple]:
    """Each note's number, its velocity, and the hops at which it starts and ends. None is NumPy."""
    kernel.instruction_set = instruction_set
    kernel.operation.cache_clear()
    starts, notes = {}, set()
    for event in tonewire.listen(path, poly=poly):
        if event.type == "note_on":
            starts[event.note] = event
        elif event.type == "note_off":
            start = starts.pop(event.note)
            notes.add((event.note, start.velocity, start.at, event.at))
    return notes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--mono", action="store_true", help="one note at a time")
    options = parser.parse_args()
    paths = [path for folder in FOLDERS for path in recordings(options.corpus / "dev" / folder)]
    total, clips, notes = 0, Counter(), Counter()
    for path in paths:
        reference = notes_heard(path, None, poly=not options.mono)
        total += len(reference)
        for name in kernel.INSTRUCTION_SETS:
            heard = notes_heard(path, name, poly=not options.mono)
            if heard != reference:
                print(f"{path.name}, {name}: {sorted(heard - reference)} for {sorted(reference - heard)}", flush=True)
                clips[name] += 1
                notes[name] += max(len(heard - reference), len(reference - heard))
    for name in kernel.INSTRUCTION_SETS:
        print(f"| `{name}` | {clips[name]} of {len(paths)} | {notes[name]} of {total} |")


if __name__ == "__main__":
    main()
