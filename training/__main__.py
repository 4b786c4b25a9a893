"""Train the four networks, choose their thresholds, and install them: python -m training CORPUS WORK_FOLDER

It goes on from the weights of an earlier commit. Run it again after an interruption, and it goes on from where it was.
To do a stage again, delete its files.
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
from pathlib import Path

from . import schedule
from .dataset.shards import read_clips, write_shards
from .networks import candidates, chords, note_training, notes
from .networks.references import write_references
from .runtime import in_parallel, prepare_process
from .sources.library import SPLITS, build_libraries
from .validation.search import choose_note_network, choose_thresholds
from .validation.sets import validation_sets

_REPOSITORY = Path(__file__).resolve().parent.parent
_NOTE_WEIGHTS = _REPOSITORY / "plugins/detectors/default/networks/weights"
_CHORD_WEIGHTS = _REPOSITORY / "engines/chords/weights"
_REFERENCES = _REPOSITORY / "tests/plugins/default/data/network_references.npz"
_START = "61f17f1:engines/neural/weights"  # as git names it
_NETWORKS = [f"{module.name_of(offline=offline)}.npz" for module in (notes, chords) for offline in (False, True)]
_CANDIDATE_CLIPS = 400


def _fetch_start(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in _NETWORKS:
        shown = subprocess.run(["git", "-C", _REPOSITORY, "show", f"{_START}/{name}"], capture_output=True)
        if shown.returncode:
            raise SystemExit(f"Cannot read {_START}/{name} from git. Use a clone that has the whole history.")
        (folder / name).write_bytes(shown.stdout)


def _train(dev: Path, work: Path, offline: bool) -> None:
    """A note network, and then the chord network that reads it."""
    if not (work / f"{notes.name_of(offline=offline)}.npz").exists():
        note_training.train(work, schedule.OFFLINE_ROUNDS if offline else schedule.CAUSAL_ROUNDS, offline=offline)
        choose_note_network(dev, work, offline=offline, last=schedule.COMPARED_CHECKPOINTS)
    chords.train(work, schedule.CHORD_CHECKPOINTS, offline=offline)


def _install(work: Path) -> None:
    for module, kind, folder in ((notes, "notes", _NOTE_WEIGHTS), (chords, "chords", _CHORD_WEIGHTS)):
        for offline in (False, True):
            shutil.copy(work / f"{module.name_of(offline=offline)}.npz", folder)
        shutil.copy(work / f"{kind}_thresholds.json", folder / "thresholds.json")
        print(f"The weights are installed in {folder}")
    write_references(work, _REFERENCES)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder that holds train and dev")
    parser.add_argument("work", type=Path, help="gets about 28 GB: the sources, the features and the checkpoints")
    arguments = parser.parse_args()
    train, dev, work = arguments.corpus / "train", arguments.corpus / "dev", arguments.work
    if not ((train / "samples").is_dir() and dev.is_dir()):
        parser.error(f"{arguments.corpus} has no folders train/samples and dev. Give the corpus's own folder.")

    prepare_process()
    _fetch_start(work / "start")
    if not all((work / f"{split}.library").exists() for split in SPLITS):
        in_parallel(build_libraries, [train], [work], [work / "start" / f"{notes.name_of(offline=True)}.npz"])
    validation_sets(dev, work)  # once, before several processes ask for them
    for part, count in schedule.SHARDS.items():
        write_shards(work, part, count=count)
    if not (work / f"{candidates.NAME}.npz").exists():
        candidates.train(read_clips(work)[:_CANDIDATE_CLIPS], work)
    shutil.copy(work / f"{candidates.NAME}.npz", _NOTE_WEIGHTS)  # validation runs with it
    in_parallel(_train, [dev, dev], [work, work], [False, True])
    choose_thresholds(dev, work)
    _install(work)


if __name__ == "__main__":
    main()
