"""The default detector's accuracy, live and from a file: python -m benchmarks.accuracy CORPUS [SET...]

It prints the tables of docs/internals/accuracy.md, and fails if a figure is worse than its floor in floors.json.
"""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import tonewire

from . import scoring
from .conditions import through
from .corpus import HALVES, Take, read_takes

FLOORS = Path(__file__).with_name("floors.json")
PATHS = ("live", "file")
# The figures that have floors, and whether more is better. A set with notes has no floor for its false notes.
SIGNS = {"f": 1, "velocity_r": 1, "majmin": 1, "sevenths": 1, "changes_per_min": -1, "false_per_min": -1}
DECIMALS = {"changes_per_min": 0, "false_per_min": 1}
USUAL_DECIMALS = 3

Figures = dict[str, float]


@dataclass(frozen=True)
class Case:
    folder: str
    settings: dict = field(default_factory=dict)
    condition: str = ""
    chords: bool = False

    @property
    def name(self) -> str:
        flags = [f"--{name}" if value is True else f"--{name} {value}" for name, value in self.settings.items()]
        condition = self.condition and f"through {self.condition}"
        return ", ".join(filter(None, [self.folder, *flags, condition, "chords" * self.chords]))

    def takes(self, dev: Path, half: str) -> list[Take]:
        takes = read_takes(dev / self.folder, half, suffix=".chords.lab" if self.chords else ".notes.csv")
        return through(self.condition, takes, dev) if self.condition else takes


POLY = {"poly": True}
CASES = [
    Case("notes"),
    Case("guitar-solo"),
    Case("guitar-solo", condition="chorus"),
    Case("guitar-solo", condition="bleed"),
    Case("winds-strings"),
    Case("voice", {"instrument": "voice"}),
    Case("voice"),
    Case("guitar-comp", POLY),
    Case("guitar-comp", POLY, "room"),
    Case("guitar-comp", POLY, "overdrive"),
    Case("power-chords", POLY),
    Case("piano", POLY),
    Case("speech", {"instrument": "guitar"}),
    Case("speech"),
    Case("noise"),
    Case("noise", POLY),
    Case("chords", chords=True),
    Case("guitar-comp", chords=True),
]


def heard(take: Take, case: Case, path: str) -> scoring.Notes | scoring.Changes:
    if path == "live":
        events = tonewire.listen(take.audio, rate=take.rate, **case.settings)
        if case.chords:
            return [(event.at, event.label) for event in events if event.type == "chord"]
        return scoring.sent_notes(events)
    transcription = tonewire.transcribe(take.audio, rate=take.rate, **case.settings)
    if case.chords:
        return [change for chord in transcription.chords for change in ((chord.start, chord.label), (chord.end, "N"))]
    return [(note.onset, note.offset, note.pitch, note.velocity) for note in transcription.notes]


def measure(dev: Path, case: Case, path: str) -> dict[str, Figures]:
    """The figures of the whole set, and of the half that nothing is fitted on."""
    fit, test = (case.takes(dev, half) for half in HALVES)
    found = [heard(take, case, path) for take in fit + test]

    def figures(takes: list[Take], found: list) -> Figures:
        if case.chords:
            return scoring.chord_figures(takes, found)
        return scoring.note_figures(takes, found, live=path == "live")

    return {"whole": figures(fit + test, found), "test": figures(test, found[len(fit) :])}


def guarded(figures: Figures) -> Figures:
    """The figures that have floors, rounded as those are."""
    names = [name for name in SIGNS if name in figures and not (name == "false_per_min" and "f" in figures)]
    return {name: round(figures[name], DECIMALS.get(name, USUAL_DECIMALS)) for name in names}


def fallen(figures: Figures, floors: Figures) -> list[str]:
    """The names of the figures that are worse than their floors."""
    return [name for name, value in guarded(figures).items() if SIGNS[name] * (value - floors.get(name, value)) < 0]


def cells(whole: Figures, test: Figures) -> list[str]:
    if "majmin" in whole:
        shares = [f"{whole[rule]:.3f} ({test[rule]:.3f})" for rule in ("majmin", "sevenths")]
        return [*shares, f"{whole['changes_per_min']:.0f}"]
    if "f" not in whole:
        return [f"{whole['false_per_min']:.1f} a minute", "", ""]
    velocity = f"; velocity {whole['velocity_r']:.2f} ({test['velocity_r']:.2f})" if "velocity_r" in whole else ""
    latency = f"{whole['median_ms']:.0f}, {whole['p90_ms']:.0f}" if "median_ms" in whole else ""
    return [f"{whole['f']:.3f} ({test['f']:.3f}){velocity}", f"{whole['f_with_offset']:.3f}", latency]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("sets", nargs="*", help="only these folders of CORPUS/dev")
    parser.add_argument("--raise-floors", action="store_true", help="store each figure that is better than its floor")
    arguments = parser.parse_args()
    cases = [case for case in CASES if not arguments.sets or case.folder in arguments.sets]
    floors, failures = json.loads(FLOORS.read_text()), []
    with ProcessPoolExecutor() as pool:
        jobs = [{path: pool.submit(measure, arguments.corpus / "dev", case, path) for path in PATHS} for case in cases]
        for case, by_path in zip(cases, jobs, strict=True):
            row = [case.name]
            for path, job in by_path.items():
                whole, own = job.result()["whole"], floors.setdefault(case.name, {}).setdefault(path, {})
                row += cells(**job.result())[: None if case.chords or path == "live" else -1]
                worse = fallen(whole, own)
                failures += [
                    f"{case.name}, {path}: {name} is {guarded(whole)[name]}, and was {own[name]}" for name in worse
                ]
                own |= {name: value for name, value in guarded(whole).items() if name not in worse}
            print(f"| {' | '.join(row)} |", flush=True)
    if arguments.raise_floors:
        FLOORS.write_text(json.dumps(floors, indent=2) + "\n")
    for failure in failures:
        print(f"Worse than its floor: {failure}", file=sys.stderr)
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
