"""How well played notes come back as their composer wrote them: python -m benchmarks.notation CORPUS

The MIDI files of CORPUS/dev/tunes and dev/sonatas are quantised and laid out on staves with no hints. The written notes
are paired with the composer's by their order of pitches. All note values may be doubled or halved together.

    rhythm    the share of the intervals between onsets that are right
    lengths   the share of the notes whose length is right
    barlines  the F-measure of the notes that begin a bar; bars twice as long, or half as long if even, are as good
    meter     the share of pieces rightly found to be even, in three, or compound
    key       the share with the right signature
    staves    the share of the notes on the right staff

Then the guitar takes of dev/guitar-solo and dev/guitar-comp are heard, and their tempos compared with the click's.
"""

from __future__ import annotations

import argparse
import csv
import json
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

import tonewire
from tonewire.engines.notation.staves import lay_out
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.score import Score, quantise
from tonewire.engines.rhythm.signatures import signatures_of
from tonewire.engines.theory.meters import QUARTER, Meter
from tonewire.engines.transcription.midi_input import read_midi_file
from tonewire.engines.transcription.polyphony import has_simultaneous_notes

SCALES = (0.25, 0.5, 1, 2, 4)
TOLERANCE_TICKS = 0.2
TEMPO_TOLERANCE = 0.04
Figures = dict[str, float]


class Note(NamedTuple):
    start: float  # in ticks from a bar line
    note: int
    length: float
    staff: int  # 1 is the upper


def written_notes(score: Score, *, poly: bool) -> list[Note]:
    """Return the notes as they stand on the staves, without grace notes."""
    staves = lay_out(score.notes, signatures_of(score), score.bar_count, instrument=None, poly=poly, transposition=0)
    return sorted(
        Note(chord.start, note, chord.end - chord.start, number)
        for number, staff in enumerate(staves, 1)
        for voice in staff.voices
        for chord in voice
        for note in chord.notes
    )


def compare(true: list[Note], meter: Meter, fifths: int, score: Score, *, poly: bool) -> Figures:
    """Return the figures of one score, against the composer's notes, meter and key signature."""
    written = written_notes(score, poly=poly)
    matcher = SequenceMatcher(None, [each.note for each in true], [each.note for each in written], autojunk=False)
    pairs = [(true[i + k], written[j + k]) for i, j, size in matcher.get_matching_blocks() for k in range(size)]
    intervals = [(b.start - a.start, d.start - c.start) for (a, c), (b, d) in pairwise(pairs) if b.start > a.start]
    right_intervals, scale = max((_count_equal(intervals, scale), scale) for scale in SCALES)
    return {
        "rhythm": right_intervals / (len({each.start for each in true}) - 1),
        "lengths": _count_equal(((a.length, b.length) for a, b in pairs), scale) / len(true),
        "barlines": _bar_line_f_measure(pairs, meter, score.meter),
        "meter": bool(_kinds(meter) & _kinds(score.meter)),
        "key": (score.key.fifths - fifths) % 12 == 0,
        "staves": fmean(a.staff == b.staff for a, b in pairs),
    }


def is_near_click(bpm: float, click_bpm: float) -> bool:
    return any(abs(bpm / click_bpm / ratio - 1) <= TEMPO_TOLERANCE for ratio in (0.5, 1, 2))


def row(pieces: list[Figures]) -> str:
    """Return the mean of each figure, as text."""
    return "  ".join(f"{name} {fmean(piece[name] for piece in pieces):.3f}" for name in pieces[0])


def _count_equal(pairs: Iterable[tuple[float, float]], scale: float) -> int:
    return sum(abs(true * scale - written) < TOLERANCE_TICKS for true, written in pairs)


def _kinds(meter: Meter) -> set[str]:
    if meter.upper == 3:
        return {"three", "compound"} if meter.is_compound else {"three"}
    return {"compound"} if meter.is_compound else {"even"}


def _bar_line_f_measure(pairs: list[tuple[Note, Note]], meter: Meter, written_meter: Meter) -> float:
    found = np.array([written.start % written_meter.bar == 0 for _, written in pairs])
    starts = np.array([round(true.start) for true, _ in pairs])
    wanted = [starts % meter.bar == 0, starts % (2 * meter.bar) == 0, starts % (2 * meter.bar) == meter.bar]
    if meter.upper % 2 == 0:
        wanted.append(starts % (meter.bar // 2) == 0)
    return max(float(2 * (found & lines).sum() / max(found.sum() + lines.sum(), 1)) for lines in wanted)


def measure(path: Path) -> Figures:
    """Return the figures of a MIDI file, which has the composer's notes and signatures beside it."""
    with path.with_suffix(".score.csv").open() as file:
        rows = [{name: float(each[name]) for name in each if name != "step"} for each in csv.DictReader(file)]
    origin = rows[0]["onset"] - rows[0]["in_bar"]
    true = [Note(QUARTER * (r["onset"] - origin), int(r["midi"]), QUARTER * r["length"], int(r["staff"])) for r in rows]
    signatures = json.loads(path.with_suffix(".meta.json").read_text())
    played = read_midi_file(str(path), bends=False)
    poly = has_simultaneous_notes(played.notes)
    meter = Meter(*map(int, signatures["meter"].split("/")))
    return compare(true, meter, signatures["fifths"], quantise(played, ScoreOptions(), poly=poly), poly=poly)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--each", action="store_true", help="print a row for each piece too")
    args = parser.parse_args()
    for name in ("tunes", "sonatas"):
        pieces = {path.stem: measure(path) for path in sorted(args.corpus.glob(f"dev/{name}/*.mid"))}
        for piece, figures in pieces.items() if args.each else ():
            print(f"  {piece:<32}{row([figures])}")
        print(f"{name}, {len(pieces)} pieces: {row(list(pieces.values()))}")
    right = []
    for path in sorted([*args.corpus.glob("dev/guitar-*/*.ogg"), *args.corpus.glob("dev/guitar-*/*.flac")]):
        click_bpm = json.loads(path.with_suffix(".meta.json").read_text())["tempo"]
        bpm = tonewire.transcribe(path).tempo
        right.append(is_near_click(bpm, click_bpm))
        if args.each:
            print(f"  {path.stem:<32}{click_bpm:.0f} bpm as {bpm:.0f}")
    print(
        f"guitar: {sum(right)} of {len(right)} tempos are within {TEMPO_TOLERANCE:.0%} of the click, or half or double"
    )


if __name__ == "__main__":
    main()
