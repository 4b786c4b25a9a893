"""The default detector's accuracy, live and from a file: python -m benchmarks.accuracy CORPUS [SET...]

It prints the tables of docs/detectors.md, which defines the figures.
"""

import argparse
import csv
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import mir_eval
import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve
from threadpoolctl import threadpool_limits

from tests.helpers.running import hear, only, transcribed
from tests.helpers.sounds import RATE, overdriven, silence

SHORT_CLIP_SECONDS, TAKE_SECONDS, GAP_SECONDS, FADE_SECONDS = 5, 120, 0.253, 0.05
LIVE_WINDOW_SECONDS, FILE_TOLERANCE_SECONDS = (-0.05, 0.15), 0.05
OFFSET_RATIO = 0.2
CHORD_STEP_SECONDS = 0.05
FEWEST_VELOCITIES = 10


@dataclass(frozen=True)
class Case:
    folder: str
    settings: dict = field(default_factory=dict)
    effect: str = ""
    chords: bool = False

    @property
    def name(self) -> str:
        flags = ["`--poly`" if value is True else f"`--{name} {value}`" for name, value in self.settings.items()]
        return ", ".join([f"`{self.folder}`", *flags, *filter(None, [self.effect])])


POLY = {"poly": True}
CASES = [
    Case("notes"),
    Case("guitar-solo"),
    Case("winds-strings"),
    Case("voice", {"instrument": "voice"}),
    Case("voice"),
    Case("guitar-comp", POLY),
    Case("guitar-comp", POLY, "in a room"),
    Case("guitar-comp", POLY, "overdriven"),
    Case("power-chords", POLY),
    Case("piano", POLY),
    Case("speech", {"instrument": "guitar"}),
    Case("speech"),
    Case("noise"),
    Case("chords", chords=True),
    Case("guitar-comp", chords=True),
]


@dataclass
class Take:
    audio: np.ndarray
    labels: list[tuple]  # start, end, and then a MIDI pitch and a velocity, or a chord


def read_audio(path: Path) -> np.ndarray:
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(audio.mean(axis=1), rate, RATE)


def read_labels(path: Path) -> list[tuple]:
    lines = path.read_text().splitlines()
    if path.suffix == ".lab":
        return [(float(start), float(end), chord) for start, end, chord in map(str.split, lines)]
    columns = ("onset", "offset", "midi", "velocity")
    return [tuple(float(row.get(column, 0)) for column in columns) for row in csv.DictReader(lines)]


def concatenated(clips: list[Take]) -> list[Take]:
    """Short clips in a random order, as long takes, so that each is heard after other sound."""
    takes = []
    for index in np.random.default_rng(0).permutation(len(clips)):
        if not takes or len(takes[-1].audio) > TAKE_SECONDS * RATE:
            takes.append(Take(silence(0), []))
        take, clip = takes[-1], clips[index]
        shift = len(take.audio) / RATE
        fade = np.minimum(np.arange(len(clip.audio))[::-1] / (FADE_SECONDS * RATE), 1)
        take.labels += [(start + shift, end + shift, *rest) for start, end, *rest in clip.labels]
        take.audio = np.concatenate([take.audio, clip.audio * fade, silence(GAP_SECONDS)])
    return takes


def read_takes(dev: Path, case: Case) -> tuple[list[Take], float]:
    """The takes, and the minutes of their recordings."""
    suffix = ".chords.lab" if case.chords else ".notes.csv"
    paths = [path for path in sorted((dev / case.folder).iterdir()) if path.suffix in (".flac", ".ogg")]
    takes = [
        Take(read_audio(path), read_labels(path.with_suffix(suffix)))
        for path in paths
        if path.with_suffix(suffix).exists()
    ]
    seconds = [len(take.audio) / RATE for take in takes]
    rooms = sorted((dev / "impulses").glob("*.flac"))
    for number, take in enumerate(takes):
        if case.effect == "overdriven":
            take.audio = overdriven(take.audio, gain=10)
        elif case.effect == "in a room":
            wet = fftconvolve(take.audio, read_audio(rooms[number % len(rooms)]))[: len(take.audio)]
            take.audio = wet * np.abs(take.audio).max() / np.abs(wet).max()
    return concatenated(takes) if np.median(seconds) < SHORT_CLIP_SECONDS else takes, sum(seconds) / 60


def live_notes(take: Take, settings: dict) -> list[tuple]:
    """When each note-on and its note-off were sent, its note and its velocity."""
    started, notes = {}, []
    for event in hear(take.audio, **settings):
        if event.type == "note_on":
            started[event.note] = event
        elif event.type == "note_off":
            on = started.pop(event.note)
            notes.append((on.at, event.at, on.note, on.velocity))
    return notes


