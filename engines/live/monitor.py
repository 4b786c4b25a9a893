"""Lets the user hear the input, before or after the filters, and a reference tone."""

from __future__ import annotations

from ..audio.speaker import Speaker
from ..dsp.arrays import Floats, ramp
from ..dsp.echoes import Comb
from .pipeline import Pipeline

FEEDBACK_WARNING = "Monitoring is on. Use headphones: a speaker near the microphone will feed back."
_HOWL = "Monitoring is off, since it stayed at full level, as feedback does. Turn something down, or use headphones."
_HOWL_SECONDS = 1.5


class Monitor:
    def __init__(self, device: str | None) -> None:
        self.on = self.original = False
        self.tone_hz: float | None = None
        self._device = device
        self._speaker: Speaker | None = None
        self._was_original = False
        self._delay: tuple[tuple[int, int], Comb] | None = None

    def set(self, *, on: bool, original: bool, tone_hz: float | None) -> None:
        """The output is opened only once it is wanted."""
        if (on or tone_hz) and not self._speaker:
            self._speaker = Speaker(self._device)
        self.on, self.original, self.tone_hz = on, original, tone_hz
        if self._speaker:
            self._speaker.tone_hz, self._speaker.limited_seconds = tone_hz, 0.0

    def hear(self, before: Floats, after: Floats, pipeline: Pipeline, *, from_microphone: bool) -> str | None:
        """Returns a warning if it has had to stop."""
        if not (self.on and self._speaker):
            return None
        if before.shape[1] != 2 or after.shape[1] != 2 or from_microphone:  # only a stereo file is kept whole
            channel = pipeline.gate.channel
            before, after = before[:, [min(channel, before.shape[1] - 1)]], after[:, [channel]]
        if frames := pipeline.filters.delay_frames:  # so that switching does not jump in time
            if not self._delay or self._delay[0] != (frames, before.shape[1]):
                self._delay = (frames, before.shape[1]), Comb(frames, 0, before.shape[1])
            before = self._delay[1](before)
        sound, other = (before, after) if self.original else (after, before)
        if self.original != self._was_original:
            sound, self._was_original = other + ramp(len(sound)) * (sound - other), self.original
        self._speaker.play(sound, pipeline.rate)
        if from_microphone and self._speaker.limited_seconds > _HOWL_SECONDS:
            self.on = False
            return _HOWL
        return None

    def close(self) -> None:
        """It can be opened again by `set`."""
        speaker, self._speaker = self._speaker, None
        if speaker:
            speaker.close()
