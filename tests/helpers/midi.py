"""Note events, and a MIDI port that keeps what it is sent."""

from tonewire.engines.protocol.events import NoteOff, NoteOn


def on(note, at=0.0, velocity=90, brightness=None):
    return NoteOn(at=at, time=at, note=note, name="", velocity=velocity, brightness=brightness)


def off(note):
    return NoteOff(at=0, time=0, note=note)


def parameters(messages):
    """Return the registered parameters that the messages leave a synth with, by channel and number."""
    selected, values = {}, {}
    for message in messages:
        if message.is_cc(100) or message.is_cc(101):
            selected[message.channel, message.control] = message.value
        elif message.is_cc(6) and selected.get((message.channel, 101)) == 0:
            values[message.channel, selected[message.channel, 100]] = message.value
    return values


def mpe_parameters(bend_range=48):
    return {(0, 6): 15} | {(channel, 0): bend_range for channel in range(1, 16) if channel != 9}


class Notebook:
    name = "notebook"
    problem = None
    is_virtual = True
    sees_every_receiver = False

    def __init__(self):
        self.messages = []

    def send(self, message):
        self.messages.append(message)

    def receivers(self):
        return None

    def has_lost_target(self):
        return False

    def close(self):
        pass
