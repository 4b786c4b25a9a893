"""A JACK client that stands for a speaker, a room and a microphone."""

from contextlib import contextmanager

import numpy as np
from scipy import signal

from .sounds import RATE


def made_up_response(seconds=0.3, decay_seconds=0.25):
    t = np.arange(round(seconds * RATE)) / RATE
    response = 0.02 * np.random.default_rng(0).normal(size=len(t)) * 10 ** (-3 * t / decay_seconds) * (t > 0.002)
    response[48] = 0.5
    return signal.sosfilt(signal.butter(2, (40, 18000), "bandpass", fs=RATE, output="sos"), response)


def error_db(found, true, rate=RATE):
    """From 50 Hz to 16 kHz, once they are lined up to the sample."""
    size = 2 * (len(found) + len(true))
    lag = signal.correlate(found, true).argmax() - len(true) + 1
    wanted, got = np.fft.rfft(true, size), np.fft.rfft(np.roll(np.pad(found, (0, size - len(found))), -lag))
    band = slice(50 * size // rate, 16000 * size // rate)
    return 20 * np.log10(np.linalg.norm((got - wanted)[band]) / np.linalg.norm(wanted[band]))


@contextmanager
def room(rig, response=(1.0,)):
    """Yields the list of the blocks that were played into it."""
    client, played, ringing = rig.client("room", idle=False), [], np.zeros(len(response) + 4096)
    speaker, microphone = client.inports.register("in"), client.outports.register("out")

    @client.set_process_callback
    def process(frames):
        played.append(speaker.get_array().copy())
        ringing[: frames + len(response) - 1] += signal.fftconvolve(played[-1].astype(float), response)
        microphone.get_array()[:] = ringing[:frames]
        ringing[:] = np.pad(ringing[frames:], (0, frames))

    with client:
        yield played
