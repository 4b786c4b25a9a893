"""Whether MuseScore opens the MusicXML with no complaint and the same notes: python -m benchmarks.musescore CORPUS

The MIDI files of CORPUS/dev/tunes and dev/sonatas are written as scores, and those of dev/fingerings as tablature. The
accompaniments among those are charts too, with and without strums, and the recordings of dev/guitar-solo are tablature
with its marks. MuseScore 3 validates each file against the schema, reads it, and writes it again. Every note must come
back with its position, length, pitch and staff, and a chart must be silent.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import tonewire
from tests.helpers.scores import read_notes

from .measuring import own_home

KINDS = {
    "tune": ("tunes/*.mid", {}),
    "sonata": ("sonatas/*.mid", {}),
    "tab": ("fingerings/*.mid", {"instrument": "guitar", "tab": True, "chords": True}),
    "chart": ("fingerings/*_comp.mid", {"chart": True}),
    "strums": ("fingerings/*_comp.mid", {"strums": True}),
    "solo": ("guitar-solo/*.ogg", {"instrument": "guitar", "tab": True}),
}
# The last two are traces that it prints as it writes any chord diagram, or any slide from or to no note.
ROUTINE_LINE = re.compile(
    r"\s*(QStandardPaths|convert <|to <|\.\.\. success|FretDiagram::writeMusicXML|chordAttributes: .*ChordLine)"
)


def reopened(score: Path) -> Path:
    return score.with_suffix(".musescore.xml")


def complaints(scores: list[Path], folder: Path) -> list[str]:
    """Have MuseScore write each score again, and return what it says, each line with the file that it is about."""
    job = folder / "job.json"
    job.write_text(json.dumps([{"in": str(score), "out": str(reopened(score))} for score in scores]))
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    said = subprocess.run(["mscore3", "-j", job], env=environment, capture_output=True, text=True, check=True).stderr
    lines, name = [], ""
    for line in said.splitlines():
        if started := re.match("convert <(.*)>", line):
            name = Path(started[1]).name
        if not ROUTINE_LINE.match(line):
            lines.append(f"{name}: {line}")
    return lines


def check(scores: list[Path], folder: Path) -> bool:
    """Print MuseScore's complaints and the notes that it changes, and return whether there are none."""
    said = complaints(scores, folder)
    total = changed = 0
    for line in said:
        print(line)
    for score in scores:
        ours, theirs = (
            {note._replace(place=()) for note in read_notes(path.read_bytes())} for path in (score, reopened(score))
        )
        total, changed = total + len(ours), changed + len(ours ^ theirs)
        if ours != theirs:
            print(f"{score.name}: {len(ours ^ theirs)} notes differ, from {min(ours ^ theirs)}")
        if "<cue" in score.read_text() and "<volume>0</volume>" not in reopened(score).read_text():
            said.append(f"{score.name}: its slashes are played")
            print(said[-1])
    print(f"{len(scores)} scores, {total} notes: {len(said)} complaints, {changed} notes differ")
    return not (said or changed)


def main(folder: Path) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    scores = []
    for kind, (pattern, options) in KINDS.items():
        for path in sorted(parser.parse_args().corpus.glob(f"dev/{pattern}")):
            scores.append(folder / f"{path.stem}-{kind}.musicxml")
            tonewire.transcribe(path, **options).save(scores[-1])
    return 0 if check(scores, folder) else 1


if __name__ == "__main__":
    with own_home() as home:
        sys.exit(main(home))
