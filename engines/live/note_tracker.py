"""The note tracker that all plain detectors share: it turns a jumpy pitch into notes."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ..dsp.levels import to_power
from ..dsp.resample import HOP_SECONDS
from ..plugin_api.base import Tone
from ..theory.notes import to_hz, to_midi

_AGREE_HOPS = {"fast": 2, "normal": 4, "steady": 8}
_MISS_HOPS = 6
_LEEWAY = 0.8  # semitones that a held note may stray, so that vibrato stays one note
_ATTACK = to_power(6)
_SPACING_HOPS = 10


@dataclass
class _Track:
    confidence: float = 0.0
    seen: int = 0
    missed: int = 0
    age: int = 0
    held: bool = False
    struck: bool = False


class NoteTracker:
    def __init__(self, hops_per_answer: int) -> None:
        self._hops_per_answer = hops_per_answer
        self._tracks: dict[int, _Track] = {}
        self._powers: deque[float] = deque([0.0], 4)
        self._envelope: deque[float] = deque([0.0], 5)
        self._since_attack = 0

    def step(self, tones: Sequence[Tone], power: float, *, poly: bool, response: str, a4_hz: float) -> list[Tone]:
        """Call at every hop with the detector's latest answer. Returns the notes that are held."""
        # Unless it must be fast, a slow detector has to give the same answer twice.
        need = max(_AGREE_HOPS[response], (self._hops_per_answer + 1) * (response != "fast"))
        attacked = self._attacked(power)
        heard = {self._note_of(to_midi(tone.hz, a4_hz)): tone for tone in tones[: None if poly else 1]}
        for note in heard:
            self._tracks.setdefault(note, _Track())
        held, newest = {}, None
        for note, track in list(self._tracks.items()):
            tone, began = heard.get(note), None
            track.age += 1
            if (
                track.held
                and track.age > _SPACING_HOPS + need
                and (attacked or (tone and tone.began_seconds_ago is not None))
            ):
                track.struck, track.seen = True, 0  # the attack may belong to another note: wait and see
            track.seen, track.missed = (track.seen + 1, 0) if tone else (0, track.missed + 1)
            track.confidence = tone.confidence if tone else track.confidence
            track.struck &= not track.missed > 2
            if track.missed > (_MISS_HOPS if track.held else 0):
                del self._tracks[note]
                continue
            if track.seen >= (need + 3 if track.held else need) and (track.struck or not track.held):
                began, newest = track.seen * HOP_SECONDS, note
                track.held, track.struck, track.age = True, False, 0
            if track.held:
                held[note] = Tone(to_hz(note, a4_hz), track.confidence, began_seconds_ago=began)
        if newest is not None and not poly:
            self._tracks, held = {newest: self._tracks[newest]}, {newest: held[newest]}
        return list(held.values())

    def _note_of(self, midi: float) -> int:
        nearest = round(midi)
        held = [note for note, track in self._tracks.items() if track.held and abs(note - midi) < _LEEWAY]
        return held[0] if held and nearest not in held else nearest

    def _attacked(self, power: float) -> bool:
        """Whether the level has just jumped. The envelope spans a period of the lowest note."""
        self._powers.append(power)
        self._envelope.append(max(self._powers))
        self._since_attack += 1
        if self._envelope[-1] > _ATTACK * min(self._envelope) and self._since_attack > _SPACING_HOPS:
            self._since_attack = 0
        return self._since_attack == 0
