"""The note networks in PyTorch. The default detector runs the same weights in NumPy."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.harmonic_stack import FEATURE_INDICES
from tonewire.plugins.detectors.default.networks.layout import (
    AUXILIARY_HEADS,
    CONDITIONS,
    CONTEXT_WIDTH,
    NEIGHBOURS,
    OFFLINE_HEADS,
    Head,
)

State = list[Tensor]  # the hidden and cell states of both LSTMs
_PRIOR_LOGIT = -4.0
_NEIGHBOURS = torch.from_numpy(NEIGHBOURS)


def name_of(*, offline: bool) -> str:
    return "notes_offline" if offline else "notes_causal"


class NoteNetwork(nn.Module):
    """Every note shares the weights. It is first judged alone, and then knowing the other notes' auxiliary heads."""

    def __init__(self, *, offline: bool) -> None:
        super().__init__()
        self.offline = offline
        directions = 2 if offline else 1
        hidden, encoded, fused = (160, 80, 96) if offline else (128, 64, 64)
        note_units, context_units = 64, 48
        self.input = nn.Linear(FEATURE_INDICES.shape[1] + CONDITIONS, hidden)
        self.encoder = nn.Linear(hidden, encoded)
        self.candidate = nn.Linear(encoded, 1) if offline else None  # whether a note is worth the layers that follow
        self.note_lstm = nn.LSTM(encoded, note_units, bidirectional=offline)
        self.auxiliary = nn.Linear(directions * note_units, AUXILIARY_HEADS)
        self.fusion = nn.Linear(directions * note_units + CONTEXT_WIDTH, fused)
        self.context_lstm = nn.LSTM(fused, context_units, bidirectional=offline)
        self.heads = nn.Linear(fused + directions * context_units, OFFLINE_HEADS if offline else len(Head))
        with torch.no_grad():
            self.auxiliary.bias.fill_(_PRIOR_LOGIT)
            self.heads.bias[: Head.LEVEL] = _PRIOR_LOGIT
            for lstm in (self.note_lstm, self.context_lstm):  # forget gates start open, for a range of time scales
                for name, bias in lstm.named_parameters():
                    if name.startswith("bias_ih"):
                        bias[lstm.hidden_size : 2 * lstm.hidden_size] = torch.linspace(-0.5, 3, lstm.hidden_size)

    def forward(
        self, features: Tensor, lanes: Tensor, notes: Tensor, state: State | None = None
    ) -> tuple[Tensor, Tensor, State]:
        """The heads' and the auxiliary heads' logits, and the state after the last step.

        `features` has the shape (steps, columns, features). Each column is one note of one lane, sorted by lane, and
        the notes that have none count as silent. Offline, the candidate head is the last of the auxiliary ones.
        """
        encoded = self.encoder(self.input(features).relu_()).relu_()
        alone, note_state = self.note_lstm(encoded, state and tuple(state[:2]))
        auxiliary = self.auxiliary(alone)
        context = _context(auxiliary.detach().sigmoid(), lanes, notes)
        fused = self.fusion(torch.cat([alone, context], -1)).relu_()
        together, context_state = self.context_lstm(fused, state and tuple(state[2:]))
        if self.candidate:
            auxiliary = torch.cat([auxiliary, self.candidate(encoded)], -1)
        return self.heads(torch.cat([fused, together], -1)), auxiliary, [*note_state, *context_state]


def _context(probabilities: Tensor, lanes: Tensor, notes: Tensor) -> Tensor:
    """What each column is told of the other notes in its lane: see `layout.CONTEXT_WIDTH`."""
    steps, columns, heads = probabilities.shape
    by_note = probabilities.new_zeros(int(lanes[-1]) + 1, len(NOTES) + 1, heads, steps)
    own = by_note[lanes, notes] = probabilities.permute(1, 2, 0)
    neighbours = by_note.flatten(0, 1).index_select(
        0, (lanes[:, None] * by_note.shape[1] + _NEIGHBOURS[notes]).flatten()
    )
    best, others = by_note.amax(1)[lanes], torch.log1p((by_note.sum(1)[lanes] - own).clamp_(min=0))
    context = torch.cat([neighbours.view(columns, -1, steps), own, best, others], 1)
    return context.view(-1, steps).t().contiguous().view(steps, columns, -1)
