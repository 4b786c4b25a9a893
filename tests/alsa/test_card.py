"""A real kernel's sound card, on one processor and with real-time priority."""

import json
import re

import numpy as np
import pytest

from helpers.guest import CARD, CARD_RATE, PCM
from helpers.running import TONEWIRE

DRIVER = "/sys/bus/platform/drivers/snd_aloop"
SUBDEVICES = 8  # of each of the loopback's devices
SHOW_THREADS = "{ ps -eLo pid,tid,cls,rtprio,stat,time,comm | grep -v kworker; tail *.log; false; }"
NOTE_ON, NOTE_OFF = (rf"grep -E 'Note {state} +0, note 57' midi.log" for state in ("on", "off"))


@pytest.fixture(scope="module")
def note(guest):
    """A file in the guest with an A3 of 30 s, after a second of silence."""
    seconds = np.arange(CARD_RATE) / CARD_RATE
    cycle = sum(np.sin(2 * np.pi * 220 * partial * seconds) / partial for partial in range(1, 7))[: CARD_RATE // 20]
    guest.run(f"echo {(6000 * cycle).astype('<i2').tobytes().hex().upper()} | basenc --base16 --decode >cycle")
    guest.run(f"head -c {2 * CARD_RATE} /dev/zero >note; cat {'cycle ' * 600} >>note")
    return "note"


def play(start, path):
    return start("chrt", "--fifo", "40", "aplay", *PCM.split(), "--device", "hw:0,0", path)


def unplug(guest):
    # Unbinding waits for the card to be closed, but takes its devices away first.
    guest.run(f"echo snd_aloop.0 >{DRIVER}/unbind & while [ -e /dev/snd/pcmC0D1c ]; do sleep 0.05; done")


def facts(guest):
    return json.loads(guest.attempt(f"{TONEWIRE} status --json")[1].splitlines()[0])


def test_a_busy_card_is_said_to_be_busy_with_the_program_that_has_it(guest, start):
    first, *_ = [start("arecord", *PCM.split(), "--device", f"hw:0,1,{n}", "/dev/null") for n in range(SUBDEVICES)]
    guest.wait_for("cat /proc/asound/card0/pcm1c/info", "subdevices_avail: 0")
    status, said = guest.attempt(f"{TONEWIRE} listen --device hw:0,1")
    (line,) = said.splitlines()
    assert status == 1 and f"'Loopback: PCM (hw:0,1)' is busy: arecord (process {first})" in line and "Close" in line
    assert re.search(r"\(hw:0,1\) +ALSA +busy: arecord", guest.run(f"{TONEWIRE} devices"))


@pytest.mark.parametrize("under", [(), ("env", "TONEWIRE_KERNEL=off", "chrt", "--fifo", "20")], ids=["plain", "chrt"])
def test_unplugging_the_card_ends_the_note_and_it_is_heard_again_when_it_returns(guest, start, note, under):
    guest.run("echo -1 >/proc/sys/kernel/sched_rt_runtime_us")  # so that no throttling comes to the rescue
    start("chrt", "--fifo", "40", "stdbuf", "-oL", "aseqdump", log="midi.log")
    guest.wait_for("cat midi.log", "Waiting")
    silence = play(start, "/dev/zero")  # the end of the loopback that is opened first chooses the format
    server = start(*under, TONEWIRE, "serve", *CARD, "--midi-port", "aseqdump", log="serve.log")
    guest.wait_for("cat serve.log", "Serving")
    guest.run(f"kill -KILL {silence}")
    guest.wait_for("cat /proc/asound/card0/pcm0p/sub0/status", "closed")
    play(start, note)
    guest.wait_for(NOTE_ON)
    assert guest.attempt(NOTE_OFF)[0]

    unplug(guest)
    guest.run(f"sleep 1; {NOTE_OFF} || {SHOW_THREADS}")
    guest.run(f"sleep 5; grep 'gives no sound' serve.log || {SHOW_THREADS}")
    guest.wait_for(f"echo snd_aloop.0 >{DRIVER}/bind")
    play(start, "/dev/zero")
    guest.wait_for("cat serve.log", "The input is back")
    assert facts(guest)["restarts"] == 1 and "Expression" not in guest.run("cat serve.log")

    unplug(guest)
    guest.run(
        f"sleep 0.3; kill -TERM {server}; sleep 3; ! pgrep -f '[b]in/tonewire|[p]rivate-engine' || {SHOW_THREADS}"
    )
    guest.wait_for(f"echo snd_aloop.0 >{DRIVER}/bind")
