"""What a sound check tells the player, and the settings that it advises."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..config.velocity import Dynamics
from ..dsp.levels import SILENT_DB
from .gate import QUIETEST_DB
from .sound_levels import StageLevels

_TARGET_PEAK_DB = -9.0
_HOT_PEAK_DB, _WEAK_PEAK_DB = -2.0, -24.0
_MIN_NOTES = 2
_NOISE_PERCENTILE = 98  # of the quiet hops
_UNSTEADY_DB = 15.0  # from their lower quartile to that
_SOFT_PERCENTILE, _HARD_PERCENTILE = 10, 85  # of the notes
_HUM_UNDER_SOFT_DB = 35.0  # hum that is further under the soft notes does no harm
# The gate closes 4 dB under its threshold, which must still be over the noise. Notes should have room to decay.
_GATE_OVER_NOISE_DB = 5.0
_GATE_UNDER_SOFT_DB = 40.0
_MIN_GATE_UNDER_SOFT_DB = 12.0
_MIN_VELOCITY_GAP = 6  # about 3 dB
_SOFT_MARGIN = 0.15  # of the range, left under the soft notes, since a synth is silent at a velocity of 1


class Findings:
    """`lines` and `values` are the fields `findings` and `values` of a `SoundCheckStatus`."""

    def __init__(self, quiet: StageLevels, soft: StageLevels, hard: StageLevels) -> None:
        self.lines: list[tuple[str, str]] = []
        self.values: dict[str, Any] = {}
        self._quiet, self._soft, self._hard = quiet, soft, hard
        self._loudest = max(soft, hard, key=lambda stage: stage.peak_db)
        self._channel = self._loudest.loudest_channel
        self._noise_db = quiet.level_db(self._channel, _NOISE_PERCENTILE)
        if self._loudest.peak_db <= SILENT_DB:
            self._say("fault", "The input is exact silence. Unmute it, or choose another input or channel.")
        elif not (soft.velocities or hard.velocities or self._loudest.reaches_full_scale):
            self._say("fault", "No notes were heard. Check the cable and the channel, or turn the input's gain up.")
            self._judge_hum(QUIETEST_DB)
        else:
            self._judge_gain()
            self._judge_playing()

    def _judge_gain(self) -> None:
        loudest = self._loudest
        peak = f"It peaks at {_signed(loudest.peak_db)} dBFS."
        step = f"by about {abs(_TARGET_PEAK_DB - loudest.peak_db):.0f} dB, and check again."
        if loudest.reaches_full_scale:
            self._say("fault", "The input clips. Turn its gain down by 10 dB or more, and check again.")
        elif loudest.has_flat_tops:
            self._say("fault", "The sound clips before the input's volume. Turn down the preamp or the instrument.")
        elif loudest.peak_db > _HOT_PEAK_DB:
            self._say("warning", f"The input nearly clips. {peak} Turn its gain down {step}")
        elif loudest.peak_db < _WEAK_PEAK_DB:
            self._say("fault", f"The input is too weak. {peak} Turn its gain up {step}")
        else:
            self._say("good", f"The level is good. {peak}")

    def _judge_playing(self) -> None:
        if len(self._soft.velocities) < _MIN_NOTES:
            self._judge_hum(QUIETEST_DB)
            self._say("warning", "Too few soft notes were heard. Check again, and play several, a little louder.")
            return
        soft_db = self._soft.attack_db(self._channel, _SOFT_PERCENTILE)
        self._judge_hum(max(soft_db - _HUM_UNDER_SOFT_DB, QUIETEST_DB))
        self._choose_gate(soft_db)
        self._choose_dynamics()

    def _judge_hum(self, harmless_db: float) -> None:
        hum = self._quiet.hum(self._channel)
        if hum.level_db > harmless_db:
            remedy = "Move away from power supplies and screens, try another cable, or add the filter hum."
            self._say("warning", f"There is {hum.mains_hz} Hz hum at {_signed(hum.level_db)} dBFS. {remedy}")
        else:
            self._say("good", "There is no hum to speak of.")

    def _choose_gate(self, soft_db: float) -> None:
        gate_db = max(self._noise_db + _GATE_OVER_NOISE_DB, soft_db - _GATE_UNDER_SOFT_DB, QUIETEST_DB)
        levels = f"The noise is at {_signed(self._noise_db)} dBFS, and soft notes at {_signed(soft_db)}."
        is_too_high = self._noise_db + _GATE_OVER_NOISE_DB > soft_db - _MIN_GATE_UNDER_SOFT_DB
        if is_too_high and self._noise_db - self._quiet.level_db(self._channel, 25) > _UNSTEADY_DB:
            self._say("warning", "It was not quiet at first, so the gate stays as it is. Check again.")
        elif is_too_high:  # the automatic gate also listens above the noise's band
            self.values["gate"] = None
            self._say("warning", f"{levels} That is too close for a fixed gate. Turn the instrument up, or get closer.")
        else:
            self.values["gate"] = float(round(gate_db))
            self._say("good", levels.replace(_signed(SILENT_DB), "−∞"))

    def _choose_dynamics(self) -> None:
        soft, hard = self._soft.velocities, self._hard.velocities
        if len(hard) < _MIN_NOTES:
            self._say("warning", "Too few hard notes were heard. Check again, and play several.")
        elif np.median(hard) - np.median(soft) < _MIN_VELOCITY_GAP:
            self._say("warning", "Hard was hardly louder than soft. Turn off any compressor, and check again.")
        else:
            low, high = np.percentile(soft, _SOFT_PERCENTILE), np.percentile(hard, _HARD_PERCENTILE)
            dynamics = Dynamics(max(0, round(low - _SOFT_MARGIN * (high - low))), round(high))
            self.values["dynamics"] = str(dynamics)
            before, after = (
                " and ".join(str(mapped(round(np.median(each)))) for each in (soft, hard))
                for mapped in (int, dynamics.apply)
            )
            self._say("good", f"Soft and hard have the velocities {before}, and can have {after}.")

    def _say(self, severity: str, text: str) -> None:
        self.lines.append((severity, text))


def _signed(db: float) -> str:
    return str(round(db)).replace("-", "−")
