"""Trains the models of rhythm, hands and key, and installs their weights. Delete a file in WORK to make it anew."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from tonewire.engines.rhythm.key_finding import KEY_WEIGHTS_PATH
from tonewire.engines.rhythm.meter_finding import METER_WEIGHTS_PATH
from tonewire.engines.rhythm.networks import HAND_WEIGHTS_PATH, WEIGHTS_PATHS

from ..runtime import cached, in_parallel, prepare_process
from .examples import KINDS, Material, draw_take, labelled, read_material
from .hands import draw_hands
from .keys import train_keys
from .meter_choice import draw_choices, fit_meter_weights
from .network import Examples, HandNetwork, LineNetwork, TextureNetwork, train

_TRAINING_TAKES = {"line": 8000, "texture": 16000, "hands": 5000}
_VALIDATION_TAKES = 500
_NETWORKS = {"line": LineNetwork, "texture": TextureNetwork, "hands": HandNetwork}


def _examples(material: Material, network: str, count: int, seed: int) -> Examples:
    rng = np.random.default_rng(seed)
    if network == "hands":
        takes = [draw_hands(material, rng) for _ in range(count)]
    else:
        kinds = rng.choice(list(KINDS[network]), count, p=list(KINDS[network].values()))
        takes = [labelled(draw_take(material, kind, rng), network) for kind in kinds]
    features, labels = zip(*takes, strict=True)
    return np.concatenate(features), np.concatenate(labels)


def _training_and_validation(network: str, corpus: Path, work: Path) -> tuple[Examples, Examples]:
    return (
        _examples(read_material(corpus, work, validation=False), network, _TRAINING_TAKES[network], seed=0),
        _examples(read_material(corpus, work, validation=True), network, _VALIDATION_TAKES, seed=1),
    )


def _train_network(network: str, corpus: Path, work: Path) -> None:
    examples = cached(work / f"{network}.pkl", _training_and_validation, network, corpus, work)
    train(_NETWORKS[network], *examples, HAND_WEIGHTS_PATH if network == "hands" else WEIGHTS_PATHS[network])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    args = parser.parse_args()
    prepare_process()
    materials = [read_material(args.corpus, args.work, validation=each) for each in (False, True)]
    in_parallel(partial(_train_network, corpus=args.corpus, work=args.work), _TRAINING_TAKES)
    train_keys(*materials, KEY_WEIGHTS_PATH)
    fit_meter_weights(draw_choices(materials[1]), METER_WEIGHTS_PATH)


if __name__ == "__main__":
    main()
