from __future__ import annotations

import math

import numpy as np

from ...engines.diagnostics.errors import SettingError, check_range
from ...engines.dsp.arrays import Floats
from ...engines.theory.notes import LOWEST, notes_named, to_midi
from .. import Filter, Option

_MARGIN_SECONDS = 1.0  # of silence at each end, for the deepest notes' tiles to spread into
_NO_NOTE = -1


class Semitones(Filter):
    """Mutes, solos or turns up notes in a recording, by the semitone transform. It is for files.

    Notes are written like E4, C3-G3, or F# for every octave; several are separated by commas or spaces.
    """

    needs_whole_file = True
    mute = Option("", help="Notes to take out")
    solo = Option("", help="Notes to keep, and nothing else")
    gain = Option("", help='Notes and their dB, such as "E4:+6,C2-B2:-12"')
    from_ = Option(0.0, low=0, unit="s", help="When the change begins")
    to = Option(math.inf, low=0, unit="s", help="When it ends")
    harmonics = Option(1, low=1, high=16, help="How many of each note's harmonics go with it, counting itself")
    a4_hz = Option(440.0, low=400, high=480, unit="Hz", help="The recording's tuning")

    def prepare(self) -> None:
        if not (self.mute or self.solo or self.gain):
            raise ValueError("There is nothing to do. Give mute=, solo= or gain=, as in semitones:mute=E4.")
        if self.to <= self.from_:
            raise ValueError("`to` is not after `from`. Swap them.")
        self._other_gain = 0.0 if self.solo else 1.0
        self._gains = dict.fromkeys(self._notes(self.solo), 1.0)
        for item in self.gain.replace(",", " ").split():
            names, _, db = item.rpartition(":")
            try:
                value = float(db.lower().removesuffix("db")) if names else math.nan
            except ValueError:
                value = math.nan
            if math.isnan(value):
                raise ValueError(f"Cannot read the gain {item!r}. Write it like E4:+6.")
            check_range("A note's gain", value, -120, 40, "dB")
            self._gains |= dict.fromkeys(self._notes(names), 10 ** (value / 20))
        self._gains |= dict.fromkeys(self._notes(self.mute), 0.0)
        if not any(LOWEST <= note < to_midi(self.rate / 2, self.a4_hz) for note in self._gains):
            raise ValueError("None of those notes has a band. Name some from A0 up to half the rate.")

    def process(self, block: Floats) -> Floats:
        from scipy.fft import next_fast_len

        from ...engines.dsp.semitones import semitone_transform

        if self.from_ >= len(block) / self.rate:
            raise SettingError(f"semitones: `from` is past the end. Give a time under {len(block) / self.rate:.1f} s.")
        margin = round(_MARGIN_SECONDS * self.rate)
        padding = (margin, next_fast_len(len(block) + 2 * margin, real=True) - len(block) - margin)
        start = self.from_ + _MARGIN_SECONDS if self.from_ else 0
        end = self.to + _MARGIN_SECONDS if self.to < len(block) / self.rate else math.inf
        for channel in block.T:
            tiles = semitone_transform(np.pad(channel, padding), self.rate, a4_hz=self.a4_hz)
            for note, band in [(_NO_NOTE, tiles.below), *tiles.notes.items(), (_NO_NOTE, tiles.above)]:
                times = (np.arange(len(band)) + 0.5) * tiles.seconds / max(len(band), 1)
                band[(times >= start) & (times < end)] *= self._gains.get(note, self._other_gain)
            channel[:] = tiles.inverse()[margin : margin + len(block)]
        return block

    def _notes(self, text: str) -> set[int]:
        """Return the MIDI notes that `text` names, and those nearest to their harmonics."""
        steps = [round(12 * math.log2(number)) for number in range(1, self.harmonics + 1)]
        return {note + step for note in notes_named(text) for step in steps}
