import os
import subprocess

import pytest
import soundfile

from helpers.running import TONEWIRE
from helpers.sounds import RATE, tune


@pytest.fixture
def wav(tmp_path):
    def write(sound, name="take.wav", rate=RATE, subtype="FLOAT", **options):
        soundfile.write(tmp_path / name, sound, rate, subtype, **options)
        return tmp_path / name

    return write


@pytest.fixture
def take(wav):
    """A3, C4, E4."""
    return wav(tune([57, 60, 64]))


@pytest.fixture
def rig():
    from helpers.rig import jack_rig

    with jack_rig() as rig:
        yield rig


@pytest.fixture
def listener(rig):
    """Starts `tonewire listen` on the rig."""
    from helpers.rig import ENV

    started = []

    def start(*args, env=(), stdout=subprocess.DEVNULL, stdin=None):
        command = [TONEWIRE, "listen", *map(str, args)]
        started.append(
            subprocess.Popen(
                command, env=os.environ | ENV | dict(env), stdin=stdin, stdout=stdout, stderr=subprocess.PIPE
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.terminate()
        process.communicate(timeout=10)
