"""Takes MIDI messages as a General MIDI or MPE instrument would, and keeps the notes."""

from __future__ import annotations

from collections import deque

from ..config.midi_settings import BEND_RANGE, MPE_BEND_RANGE
from ..storage.midi_messages import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PITCH_WHEEL, SYSEX, Message
from .midi_drums import DrumChannels
from .performance import SHORTEST_NOTE_SECONDS, PlayedNote

_CHANNELS = 16
_BANK, _DATA_HIGH, _DATA_LOW, _SUSTAIN = 0, 6, 38, 64
_NRPN_LOW, _NRPN_HIGH, _RPN_LOW, _RPN_HIGH = 98, 99, 100, 101
_ALL_SOUND_OFF, _RESET_CONTROLLERS, _ALL_NOTES_OFF = 120, 121, 123
_BEND_RANGE_RPN, _MPE_ZONE_RPN = (0, 0), (0, 6)
_PEDAL_DOWN = 64
_WHEEL_CENTRE = 8192


class _Channel:
    """The notes that sound on one MIDI channel, and the state of its controllers."""

    def __init__(self) -> None:
        self.manager: _Channel | None = None  # of the MPE zone that this is a member of
        self.members: list[_Channel] = []  # of the MPE zone that this manages
        self.rpn: dict[int, int] = {}  # the controllers that select a registered parameter
        self.range_cents = 100 * BEND_RANGE
        self.wheel = 0.0  # from -1 to 1
        self._bend_cents = 0.0
        self._held: dict[int, deque[PlayedNote]] = {}
        self._pedalled: list[PlayedNote] = []
        self._is_pedal_down = False

    def press(self, seconds: float, number: int, velocity: int) -> PlayedNote:
        note = PlayedNote(seconds, seconds, number, pitch=number, velocity=velocity)
        if self._bend_cents:
            note.bends.append((seconds, self._bend_cents))
        self._held.setdefault(number, deque()).append(note)
        return note

    def release(self, seconds: float, number: int) -> None:
        """End the oldest note of this pitch, since a repeat's note-on often comes before the last one's note-off."""
        if notes := self._held.get(number):
            note = notes.popleft()
            note.offset = note.released = max(seconds, note.onset + SHORTEST_NOTE_SECONDS)
            if self._is_pedal_down:
                self._pedalled.append(note)
            if not notes:
                del self._held[number]

    def release_all(self, seconds: float) -> None:
        while self._held:
            self.release(seconds, next(iter(self._held)))

    def pedal(self, seconds: float, *, down: bool) -> None:
        self._is_pedal_down = down
        while self._pedalled and not down:
            note = self._pedalled.pop()
            note.offset = max(note.offset, seconds)

    def silence(self, seconds: float) -> None:
        self.release_all(seconds)
        self.pedal(seconds, down=False)

    def reset_controllers(self, seconds: float) -> None:
        """Do as controller 121 asks, which leaves the bend range and the bank as they are."""
        self.wheel = 0.0
        self.rpn.clear()
        self.pedal(seconds, down=False)

    def update_bend(self, seconds: float) -> int:
        """Move the held notes to the sum of this channel's bend and its manager's. Return how many have moved."""
        cents = sum(each.wheel * each.range_cents for each in (self, self.manager) if each)
        if cents == self._bend_cents:
            return 0
        self._bend_cents = cents
        for notes in self._held.values():
            note = notes[-1]  # which has ended the others of its pitch
            if note.bends and note.bends[-1][0] == seconds:
                note.bends.pop()
            elif not note.bends and seconds > note.onset:
                note.bends.append((note.onset, 0.0))
            note.bends.append((seconds, cents))
        return len(self._held)


class MidiReceiver:
    """Keeps the notes of all channels but the drums'. With `bends`, each keeps the moves of its pitch."""

    def __init__(self, *, bends: bool) -> None:
        self.notes: list[PlayedNote] = []
        self.bend_count = 0  # of all the notes
        self.has_drums = False
        self._keeps_bends = bends
        self._channels = [_Channel() for _ in range(_CHANNELS)]
        self._drums = DrumChannels()

    def receive(self, message: Message) -> None:
        seconds, _, kind, number, first, second, data = message
        channel = self._channels[number]
        if kind == NOTE_ON and second and not channel.manager and number in self._drums:
            self.has_drums = True
        elif kind == NOTE_ON and second:
            self.notes.append(channel.press(seconds, first, second))
        elif kind in (NOTE_ON, NOTE_OFF):
            channel.release(seconds, first)
        elif kind == PITCH_WHEEL and self._keeps_bends:
            channel.wheel = (second << 7 | first) / _WHEEL_CENTRE - 1
            self._update_bends(seconds, [channel, *channel.members])
        elif kind == CONTROL_CHANGE and first == _BANK:
            self._drums.select_bank(number, second)
        elif kind == CONTROL_CHANGE:
            self._control(seconds, channel, first, second)
        elif kind == SYSEX:
            self._drums.receive_sysex(data)

    def silence(self, seconds: float) -> None:
        for channel in self._channels:
            channel.silence(seconds)

    def _control(self, seconds: float, channel: _Channel, controller: int, value: int) -> None:
        affected = [channel, *channel.members]
        if controller == _SUSTAIN:
            for each in affected:
                each.pedal(seconds, down=value >= _PEDAL_DOWN)
        elif controller == _RESET_CONTROLLERS:
            for each in affected:
                each.reset_controllers(seconds)
            self._update_bends(seconds, affected)
        elif controller == _ALL_NOTES_OFF:
            for each in affected:
                each.release_all(seconds)
        elif controller == _ALL_SOUND_OFF:
            for each in affected:
                each.silence(seconds)
        elif controller in (_RPN_LOW, _RPN_HIGH):
            channel.rpn[controller] = value
        elif controller in (_NRPN_LOW, _NRPN_HIGH):
            channel.rpn.pop(_RPN_LOW, None)
        elif controller in (_DATA_HIGH, _DATA_LOW):
            self._enter_data(channel, controller, value)
            self._update_bends(seconds, self._channels)

    def _enter_data(self, channel: _Channel, controller: int, value: int) -> None:
        parameter = channel.rpn.get(_RPN_HIGH), channel.rpn.get(_RPN_LOW)
        if parameter == _BEND_RANGE_RPN:
            range_cents = 100 * value if controller == _DATA_HIGH else 100 * (channel.range_cents // 100) + value
            for each in channel.manager.members if channel.manager else [channel]:
                each.range_cents = range_cents
        elif parameter == _MPE_ZONE_RPN and controller == _DATA_HIGH:
            for outwards in (self._channels, self._channels[::-1]):
                if channel is outwards[0]:
                    _set_zone(outwards, member_count=value)

    def _update_bends(self, seconds: float, channels: list[_Channel]) -> None:
        self.bend_count += sum(channel.update_bend(seconds) for channel in channels)


def _set_zone(outwards: list[_Channel], member_count: int) -> None:
    """Make the first channel the manager of those that follow it, which the zone of the last channel gives up."""
    manager, other_manager = outwards[0], outwards[-1]
    manager.members = outwards[1 : 1 + member_count]
    if member_count:
        taken = (manager, *manager.members)
        other_manager.members = [each for each in other_manager.members if each not in taken]
        manager.range_cents = 100 * BEND_RANGE
    for channel in outwards:
        was_member = channel.manager is not None
        channel.manager = next((each for each in (manager, other_manager) if channel in each.members), None)
        if channel.manager is manager:
            channel.range_cents = 100 * MPE_BEND_RANGE
        elif was_member and not channel.manager:
            channel.range_cents = 100 * BEND_RANGE
