from __future__ import annotations

from collections import deque

import numpy as np

from ...engines.dsp.arrays import Floats
from ...engines.dsp.spectrum import Doubles, Spectrum, lowest_resolved_hz
from ...engines.theory.notes import HIGHEST, LOWEST, to_hz
from .. import Detector, Option, Tone

_WHITENING_EXPONENT = 0.33
_BANDS = 30
_LOBE_BINS = 5  # on each side of a partial's peak
_HIGHEST_PARTIAL = 0.48  # as a share of the rate
_ONSET_SAMPLES = 512
_ONSET_HISTORY_HOPS = 6
_HARMONICS = 20
_LOWEST_HZ = 40  # below this the window cannot resolve the harmonics, and every peak fits
_STEPS_PER_SEMITONE = 5  # of the candidate pitches
_WEIGHT_HZ = {46: (27, 320), 93: (52, 320)}  # the paper's alpha and beta for each window
_SUBTRACTED_SHARE = {46: 1.0, 93: 0.89}  # and its d
_POLYPHONY_EXPONENT = 0.7  # a further note must raise the summed salience over the count to this power


class Klapuri(Detector):
    """For up to four notes at once, with no network.

    Sums the weighted harmonics of a whitened spectrum (Klapuri, 2006). With --poly it subtracts and repeats.
    Good at: bright and dull tones alike, repeated notes, and two to four notes at once.
    Bad at: the lowest octave, dense chords, and noise.
    """

    window_ms = Option(
        93, choices=(46, 93), unit="ms", help="The shorter has less latency; the longer resolves low notes"
    )
    onset = Option(2.5, low=1, high=50, help="How many times the high-frequency content must rise to repeat a note")
    spacing = Option(0.08, low=0.01, high=2, unit="s", help="The least time between onsets")
    voices = Option(6, low=1, high=10, help="The most notes at once, with --poly")

    def prepare(self) -> None:
        self.window_seconds = self.window_ms / 1000
        # A sine at a quarter of the rate gives both the bins and the shape of one partial.
        sine = np.sin(np.pi / 2 * np.arange(round(self.window_seconds * self.rate)))
        grid = Spectrum(sine.astype(np.float32), self.rate)
        self._lobe = grid.amplitudes[len(grid.hz) // 2 - _LOBE_BINS : len(grid.hz) // 2 + _LOBE_BINS + 1]
        self._bins_hz = grid.hz
        centres = 229 * (10 ** (np.arange(1, _BANDS + 3) / 21.4) - 1)  # of critical bands, in Hz
        self._centres_hz = centres[1:-1]
        self._bands = np.array([np.interp(grid.hz, centres[i : i + 3], (0, 1, 0)) for i in range(_BANDS)], np.float32)

        self._hz = to_hz(LOWEST, self.a4_hz) * 2 ** (
            np.arange(-2, (HIGHEST - LOWEST) * _STEPS_PER_SEMITONE + 3) / 12 / _STEPS_PER_SEMITONE
        )
        harmonics_hz = self._hz[:, None] * np.arange(1, _HARMONICS + 1)
        alpha_hz, beta_hz = _WEIGHT_HZ[self.window_ms]
        self._weights = (self._hz[:, None] + alpha_hz) / (harmonics_hz + beta_hz)
        self._weights[harmonics_hz >= _HIGHEST_PARTIAL * self.rate] = 0
        # A harmonic's amplitude is the greatest over the bins that the candidate's own width covers.
        edges = harmonics_hz * 2 ** (np.array([-1, 0, 1])[:, None, None] / 36 / _STEPS_PER_SEMITONE)
        self._bins = np.minimum(np.round(edges / grid.bin_hz).astype(int), len(grid.hz) - 1)
        self.reset()

    def reset(self) -> None:
        self._recent_hfc: deque[float] = deque([np.inf] * _ONSET_HISTORY_HOPS, _ONSET_HISTORY_HOPS)
        self._seconds_since_onset = 0.0

    def detect(self, window: Floats) -> list[Tone]:
        onset_seconds_ago = 0.0 if self._is_onset(window) else None
        whitened = self._whiten(Spectrum(window, self.rate).amplitudes)
        allowed = (self._hz >= max(self.lowest_hz, _LOWEST_HZ)) & (self._hz <= self.highest_hz)
        residual = whitened
        detected_spectrum = np.zeros_like(whitened)
        tones = []
        total_salience = best_score = 0.0
        for count in range(1, (self.voices if self.poly else 1) + 1):
            heights = residual[self._bins].max(axis=0) * self._weights
            saliences = np.where(allowed, heights.sum(axis=1), 0)
            best = int(saliences.argmax())
            total_salience += saliences[best]
            if total_salience / count**_POLYPHONY_EXPONENT <= best_score:
                break
            best_score = total_salience / count**_POLYPHONY_EXPONENT
            confidence = 1 - saliences[allowed].mean() / saliences[best]
            tones.append(Tone(self._hz[best], confidence, began_seconds_ago=onset_seconds_ago))
            allowed &= np.abs(np.arange(len(allowed)) - best) >= _STEPS_PER_SEMITONE
            partials = np.bincount(self._bins[1, best], heights[best], len(detected_spectrum))
            detected_spectrum += np.convolve(partials, self._lobe, "same")
            residual = np.maximum(whitened - _SUBTRACTED_SHARE[self.window_ms] * detected_spectrum, 0)
        resolved_hz = lowest_resolved_hz(window, self.rate)
        return [tone for tone in tones if tone.hz >= resolved_hz]

    def _whiten(self, amplitudes: Floats) -> Doubles:
        levels = np.sqrt(self._bands @ amplitudes**2 / len(amplitudes)) + 1e-12
        return np.asarray(amplitudes * np.interp(self._bins_hz, self._centres_hz, levels ** (_WHITENING_EXPONENT - 1)))

    def _is_onset(self, window: Floats) -> bool:
        """Return whether the high-frequency content (HFC) has jumped. A change of pitch starts a note in any case."""
        spectrum = Spectrum(window[-_ONSET_SAMPLES:], self.rate)
        hfc = float(spectrum.hz @ spectrum.amplitudes**2)
        self._seconds_since_onset += self.hop_seconds
        jumped = hfc > self.onset * min(self._recent_hfc) and hfc > max(self._recent_hfc)
        self._recent_hfc.append(hfc)
        if jumped and self._seconds_since_onset >= self.spacing:
            self._seconds_since_onset = 0.0
        return not self._seconds_since_onset
