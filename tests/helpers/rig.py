"""A private JACK server with an instrument on one side and a DAW on the other."""

import os
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress

import jack
import mido
import numpy as np

from .running import NO_HARDWARE, wait_for
from .sounds import RATE

SERVER = "tonewire-rig"  # always the same, since JACK has only a few slots for names
ENV = NO_HARDWARE | {"JACK_DEFAULT_SERVER": SERVER, "JACK_NO_AUDIO_RESERVATION": "1"}


class Rig:
    def __init__(self, server, instrument, daw, channels):
        self.server, self._instrument, self._daw = server, instrument, daw
        self._outputs = [instrument.outports.register(f"out_{n + 1}") for n in range(channels)]
        self._input = daw.midi_inports.register("in")
        self._sound, self._position, self._received = np.zeros((0, channels)), 0, []
        self.started_frame = 0
        instrument.set_process_callback(self._feed)
        daw.set_process_callback(self._record)

    def _feed(self, frames):
        if not self._position:
            self.started_frame = self._instrument.last_frame_time
        part = self._sound[self._position : self._position + frames]
        self._position += len(part)
        for output, samples in zip(self._outputs, part.T, strict=True):
            output.get_array()[:] = np.pad(samples, (0, frames - len(samples)))

    def _record(self, frames):
        now = self._daw.last_frame_time
        self._received += [(now + offset, bytes(data)) for offset, data in self._input.incoming_midi_events()]

    def connect(self, virtual_port=True):
        """Wait until tonewire is listening, and take its MIDI."""
        if virtual_port:
            self.connect_midi()
        wait_for(lambda: self._outputs[0].number_of_connections)
        time.sleep(0.2)

    def connect_midi(self, name="tonewire"):
        ports = wait_for(lambda: self._daw.get_ports(name, is_midi=True, is_output=True))
        self._daw.connect(ports[0], self._input)

    def client(self, name, idle=True):
        client = jack.Client(name, servername=SERVER, no_start_server=True)
        if idle:  # the server would wait for one that has no callback
            client.set_process_callback(lambda frames: None)
        return client

    @contextmanager
    def footswitch(self):
        """Yield what sends a message from the port foot:out. It returns the frame at which that left."""
        client, waiting, sent_at = self.client("foot", idle=False), [], []
        port = client.midi_outports.register("out")

        def process(frames):
            port.clear_buffer()
            if waiting:
                port.write_midi_event(0, waiting.pop().bytes())
                sent_at.append(client.last_frame_time)

        def send(kind, **fields):
            wait_for(lambda: port.number_of_connections)
            waiting.append(mido.Message(kind, **fields))
            wait_for(lambda: sent_at)
            return sent_at.pop()

        client.set_process_callback(process)
        with client:
            yield send

    def has_port(self, name):
        return bool(self._daw.get_ports(name))

    def play(self, sound):
        self._sound, self._position = sound.reshape(len(sound), -1), 0

    def finish(self):
        # The server waits for late clients, so on a busy machine its clock runs slow.
        wait_for(lambda: self._position >= len(self._sound), 30 + 1.5 * len(self._sound) / RATE)

    def messages(self, kind=None):
        """Return the MIDI received, each with its `time`, in seconds from the start of the sound."""
        found = [mido.Message.from_bytes(data, (frame - self.started_frame) / RATE) for frame, data in self._received]
        return [message for message in found if kind in (None, message.type)]

    def sounding(self):
        notes = set()
        for message in self.messages():
            if message.type == "note_on":
                notes.add((message.channel, message.note))
            elif message.type == "note_off":
                notes.discard((message.channel, message.note))
        return notes


@contextmanager
def jack_rig(channels=1):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": os.environ | ENV}
    jack.set_error_function(lambda message: None)
    with ExitStack() as stack:
        # The server waits ten times -t, in ms, for a client that is killed.
        command = f"jackd -n {SERVER} -r -S -t 200 -d dummy -r {RATE} -p 256"
        server = stack.enter_context(subprocess.Popen(command.split(), **quiet))
        stack.callback(server.terminate)

        def client(name):
            with suppress(jack.JackOpenError):
                return jack.Client(name, servername=SERVER, no_start_server=True)

        clients = [wait_for(lambda name=name: client(name)) for name in ("instrument", "daw")]
        rig = Rig(server, *clients, channels)
        for each in clients:
            stack.enter_context(each)
        yield rig
