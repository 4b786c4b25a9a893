"""Turns the tones that are held into note, bend and tuner events. Every note-on made here gets its note-off."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..config.settings import Settings
from ..dsp.arrays import History
from ..dsp.bends import BendTracker, search_midi
from ..dsp.levels import to_db, velocity_of
from ..dsp.resample import RATE
from ..dsp.tuner import Tuner, quick_reading
from ..plugin_api.base import Tone
from ..protocol.events import Bend, Event, NoteOff, NoteOn, Pitch
from ..theory.instruments import instrument_named
from ..theory.notes import note_name, to_hz, to_midi
from ..theory.scales import Scale

_RELEASE_SECONDS = 0.03  # about how long a detector takes to be sure that a note has ended
_DYING_CONFIDENCE = 0.3  # under this, what is measured is mostly the noise after a note
_SHORTEST_NOTE_SECONDS = 0.005
_ATTACK_SECONDS = (0.02, 0.15)  # the least and the most sound that a level is measured over


@lru_cache  # a held tone has the same frequency at each hop
def _nearest_note(hz: float, a4_hz: float) -> int:
    return round(to_midi(hz, a4_hz))


@dataclass(slots=True)
class _ActiveNote:
    sent: int  # the note after snapping
    onset: float
    velocity: int
    bend_tracker: BendTracker  # its `note` is the one before snapping
    centre: int  # where the detector has it now
    tuner: Tuner
    measured_midi: float
    confidence: float = 1.0


class NoteEmitter:
    """Active notes are keyed by the note that the detector began with."""

    def __init__(self, history: History, settings: Settings) -> None:
        self.settings = settings
        self.has_clear_partial = False  # whether the tuner found a real one at its last reading
        self._history = history
        self._active: dict[int, _ActiveNote] = {}
        self._withheld: set[int] = set()  # the detector's notes that are too low, high or soft to be sent
        self._offsets: dict[int, float] = {}  # when each note last ended
        self._steady_tones: Sequence[Tone] | None = None  # the last ones, unless any was moving

    @property
    def playing(self) -> bool:
        return bool(self._active)

    @property
    def hears_notes(self) -> bool:
        """Whether any note sounds, sent or not."""
        return bool(self._active or self._withheld)

    @property
    def has_played(self) -> bool:
        return bool(self._active or self._offsets)

    @property
    def pitches_hz(self) -> dict[int, float]:
        """The pitch that each sounding note has now, by the note that was sent."""
        return {active.sent: self._hz(active.measured_midi) for active in self._active.values()}

    def keep(self, tones: Sequence[Tone]) -> bool:
        """Take tones that differ from the last in their confidence at most, as in most hops. Refuse any others."""
        before = self._steady_tones
        if before is None or self.settings.bend or len(tones) != len(before):
            return False
        if tones is before:
            return True
        for tone, last in zip(tones, before, strict=True):
            if tone.hz != last.hz or tone.bend_semitones != last.bend_semitones or tone.began_seconds_ago is not None:
                return False
            if active := self._active.get(_nearest_note(tone.hz, self.settings.a4_hz)):
                active.confidence = tone.confidence
        self._steady_tones = tones
        return True

    def hold(self, tones: Sequence[Tone], at: float, *, polyphonic: bool) -> Iterator[Event]:
        """Make `tones` the notes that sound. Note-offs come first, and bends last."""
        held = {_nearest_note(tone.hz, self.settings.a4_hz): tone for tone in tones}
        self._withheld.intersection_update(held)
        onsets = {}
        for detector_note, tone in held.items():
            if tone.began_seconds_ago is not None:
                onsets[detector_note] = max(0.0, at - tone.began_seconds_ago)
        self._steady_tones = list(tones) if onsets else tones  # the same tones again would be new onsets
        usual_offset = min(onsets.values()) if onsets else at - _RELEASE_SECONDS
        for detector_note in list(self._active):
            if detector_note not in held or detector_note in onsets:
                yield self._end(detector_note, at, offset=onsets.get(detector_note, usual_offset))
        for detector_note, onset in onsets.items():
            level_db = held[detector_note].level_db
            velocity = velocity_of(self._attack_db(at - onset) if level_db is None else level_db)
            yield from self._start(detector_note, detector_note, at, onset=onset, velocity=velocity)
        for detector_note in list(self._active):
            is_sounding = detector_note in self._active  # another may have ended it
            if is_sounding and self._has_moved(detector_note, held[detector_note]):
                self._steady_tones = None
                yield from self._follow(detector_note, at, polyphonic=polyphonic)

    def release(self, at: float) -> list[Event]:
        """End every note."""
        self._withheld.clear()
        self._steady_tones = None
        return [self._end(detector_note, at, offset=at) for detector_note in list(self._active)]

    def is_pitch_due(self, at: float, *, on_step: bool) -> bool:
        """Whether to read the newest note: as soon as a pluck's attack is over, and from then on at each step."""
        if not self._active:
            return False
        active = next(reversed(self._active.values()))
        if active.tuner.has_read or instrument_named(self.settings.instrument).excitation in ("sustained", "sung"):
            return on_step
        return at - active.onset >= active.tuner.attack_seconds

    def pitch(self, at: float, *, polyphonic: bool) -> Pitch:
        """The tuner's reading of the newest note."""
        active = next(reversed(self._active.values()))
        reading = active.tuner.read(self._history, at - active.onset, polyphonic=polyphonic)
        self.has_clear_partial = reading.clear
        time = max(active.onset, at - reading.seconds_ago)
        return Pitch.of(reading.hz, self.settings.a4_hz, at=at, time=time, confidence=active.confidence)

    def _start(self, detector_note: int, note: int, at: float, *, onset: float, velocity: int) -> Iterator[Event]:
        sent = self._snapped(note)
        if not self.settings.lets_through(sent, velocity):
            self._withheld.add(detector_note)
            return
        for twin in [twin for twin, active in self._active.items() if active.sent == sent]:
            yield self._end(twin, at, offset=onset)
        # A note cannot start before it last ended nor, one at a time, before any did.
        onset = max(onset, self._offsets.get(sent, 0) if self.settings.poly else max(self._offsets.values(), default=0))
        self._active[detector_note] = _ActiveNote(
            sent=sent,
            onset=onset,
            velocity=velocity,
            bend_tracker=BendTracker(note),
            centre=note,
            tuner=Tuner(self._hz(note)),
            measured_midi=note,
        )
        yield NoteOn(at=at, time=round(onset, 4), note=sent, name=note_name(sent), velocity=velocity)

    def _end(self, detector_note: int, at: float, *, offset: float) -> NoteOff:
        active, self.has_clear_partial = self._active.pop(detector_note), False
        offset = self._offsets[active.sent] = min(at, max(offset, active.onset + _SHORTEST_NOTE_SECONDS))
        return NoteOff(at=at, time=round(offset, 4), note=active.sent)

    def _has_moved(self, detector_note: int, tone: Tone) -> bool:
        """Keep a note and its tuner on the detector's tone, and return whether its pitch needs to be measured."""
        active = self._active[detector_note]
        active.confidence = tone.confidence
        centre = detector_note + round(tone.bend_semitones)
        if centre != active.centre:
            active.centre = centre
            active.tuner.retune(self._hz(centre))
        if self.settings.bend or centre != active.bend_tracker.note or active.bend_tracker.is_away:
            return True
        active.measured_midi = centre
        return False

    def _follow(self, detector_note: int, at: float, *, polyphonic: bool) -> Iterator[Event]:
        """Keep the wheel on a note whose pitch moves, and start another if it leaves for good."""
        active, settings = self._active[detector_note], self.settings
        centre = active.centre
        near_midi = search_midi(centre, active.measured_midi)
        reading = quick_reading(self._history, self._hz(near_midi), polyphonic=polyphonic)
        midi = self._midi(reading.hz) if reading and at - active.onset >= reading.seconds_ago else None
        has_wheel = settings.bend and not (settings.shared_wheel and len(self._active) > 1)
        wheel_semitones = settings.wheel_semitones if has_wheel else 0
        destination = active.bend_tracker.destination(at, centre=centre, midi=midi, wheel_semitones=wheel_semitones)
        if destination is not None and active.confidence > _DYING_CONFIDENCE:
            onset = at if has_wheel else at - _RELEASE_SECONDS
            yield self._end(detector_note, at, offset=onset)
            yield from self._start(detector_note, destination, at, onset=onset, velocity=active.velocity)
            if detector_note not in self._active:
                return
            active = self._active[detector_note]
        if midi is not None:
            active.measured_midi = midi
            if settings.bend:
                yield Bend(at=at, note=active.sent, cents=round(100 * (midi - active.bend_tracker.note), 2))

    def _snapped(self, note: int) -> int:
        """The nearest note of the scale. One between two goes to the side that it leans to."""
        if self.settings.scale is None:
            return note
        reading = quick_reading(self._history, self._hz(note))
        lean = min(max(12 * math.log2(reading.hz / self._hz(note)), -0.49), 0.49) if reading else 0
        return Scale.parse(self.settings.scale).snap(note + lean)

    def _attack_db(self, age_seconds: float) -> float:
        """The peak since the onset, for a detector that gives no level."""
        least, most = _ATTACK_SECONDS
        attack = self._history.last(round(min(max(age_seconds, least), most) * RATE))
        return to_db(float(np.ptp(attack) / 2) ** 2)

    def _hz(self, midi: float) -> float:
        return to_hz(midi, self.settings.a4_hz)

    def _midi(self, hz: float) -> float:
        return to_midi(hz, self.settings.a4_hz)
