from __future__ import annotations

import os

import numpy as np

from ...engines.audio.impulse_responses import read_response
from ...engines.dsp.arrays import Floats, blend
from ...engines.dsp.convolution import Convolver
from .. import Filter, Option


class Convolve(Filter):
    """Puts the sound in a room, or through a cabinet, by its impulse response. It has no latency."""

    ir = Option("", help="The response's file: mono or stereo, at any rate, of up to 60 s")
    mix = Option(1.0, low=0, high=1, help="0 is dry, and 1 is the plain convolution")
    normalize = Option(False, help="Scale the response to an energy of 1, so that the level stays about the same")

    def prepare(self) -> None:
        if not self.ir:
            raise ValueError("There is no response. Name its file, as in convolve:ir=room.wav.")
        response, _ = read_response(os.path.expanduser(self.ir), self.rate)
        if self.channels == 1:
            response = response.mean(axis=1, keepdims=True)
        elif response.shape[1] > 1:
            response = response[:, np.arange(self.channels) % response.shape[1]]
        if self.normalize:
            response = response / np.sqrt(np.square(response).sum(axis=0).mean() + 1e-30)
        self._convolver = Convolver(response, self.channels)
        self.tail_frames = len(response) - 1

    def process(self, block: Floats) -> Floats:
        return blend(block, self._convolver(block), self.mix)
