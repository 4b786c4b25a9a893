"""Runs a trained note network over clips whose features are stored, in PyTorch, which is faster at that than NumPy."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch

from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.harmonic_stack import FEATURE_INDICES
from tonewire.plugins.detectors.default.networks.layout import OFFLINE_STEP_HOPS, Head, level_dbfs

from ..dataset.batches import analysed_hops
from ..dataset.shards import QUANTISATION, Clip
from ..scenes.choices import HOPS
from .notes import NoteNetwork, name_of
from .trainer import COMPUTE_TYPE, restore

_CAUSAL_CHUNK_STEPS = 64  # one shape, so that the compiled kernels are used again


class NoteOutputs:
    def __init__(self, work: Path, *, offline: bool) -> None:
        self._offline, self._rng = offline, np.random.default_rng(0)
        self._model = restore(NoteNetwork(offline=offline), work / f"{name_of(offline=offline)}.npz").to(COMPUTE_TYPE)

    @torch.no_grad()
    def __call__(self, clip: Clip, conditions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The hops that were analysed, and the heads at each: shape (hops, heads, 88), with levels in dBFS."""
        hops = np.arange(1, HOPS, OFFLINE_STEP_HOPS) if self._offline else analysed_hops(self._rng, clip)
        chunk_steps = len(hops) if self._offline else _CAUSAL_CHUNK_STEPS
        lanes, notes, state, parts = torch.zeros(len(NOTES), dtype=torch.long), torch.arange(len(NOTES)), None, []
        for chunk in np.pad(hops, (0, -len(hops) % chunk_steps), "edge").reshape(-1, chunk_steps):
            features = (
                torch.from_numpy(clip.features[chunk].take(FEATURE_INDICES, axis=1)).to(COMPUTE_TYPE) / QUANTISATION
            )
            given = torch.from_numpy(conditions).to(COMPUTE_TYPE).expand(*features.shape[:2], -1)
            logits, _, state = self._model(torch.cat([features, given], -1), lanes, notes, state)
            parts.append(logits.float().transpose(1, 2))
        logits = torch.cat(parts)[: len(hops)]
        outputs = logits.sigmoid().contiguous().numpy()
        outputs[:, Head.LEVEL] = level_dbfs(logits[:, Head.LEVEL].numpy(), clip.peak_db[hops, None])
        return hops, outputs