def file_notes(take: Take, settings: dict) -> list[tuple]:
    notes = transcribed(take.audio, chords=False, **settings).notes
    return [(note.onset, note.offset, note.pitch, note.velocity) for note in notes]


def matched(labels: list[tuple], notes: list[tuple], window_seconds: tuple[float, float]) -> np.ndarray:
    """Pairs of a label and a note that starts in the window round it, within 50 cents: shape (pairs, 2, 4)."""
    if not labels or not notes:
        return np.zeros((0, 2, 4))
    true, found, centre = np.array(labels), np.array(notes), np.mean(window_seconds)
    pairs = mir_eval.transcription.match_notes(
        true[:, :2],
        mir_eval.util.midi_to_hz(true[:, 2]),
        found[:, :1] + np.array([-centre, 1]),
        mir_eval.util.midi_to_hz(found[:, 2]),
        onset_tolerance=window_seconds[1] - centre,
        offset_ratio=None,
    )
    return np.array([(true[label], found[note]) for label, note in pairs]).reshape(-1, 2, 4)


def note_figures(takes: list[Take], minutes: float, settings: dict, *, live: bool) -> list[str]:
    window = LIVE_WINDOW_SECONDS if live else (-FILE_TOLERANCE_SECONDS, FILE_TOLERANCE_SECONDS)
    found = [(live_notes if live else file_notes)(take, settings) for take in takes]
    by_take = [matched(take.labels, notes, window) for take, notes in zip(takes, found, strict=True)]
    true, hits = np.concatenate(by_take).transpose(1, 0, 2)
    found_count, true_count = sum(map(len, found)), sum(len(take.labels) for take in takes)
    if not true_count:
        return [f"{found_count / minutes:.1f} a minute", *[""] * (2 if live else 1)]
    tolerances = np.maximum(np.ptp(window) / 2, OFFSET_RATIO * (true[:, 1] - true[:, 0]))
    whole_count = np.sum(np.abs(hits[:, 1] - true[:, 1] - np.mean(window)) <= tolerances)
    f, f_with_offset = (f"{2 * count / (found_count + true_count):.3f}" for count in (len(hits), whole_count))
    if true[:, 3].any():
        velocities = [pairs[..., 3].T for pairs in by_take if len(pairs) >= FEWEST_VELOCITIES]
        f += f"; velocity {np.mean([np.corrcoef(both)[0, 1] for both in velocities]):.2f}"
    latency = [f"{1000 * np.median(hits[:, 0] - true[:, 0]):.0f} ms"] if live else []
    return [f, *latency, f_with_offset]


def chord_changes(take: Take, *, live: bool) -> list[tuple[float, str]]:
    if live:
        return [(event.at, event.label) for event in only(hear(take.audio), "chord")]
    changes = []
    for chord in transcribed(take.audio).chords:
        changes += [(chord.start, chord.harmony.spell(bass=chord.bass).label), (chord.end, "N")]
    return changes


def chord_figures(takes: list[Take], minutes: float, *, live: bool) -> list[str]:
    true, shown = [], []
    for take in takes:
        times, labels = zip((-1, "N"), *chord_changes(take, live=live), strict=True)
        for start, end, chord in take.labels:
            moments = np.arange(start + CHORD_STEP_SECONDS / 2, end, CHORD_STEP_SECONDS)
            true += [chord] * len(moments)
            shown += [labels[index - 1] for index in np.searchsorted(times, moments, "right")]
    marks = [rule(true, shown) for rule in (mir_eval.chord.majmin, mir_eval.chord.sevenths)]
    changes = sum(before != after for before, after in pairwise(shown))
    return [*(f"{mark[mark >= 0].mean():.3f}" for mark in marks), f"{changes / minutes:.0f}"]


def row(dev: Path, case: Case) -> str:
    threadpool_limits(1)
    warnings.simplefilter("ignore")
    takes, minutes = read_takes(dev, case)
    cells = [case.name]
    for live in (True, False):
        cells += (
            chord_figures(takes, minutes, live=live)
            if case.chords
            else note_figures(takes, minutes, case.settings, live=live)
        )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("sets", nargs="*", help="only these folders of CORPUS/dev")
    arguments = parser.parse_args()
    cases = [case for case in CASES if not arguments.sets or case.folder in arguments.sets]
    with ProcessPoolExecutor() as pool:
        for line in pool.map(row, [arguments.corpus / "dev"] * len(cases), cases):
            print(line, flush=True)


if __name__ == "__main__":
    main()
