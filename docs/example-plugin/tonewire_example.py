import numpy as np

from tonewire.plugins import Detector, Filter, Option, Tone


class Boost(Filter):
    """Makes the input louder or quieter."""

    db = Option(6.0, low=-60, high=40, unit="dB", help="How much louder")

    def process(self, block: np.ndarray) -> np.ndarray:
        return block * 10 ** (self.db / 20)


class Crossings(Detector):
    """Counts upward zero crossings. Good at whistles, and bad at all else."""

    window_seconds = 0.05

    def detect(self, window: np.ndarray) -> list[Tone]:
        ups = np.flatnonzero((window[:-1] < 0) & (window[1:] >= 0))
        if len(ups) < 3:
            return []
        return [Tone(hz=self.rate * (len(ups) - 1) / (ups[-1] - ups[0]))]
