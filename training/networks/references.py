"""Stores each PyTorch network's outputs for fixed inputs, so that tests can hold the NumPy twins to them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch

from tonewire.engines.chords import chroma
from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.harmonic_stack import FEATURE_INDICES
from tonewire.plugins.detectors.default.networks.layout import Head, conditioning

from ..dataset.shards import QUANTISATION, read_clips
from . import chords, notes
from .trainer import restore

_NOTE_STEPS, _CHORD_STEPS = 16, 24
_STEPS_BEFORE_ONSET = 3


@torch.no_grad()
def write_references(work: Path, path: Path) -> None:
    """The inputs are the start of a clip of chords."""
    clip = next(clip for clip in read_clips(work) if clip.scene == "guitar-chords")
    first_hop = max(0, round(100 * clip.labels[0].onset) - 2 * _STEPS_BEFORE_ONSET)
    rows, conditions = clip.features[first_hop::2][:_NOTE_STEPS], conditioning(poly=True, excitation="struck")
    stored = {"rows": rows, "quantisation": QUANTISATION, "conditions": conditions}
    given = np.broadcast_to(conditions, (len(rows), len(NOTES), len(conditions)))
    features = torch.from_numpy(np.concatenate([rows[:, FEATURE_INDICES] / QUANTISATION, given], axis=-1)).float()
    for offline in (False, True):
        name = notes.name_of(offline=offline)
        model = restore(notes.NoteNetwork(offline=offline), work / f"{name}.npz")
        logits = model(features, torch.zeros(len(NOTES), dtype=torch.long), torch.arange(len(NOTES)))[0].transpose(1, 2)
        stored[name] = logits.sigmoid().numpy()
        stored[name][:, Head.LEVEL] = logits[:, Head.LEVEL]

    sounding = np.resize(stored[notes.name_of(offline=True)][-1, Head.FRAME], (_CHORD_STEPS, len(NOTES)))
    spectral = clip.spectral_chroma[first_hop // chroma.STEP_HOPS :][:_CHORD_STEPS]
    stored["chroma"] = np.concatenate([chroma.note_chroma(sounding), spectral], axis=1)
    for offline in (False, True):
        name = chords.name_of(offline=offline)
        model = restore(chords.ChordNetwork(offline=offline), work / f"{name}.npz")
        stored[name] = model(torch.from_numpy(stored["chroma"])[:, None])[:, 0].softmax(-1).numpy()
    np.savez_compressed(path, **stored)
