"""Fits the key model to the signatures of the tunes."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch.nn.functional import cross_entropy

from tonewire.engines.rhythm.key_finding import MODES, key_by_profile, key_features
from tonewire.engines.theory.keys import Key

from . import arranging
from .examples import UNKNOWN, Material
from .playing import play

_TAKES = 5000
_WEIGHT_DECAY = 3e-4
_MODE_WEIGHT = 0.3  # scores name no mode, so that is taken from the key profiles, where they agree with the signature
_SIGNATURES = range(12)


def train_keys(training: Material, validation: Material, path: Path) -> None:
    rng = np.random.default_rng(0)
    features, signatures, modes = _examples(training, _TAKES, rng)
    weights = torch.zeros(len(MODES), *features.shape[2:], requires_grad=True)
    optimiser = torch.optim.LBFGS([weights], max_iter=60, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        fits = _fits(weights, features)
        total = cross_entropy(fits.logsumexp(1), signatures) + _WEIGHT_DECAY * (weights**2).sum()
        total += _MODE_WEIGHT * cross_entropy(fits[range(_TAKES), :, signatures], modes, ignore_index=UNKNOWN)
        total.backward()
        return total

    optimiser.step(loss)
    features, signatures, modes = _examples(validation, _TAKES // 8, rng)
    right = _fits(weights, features).logsumexp(1).argmax(1) == signatures
    print(f"signatures: {right.float().mean():.3f} right, and {(modes != UNKNOWN).float().mean():.3f} by key profiles")
    np.savez_compressed(path, weights=weights.detach().numpy().astype(np.float16))


def _fits(weights: torch.Tensor, features: torch.Tensor) -> torch.Tensor:
    """Return the logits by take, mode and signature."""
    by_tonic = torch.einsum("mfd,ntfd->nmt", weights, features)
    tonics = [[Key(fifths, mode).tonic for fifths in _SIGNATURES] for mode in MODES]
    return torch.stack([by_tonic[:, mode, each] for mode, each in enumerate(tonics)], 1)


def _examples(material: Material, count: int, rng: Generator) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    openings = [piece for piece in material.tunes[0] if piece.is_opening]
    features, signatures, modes = [], [], []
    for index in rng.integers(len(openings), size=count):
        piece = arranging.excerpt(openings[index], int(rng.integers(20, 130)), rng, from_start=True)
        notes = play(piece, rng.uniform(70, 180), rng, rubato=0, is_piano=False).notes
        by_profile = key_by_profile(notes)
        features.append(key_features(notes))
        signatures.append(piece.fifths % 12)
        modes.append(MODES.index(by_profile.mode) if (by_profile.fifths - piece.fifths) % 12 == 0 else UNKNOWN)
    return torch.from_numpy(np.array(features)), torch.tensor(signatures), torch.tensor(modes)
