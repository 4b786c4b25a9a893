"""The monitor output: the input, before or after the filters, and a reference tone."""

from __future__ import annotations

import numpy as np

from ..audio.speaker import Speaker
from ..dsp.arrays import Floats, ramp
from ..dsp.echoes import Comb
from .pipeline import Pipeline

FEEDBACK_WARNING = "Monitoring is on. Use headphones: a speaker near the microphone will feed back."
_FEEDBACK_DETECTED = (
    "Monitoring is off, since it stayed at full level, as feedback does. Turn something down, or use headphones."
)
_FEEDBACK_SECONDS = 1.5  # of constant limiting
_STEREO = 2


class Monitor:
    """Plays the input to the user, and turns itself off if a microphone feeds back."""

    def __init__(self, device: str | None) -> None:
        self.on = False
        self.original = False  # play the dry signal
        self.tone_hz: float | None = None
        self._device = device
        self._speaker: Speaker | None = None
        self._was_original = False
        self._delay_line: Comb | None = None
        self._delay_shape = (0, 0)  # frames and channels

    def speaker(self) -> Speaker:
        """Return the output, which is opened when it is first needed."""
        if not self._speaker:
            self._speaker = Speaker(self._device)
        return self._speaker

    def set(self, *, on: bool, original: bool, tone_hz: float | None) -> None:
        """Choose what is played."""
        if on or tone_hz:
            self.speaker()
        self.on = on
        self.original = original
        self.tone_hz = tone_hz
        if self._speaker:
            self._speaker.tone_hz = tone_hz
            self._speaker.limited_seconds = 0.0

    def play(self, pipeline: Pipeline, *, from_microphone: bool) -> str | None:
        """Play the last hop of every part. Returns a warning if feedback has turned monitoring off."""
        if not (self.on and self._speaker):
            return None
        first, *others = pipeline.parts
        dry, wet = first.dry, first.wet
        is_stereo_file = dry.shape[1] == wet.shape[1] == _STEREO and not from_microphone
        if others or not is_stereo_file:
            dry = np.sum([part.dry[:, [min(part.gate.channel, part.dry.shape[1] - 1)]] for part in pipeline.parts], 0)
            wet = np.sum([part.wet[:, [part.gate.channel]] for part in pipeline.parts], 0)
        if latency_frames := first.filters.delay_frames:
            dry = self._delayed(dry, latency_frames)
        chosen, other = (dry, wet) if self.original else (wet, dry)
        if self.original != self._was_original:
            chosen = other + ramp(len(chosen)) * (chosen - other)  # a crossfade
            self._was_original = self.original
        self._speaker.play(chosen, pipeline.rate)
        if from_microphone and self._speaker.limited_seconds > _FEEDBACK_SECONDS:
            self.on = False
            return _FEEDBACK_DETECTED
        return None

    def close(self) -> None:
        """Close the output. `set` opens it again."""
        speaker = self._speaker
        self._speaker = None
        if speaker:
            speaker.close()

    def _delayed(self, dry: Floats, frames: int) -> Floats:
        """Delay the dry signal by the filters' latency, so that switching to it does not jump in time."""
        channels = dry.shape[1]
        if self._delay_line is None or self._delay_shape != (frames, channels):
            self._delay_shape = (frames, channels)
            self._delay_line = Comb(frames, feedback=0, channels=channels)  # a plain delay
        return self._delay_line(dry)
