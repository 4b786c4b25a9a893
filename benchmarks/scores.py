"""How well written notes, key and tempo come back from renders of known pieces: python -m benchmarks.scores CORPUS

Each piece of CORPUS/dev/suzuki is played by FluidSynth on violin, clarinet and piano, at a tempo from 70 to 140 that
drifts, with uneven onsets, lengths and loudness. `tonewire transcribe` gets no hints, and its MusicXML is read back.
"""

from __future__ import annotations

import argparse
import csv
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import mido
import music21
import numpy as np

PROGRAMS = {"violin": 40, "clarinet": 71, "piano": 0}
FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
JITTER_SECONDS = 0.015
DRIFT = 0.03  # of the tempo
TEMPO_TOLERANCE = 0.04
# The signatures are not in the corpus. These are of the keys that its note lists are in.
SHARPS = {
    "andantino": -4, "aunt-rhody": 3, "gavotte": 1, "happy-farmer": 1, "lightly-row": 3, "long-long-ago": 3,
    "minuet-1": 1, "minuet-2": 1, "minuet-3": 1, "o-come": 3, "perpetual-motion": 3, "twinkle": 2,
}  # fmt: skip
Written = list[tuple[float, float, int]]  # position and length in quarters, and the note


def read_piece(path: Path) -> Written:
    with path.open() as rows:
        notes = [(float(r["onset_beats"]), float(r["offset_beats"]), int(r["midi"])) for r in csv.DictReader(rows)]
    return [(start, end - start, note) for start, end, note in notes]


def render(notes: Written, program: int, bpm: float, font: str, rng: np.random.Generator, path: Path) -> None:
    """Write a humanised performance of the notes to the WAV file `path`."""
    beats = np.arange(0, notes[-1][0] + 10, 0.25)
    clock = 0.5 + np.cumsum(15 / bpm * (1 + DRIFT * np.sin(beats / rng.uniform(3, 8) + rng.uniform(0, 7))))
    onsets = np.interp([start for start, _, _ in notes], beats, clock) + rng.normal(0, JITTER_SECONDS, len(notes))
    timed = []
    for (start, length, note), onset, following in zip(notes, onsets, [*onsets[1:], np.inf], strict=True):
        seconds = np.ptp(np.interp([start, start + length], beats, clock)) * rng.uniform(0.85, 0.98)
        timed.append((onset, mido.Message("note_on", note=note, velocity=int(rng.integers(70, 101)))))
        timed.append((min(onset + seconds, following - 0.005), mido.Message("note_off", note=note)))
    track = mido.MidiTrack([mido.Message("program_change", program=program)])
    now = 0
    for seconds, message in [*timed, (timed[-1][0] + 1, mido.MetaMessage("end_of_track"))]:  # a tick is a millisecond
        track.append(message.copy(time=round(1000 * seconds) - now))
        now += track[-1].time
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(midi := path.with_name("piece.mid"))
    options = ["-ni", "-g", "1", "-r", "44100", "-o", "synth.dynamic-sample-loading=1"]
    command = ["fluidsynth", *options, "-F", path, font, midi]
    subprocess.run(command, check=True, capture_output=True)


def read_score(path: Path) -> tuple[Written, int, float]:
    """Return a MusicXML file's notes, its key signature in sharps, and its tempo."""
    sheet = music21.converter.parse(path, forceSource=True).stripTies().flatten()
    notes = [(float(n.offset), float(n.quarterLength), pitch.midi) for n in sheet.notes for pitch in n.pitches]
    return notes, sheet[music21.key.KeySignature][0].sharps, sheet[music21.tempo.MetronomeMark][0].number


def f_measure(true: Written, found: Written) -> float:
    """Return the F-measure. A note must have the exact pitch, length and position, counted from the first note."""
    true_set, found_set = (
        {(round(start - notes[0][0], 3), round(length, 3), note) for start, length, note in notes}
        for notes in (true, found)
    )
    return 2 * len(true_set & found_set) / (len(true) + len(found))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--font", default=FONT)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the renders and the scores")
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    pieces = {path.name.split(".")[0]: read_piece(path) for path in sorted(args.corpus.glob("dev/suzuki/*.beats.csv"))}
    cases = [(piece, instrument) for piece in pieces for instrument in PROGRAMS]
    tempos = dict(zip(cases, rng.permutation(np.linspace(70, 140, len(cases))), strict=True))
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        counts = Counter[str]()
        scores = []
        for (piece, instrument), bpm in tempos.items():
            render(pieces[piece], PROGRAMS[instrument], bpm, args.font, rng, folder / f"{piece}-{instrument}.wav")
        options = ["-o", folder, "--format", "musicxml", "--force"]
        command = [sys.executable, "-m", "tonewire", "transcribe", folder, *options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        for (piece, instrument), bpm in tempos.items():
            notes, sharps, found_bpm = read_score(folder / f"{piece}-{instrument}.musicxml")
            scores.append(f_measure(pieces[piece], notes))
            near = [abs(found_bpm / bpm / ratio - 1) <= TEMPO_TOLERANCE for ratio in (1, 0.5, 2)]
            counts.update(key=sharps == SHARPS[piece], tempo=int(near[0]), half_or_double=int(any(near[1:])))
            print(
                f"{piece:<17}{instrument:<9}F {scores[-1]:.2f}  {bpm:3.0f} bpm as {found_bpm:3.0f}  {sharps:+d} sharps"
            )
    print(
        f"mean F {np.mean(scores):.3f}; of {len(cases)}: "
        + ", ".join(f"{name} {count}" for name, count in counts.items())
    )


if __name__ == "__main__":
    main()
