"""Chooses how much each kind of evidence counts in the choice of a texture's meter, on the validation takes."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from tonewire.engines.rhythm.meter_finding import meter_candidates
from tonewire.engines.rhythm.onsets import top_notes
from tonewire.engines.rhythm.options import ScoreOptions
from tonewire.engines.rhythm.ornaments import beat_onset
from tonewire.engines.rhythm.score import heard_groups
from tonewire.engines.theory.meters import Meter

from ..runtime import in_parallel
from .examples import KINDS, Material, counted_meter, draw_take
from .playing import Take

_TAKES = 200
_EXACT_WEIGHT = 0.3  # of the meter itself, against its being even, in three or compound
_WEIGHT_DECAY = 1e-3


class Choice(NamedTuple):
    """The candidates for one take."""

    network: str  # which heard it
    costs: np.ndarray  # by candidate and kind of evidence
    is_right: np.ndarray
    is_right_kind: np.ndarray


def draw_choices(material: Material) -> list[Choice]:
    rng = np.random.default_rng(2)
    kinds = rng.choice(list(KINDS["texture"]), _TAKES, p=list(KINDS["texture"].values()))
    choices = in_parallel(_choice, [draw_take(material, kind, rng) for kind in kinds])
    return [choice for choice in choices if choice.network == "texture"]


def _choice(take: Take) -> Choice:
    true, _ = counted_meter(take.piece.meter, take.quarter_bpm)
    groups, evidence, network = heard_groups(take.notes)
    onsets = [beat_onset(group, poly=network == "texture") for group in groups]
    _, meters, costs = zip(*meter_candidates(onsets, top_notes(groups), evidence, ScoreOptions(), None), strict=True)
    is_right_kind = [_kind(meter) == _kind(true) for meter in meters]
    return Choice(network, np.array(costs), np.array([meter == true for meter in meters]), np.array(is_right_kind))


def fit_meter_weights(choices: list[Choice], path: Path) -> None:
    """Fit a conditional logit model, and store its weights."""

    def surprise(weights: np.ndarray, choice: Choice, wanted: np.ndarray) -> float:
        logits = -choice.costs @ weights
        return np.logaddexp.reduce(logits) - np.logaddexp.reduce(logits[wanted]) if wanted.any() else 0

    def loss(weights: np.ndarray) -> float:
        each = [
            surprise(weights, c, c.is_right_kind) + _EXACT_WEIGHT * surprise(weights, c, c.is_right) for c in choices
        ]
        return np.mean(each) + _WEIGHT_DECAY * weights @ weights

    count = choices[0].costs.shape[1]
    weights = minimize(loss, np.ones(count), bounds=[(0, None)] * count, tol=1e-5).x
    right = np.mean([choice.is_right_kind[(choice.costs @ weights).argmin()] for choice in choices])
    print(f"meters: {right:.3f} are of the right kind, with weights {weights.round(2)}")
    np.savez_compressed(path, weights=weights.astype(np.float16))


def _kind(meter: Meter) -> str:
    return "three" if meter.upper == 3 else "compound" if meter.is_compound else "even"
