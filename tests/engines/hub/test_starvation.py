"""PortAudio's thread spins once its card is unplugged. tests/alsa has the real card, and this a stand-in for it."""

import os

import numpy as np
import pytest

from helpers.running import importing_from
from helpers.server import Subscriber
from helpers.sounds import bowed, held

SPINNING_CARD = """
import ctypes, os, threading, time, types, numpy
default = types.SimpleNamespace(device=[0, 0])
class PortAudioError(Exception): pass
def _terminate(): pass
def _initialize(): pass
def query_hostapis(): return [{"name": "ALSA"}]
def query_devices():
    card = dict(index=0, name="Card", hostapi=0, max_input_channels=1, default_samplerate=48000.0)
    return [] if os.path.exists(UNPLUGGED) else [card]
class RawInputStream:
    def __init__(self, callback, **_):
        self.start = threading.Thread(target=self.run, args=[callback], daemon=True).start
    def run(self, callback):
        for block in numpy.load(SOUND).reshape(-1, 480):
            if not os.path.exists(UNPLUGGED):
                callback(block.tobytes(), 480, None, None)
                time.sleep(0.01)
        libc, lock = ctypes.CDLL(None), ctypes.byref(ctypes.c_int())
        libc.pthread_spin_init(lock, 0), libc.pthread_spin_lock(lock), libc.pthread_spin_lock(lock)
    def close(self): pass
"""


@pytest.mark.slow
def test_a_callback_that_spins_on_the_only_processor_is_a_lost_input(serve, tmp_path):
    sound, unplugged = tmp_path / "sound.npy", tmp_path / "unplugged"
    np.save(sound, bowed(held(57, 20))[: 480 * 1500].astype("f4"))
    (tmp_path / "sounddevice.py").write_text(f"SOUND, UNPLUGGED = {str(sound)!r}, {str(unplugged)!r}{SPINNING_CARD}")
    processor = {max(os.sched_getaffinity(0))}
    env = importing_from(tmp_path) | {"TONEWIRE_KERNEL": "off"}  # this card calls back in Python
    server = serve("--no-midi", env=env, preexec_fn=lambda: os.sched_setaffinity(0, processor))
    subscriber = Subscriber(server)
    subscriber.wait_for("pitch")
    unplugged.touch()
    subscriber.wait_for("note_off")
    server.wait_to_say("The input 'Card' gives no sound")
    assert "engine stopped" not in server.said()
