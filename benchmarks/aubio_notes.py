"""aubio's note detector at the defaults of `aubionotes`, doing tonewire's job: on a file, or live on the test rig."""

import queue
import signal
import sys

import aubio

RATE, WINDOW, HOP = 48000, 512, 256
detect = aubio.notes("default", WINDOW, HOP, RATE)


def from_file(path: str) -> None:
    import soundfile

    print("start", flush=True)
    for block in soundfile.blocks(path, 32 * HOP, dtype="float32", fill_value=0):
        for hop in block.reshape(-1, HOP):
            if note := detect(hop)[0]:
                print(note)


def live() -> None:
    import mido
    import sounddevice

    hops: queue.SimpleQueue = queue.SimpleQueue()
    port = mido.Backend("mido.backends.rtmidi/UNIX_JACK").open_output("tonewire", client_name="tonewire")
    with sounddevice.InputStream(
        RATE, HOP, "instrument", 1, latency="low", callback=lambda x, *_: hops.put(x[:, 0].copy())
    ):
        print("start", flush=True)
        while True:
            on, _, off = map(int, detect(hops.get()))
            for kind, note in (("note_off", off), ("note_on", on)):
                if 0 < note < 128:
                    port.send(mido.Message(kind, note=note))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # a JACK client that just vanishes stalls the server
    from_file(sys.argv[1]) if sys.argv[1:] else live()
