"""A source that is refused, or left before its end, leaves no descriptor and no thread behind."""

import os
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from tonewire import TonewireError
from tonewire.engines.audio.files import open_file
from tonewire.engines.audio.pipe import PipeSource

pytestmark = pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="it counts descriptors in /proc")


@contextmanager
def nothing_leaks():
    descriptors, threads = set(os.listdir("/proc/self/fd")), set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= threads
    assert len(os.listdir("/proc/self/fd")) <= len(descriptors)


@pytest.fixture
def fifo(tmp_path):
    """A named pipe's path, and its writing end, which stays open."""
    os.mkfifo(tmp_path / "pipe")
    with open(tmp_path / "pipe", "r+b", buffering=0) as writer:
        yield str(tmp_path / "pipe"), writer


@pytest.mark.parametrize(("rate", "channels"), [(None, 1), (100, 1), (8000, 65)])
def test_a_pipe_that_is_refused_is_closed(fifo, rate, channels):
    path, writer = fifo
    writer.write(b"this is not a WAV header")
    with nothing_leaks(), pytest.raises(TonewireError) as refusal:
        PipeSource(path, rate, None, channels)
    assert refusal.value  # its traceback keeps the source alive, so garbage collection did not do the closing


def test_a_terminal_that_is_refused_is_closed():
    ours, theirs = os.openpty()
    with open(ours), open(theirs), nothing_leaks(), pytest.raises(TonewireError, match="terminal") as refusal:
        PipeSource(os.ttyname(theirs), 8000, None, 1)
    assert refusal.value


@pytest.mark.parametrize("blocks_read", [0, 2])
def test_a_quiet_pipe_can_be_closed_twice(fifo, blocks_read):
    with nothing_leaks():
        source = PipeSource(fifo[0], 8000, None, 1)
        blocks = source.blocks()
        for _ in range(blocks_read):
            next(blocks)
        source.close()
        source.close()
    assert list(blocks) == []


def test_a_pipe_can_be_closed_while_its_queue_is_full():
    with nothing_leaks():
        source = PipeSource("/dev/zero", 8000, None, 1)
        next(source.blocks())
        source.close()


def test_a_file_that_is_refused_is_closed(wav, tmp_path):
    (tmp_path / "text.wav").write_text("not audio")
    for path in (wav(np.zeros(100), rate=4000), tmp_path / "text.wav"):
        with nothing_leaks(), pytest.raises(TonewireError) as refusal:
            open_file(str(path))
        assert refusal.value
