"""Makes notes of the pitches of a frame-wise detector, which does not track notes itself."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ..dsp.levels import to_power
from ..dsp.resample import HOP_SECONDS
from ..plugin_api.base import Tone
from ..theory.notes import to_hz, to_midi

_CONFIRM_HOPS = {"fast": 2, "normal": 4, "steady": 8}  # for how long a pitch must last to be a note, by `--response`
_REPEAT_EXTRA_HOPS = 3  # a repeated note must last this much longer
_REPEAT_CANCEL_HOPS = 2  # and is cancelled by a longer gap
_RELEASE_HOPS = 6  # a longer gap ends a note
_HYSTERESIS_SEMITONES = 0.8  # how far a held note may stray, so that vibrato stays one note
# An onset is a rise of the envelope by this power ratio, within this many hops.
_ONSET_RISE = to_power(6)
_ONSET_RISE_HOPS = 5
_ENVELOPE_HOPS = 4  # a period of the lowest note
_MIN_ONSET_INTERVAL_HOPS = 10


@dataclass
class _Track:
    """One pitch, which is a candidate until it is `held` as a note."""

    confidence: float = 0.0
    present_hops: int = 0  # in a row
    absent_hops: int = 0
    age_hops: int = 0  # since it first appeared, or last started a note
    held: bool = False
    repeat_pending: bool = False  # an onset came while it was held


class FramewiseTracker:
    """Debounces a detector's frame-wise pitches into notes, and finds repeated notes from rises in the level."""

    def __init__(self, hops_per_detection: int) -> None:
        self._hops_per_detection = hops_per_detection
        self._tracks: dict[int, _Track] = {}
        self._powers: deque[float] = deque([0.0], _ENVELOPE_HOPS)
        self._envelope: deque[float] = deque([0.0], _ONSET_RISE_HOPS)
        self._hops_since_onset = 0

    def step(self, tones: Sequence[Tone], power: float, *, poly: bool, response: str, a4_hz: float) -> list[Tone]:
        """Take one hop's mean square and the detector's latest tones, and return the notes that are held.

        A note has `began_seconds_ago` in the hop that starts it.
        """
        confirm_hops = _CONFIRM_HOPS[response]
        if response != "fast":  # a slow detector has to give the same pitch twice
            confirm_hops = max(confirm_hops, self._hops_per_detection + 1)
        onset = self._detect_onset(power)
        detected = {self._note_of(to_midi(tone.hz, a4_hz)): tone for tone in (tones if poly else tones[:1])}
        for note in detected:
            self._tracks.setdefault(note, _Track())
        held = {}
        newest = None
        for note, track in list(self._tracks.items()):
            _advance(track, detected.get(note), onset, confirm_hops)
            if track.absent_hops > (_RELEASE_HOPS if track.held else 0):
                del self._tracks[note]
                continue
            onset_seconds_ago = None
            if _starts_note(track, confirm_hops):
                onset_seconds_ago = track.present_hops * HOP_SECONDS
                newest = note
                track.held = True
                track.repeat_pending = False
                track.age_hops = 0
            if track.held:
                held[note] = Tone(to_hz(note, a4_hz), track.confidence, began_seconds_ago=onset_seconds_ago)
        if newest is not None and not poly:
            self._tracks = {newest: self._tracks[newest]}
            return [held[newest]]
        return list(held.values())

    def _note_of(self, midi: float) -> int:
        """Round a pitch to a note, favouring one that is held."""
        nearest = round(midi)
        held = [note for note, track in self._tracks.items() if track.held and abs(note - midi) < _HYSTERESIS_SEMITONES]
        return held[0] if held and nearest not in held else nearest

    def _detect_onset(self, power: float) -> bool:
        """Return whether the peak envelope has just jumped."""
        self._powers.append(power)
        self._envelope.append(max(self._powers))
        self._hops_since_onset += 1
        rose = self._envelope[-1] > _ONSET_RISE * min(self._envelope)
        if rose and self._hops_since_onset > _MIN_ONSET_INTERVAL_HOPS:
            self._hops_since_onset = 0
        return self._hops_since_onset == 0


def _advance(track: _Track, tone: Tone | None, onset: bool, confirm_hops: int) -> None:
    """Count one more hop, in which the track's pitch was detected as `tone`, or was not."""
    track.age_hops += 1
    has_onset = onset or (tone is not None and tone.began_seconds_ago is not None)
    if has_onset and track.held and track.age_hops > _MIN_ONSET_INTERVAL_HOPS + confirm_hops:
        track.repeat_pending = True  # the onset may be another note's, so this pitch must be confirmed again
        track.present_hops = 0
    if tone:
        track.present_hops += 1
        track.absent_hops = 0
        track.confidence = tone.confidence
    else:
        track.present_hops = 0
        track.absent_hops += 1
        if track.absent_hops > _REPEAT_CANCEL_HOPS:
            track.repeat_pending = False


def _starts_note(track: _Track, confirm_hops: int) -> bool:
    """Return whether the pitch has now lasted long enough to start a note, or to repeat the one that is held."""
    if track.held:
        return track.repeat_pending and track.present_hops >= confirm_hops + _REPEAT_EXTRA_HOPS
    return track.present_hops >= confirm_hops
