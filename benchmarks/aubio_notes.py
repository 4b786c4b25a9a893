"""aubio's note detector at the defaults of `aubionotes`, doing tonewire's job: on a file, or live on the test rig."""

import argparse
import queue
import signal
import sys

import aubio

RATE, WINDOW, HOP = 48000, 512, 256


def from_file(path: str) -> None:
    import soundfile

    detect = aubio.notes("default", WINDOW, HOP, RATE)
    print("start", flush=True)
    for block in soundfile.blocks(path, 32 * HOP, dtype="float32", fill_value=0):
        for hop in block.reshape(-1, HOP):
            if note := detect(hop)[0]:
                print(note)


def live(channels: int) -> None:
    """Each input channel has a tracker, and a MIDI channel."""
    import mido
    import sounddevice

    trackers = [aubio.notes("default", WINDOW, HOP, RATE) for _ in range(channels)]
    hops: queue.SimpleQueue = queue.SimpleQueue()
    port = mido.Backend("mido.backends.rtmidi/UNIX_JACK").open_output("tonewire", client_name="tonewire")
    with sounddevice.InputStream(
        RATE, HOP, "instrument", channels, latency="low", callback=lambda x, *_: hops.put(x.T.copy())
    ):
        print("start", flush=True)
        while True:
            for channel, hop in enumerate(hops.get()):
                on, _, off = trackers[channel](hop).tolist()
                for kind, note in (("note_off", off), ("note_on", on)):
                    if 1 <= note < 128:
                        port.send(mido.Message(kind, channel=channel, note=int(note)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?")
    parser.add_argument("--channels", type=int, default=1)
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # a JACK client that just vanishes stalls the server
    from_file(arguments.file) if arguments.file else live(arguments.channels)
