"""Real recordings, played through JACK into a MIDI port: python -m benchmarks.through_jack CORPUS SET...

Each set's figures are printed beside those of the same sound read as an array. Needs jackd, and an idle machine.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import soxr

from tests.helpers.rig import Rig
from tests.helpers.sounds import RATE

from . import scoring
from .accuracy import CASES, Case, heard
from .corpus import Take, concatenated
from .measuring import own_home
from .timings import LISTEN, LIVE, on_jack

SECONDS, TAIL_SECONDS = 90, 2


def excerpt(dev: Path, case: Case) -> Take:
    """The first SECONDS of the half that nothing is fitted on."""
    take = concatenated(case.takes(dev, "test"))[0]
    audio = soxr.resample(take.audio[: SECONDS * take.rate], take.rate, RATE)
    labels = [label for label in take.labels if label[0] < SECONDS]
    return Take(case.name, np.pad(audio, (0, TAIL_SECONDS * RATE)), labels, len(audio) / RATE / 60, RATE)


def received_notes(rig: Rig) -> scoring.Notes:
    started, notes = {}, []
    for message in rig.messages():
        if message.type == "note_on":
            started[message.note] = message
        elif message.type == "note_off" and (on := started.pop(message.note, None)):
            notes.append((on.time, message.time, on.note, on.velocity))
    return notes


def summary(take: Take, notes: scoring.Notes) -> str:
    figures = scoring.note_figures([take], [notes], live=True)
    return f"F {figures['f']:.3f}, {figures['median_ms']:.0f} and {figures['p90_ms']:.0f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("sets", nargs="+", help="folders of CORPUS/dev")
    arguments = parser.parse_args()
    for folder in arguments.sets:
        case = next(case for case in CASES if case.folder == folder)
        take = excerpt(arguments.corpus / "dev", case)
        flags = [f"--{name}" if value is True else f"--{name}={value}" for name, value in case.settings.items()]
        with own_home(), on_jack([*LISTEN, *LIVE, *flags]) as (rig, _):
            rig.play(take.audio)
            rig.finish()
            time.sleep(1)
            through = f"{summary(take, received_notes(rig))}, {len(rig.sounding())} hanging"
        print(f"{case.name}: {through}; as an array {summary(take, heard(take, case, 'live'))}", flush=True)


if __name__ == "__main__":
    main()
