"""Runs in the guest: plays notes on a port as the hub does, and prints each status. An engine is slow to emulate."""

import sys
import time

from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.hub.midi_out import MidiOut
from tonewire.engines.hub.shared_ports import SharedPorts
from tonewire.engines.protocol.events import NoteOn

output = MidiOut(MidiSettings(port=sys.argv[1]), SharedPorts(), enabled=True)
status = None
while True:
    if output.status != status:
        status = output.status
        print(status.port or status.problem, flush=True)
    output.play(NoteOn(at=0, time=0, note=60, name="C4", velocity=90))
    time.sleep(0.25)
    output.tick()
