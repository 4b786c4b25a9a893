"""How long a switch of preset takes, and whether it costs a note: python -m benchmarks.presets

A footswitch on JACK sends program changes to `serve` under a held note. Needs jackd, and an idle machine.
"""

import os
import time
from pathlib import Path

import numpy as np

from tests.helpers.rig import ENV, jack_rig
from tests.helpers.running import wait_for
from tests.helpers.server import Server
from tests.helpers.sounds import RATE, bowed, held, tune

from .measuring import own_home

SWITCHES = 20
PAUSE_SECONDS = 0.6
FIRST, SECOND = 10, 20  # the synth programs by which the presets are told apart
CHANGES = {
    "MIDI options": "transpose = 12",
    "bend and range": 'bend = true\nlowest = "A2"',
    "several notes": "poly = true",
    "filters": 'filters = ["highpass:hz=80"]',
    "detector": 'detector = "yin"',
}


def measure(change: str) -> str:
    config = Path(os.environ["HOME"], "config.toml")
    config.write_text(f"[presets.first]\nprogram = {FIRST}\n[presets.second]\nprogram = {SECOND}\n{change}\n")
    flags = ("--config", config, "--device", "instrument", "--control-port", "foot", "--preset", "first")
    with jack_rig() as rig, rig.footswitch() as send, Server(*flags, env=ENV) as server:
        rig.connect()
        wait_for(lambda: server.facts()["control_port"])
        rig.play(np.concatenate([bowed(held(57, SWITCHES * PAUSE_SECONDS / 2)), tune([57, 64] * SWITCHES, 0.2)]))
        sent_at = []
        for index in range(SWITCHES):
            time.sleep(PAUSE_SECONDS)
            sent_at.append((send("program_change", program=(index + 1) % 2) - rig.started_frame) / RATE)
        rig.finish()
        time.sleep(1)
        arrived_at = [message.time for message in rig.messages("program_change")]
        took_ms = [1000 * (min(at for at in arrived_at if at > sent) - sent) for sent in sent_at]
        lost = f"{len(rig.sounding())} notes hanging, {server.facts()['dropouts']} dropouts"
    return f"median {np.median(took_ms):.0f} ms, the first {took_ms[0]:.0f}, the longest {max(took_ms):.0f}; {lost}"


def main() -> None:
    for name, change in CHANGES.items():
        with own_home():
            print(f"{name}: {measure(change)}", flush=True)


if __name__ == "__main__":
    main()
