"""Writes the fixtures in release/ by running release e870088. They are never edited, nor written by a later version.

git worktree add ../e870088/tonewire e870088
PYTHONPATH=tests python tests/compatibility/record.py ../e870088
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile

from helpers import surfaces
from helpers.release import RECORDED_HOME, RELEASE, accept_one, free_port, press_every_key, scrape_metrics
from helpers.running import Terminal, run, wait_for
from helpers.server import Server, Subscriber

RATE = 8000
FLAGS_TO_SAVE = (
    "--a4 442 --gate -60 --instrument guitar --response steady --scale Am --detector yin --filter hum:hz=60 "
    "--filter highpass:hz=70 --no-midi --midi-channel 2 --transpose -12 --bend --bend-range 12 --capo 2 "
    "--temperament just --tonic D --names german --accidentals flats --written-for Bb --theme light --low-bandwidth"
)
PRINT_KEYS = "import json, tonewire.tui.keys as k; print(json.dumps({key.name: key.default for key in k.KEYS}))"


def pluck(note, seconds):
    times = np.arange(round(seconds * RATE)) / RATE
    hz = 440 * 2 ** ((note - 69) / 12)
    partials = sum(np.sin(2 * np.pi * order * hz * times) / order for order in range(1, 7))
    return 0.1 * partials * np.exp(-2 * times) * np.clip(np.minimum(times / 0.003, (seconds - times) / 0.03), 0, 1)


def save(name, text):
    (RELEASE / name).write_text(text.replace(str(Path.home()), RECORDED_HOME), encoding="utf-8")


def save_json(name, value):
    save(name, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def record_surfaces():
    found = json.loads(subprocess.check_output([sys.executable, "-P", surfaces.__file__]))
    found["keys"] = json.loads(subprocess.check_output([sys.executable, "-P", "-c", PRINT_KEYS]))
    sections = (f"{json.dumps(name)}: {one_entry_a_line(section)}" for name, section in found.items())
    save("surfaces.json", "{\n" + ",\n".join(sections) + "\n}\n")


def one_entry_a_line(section):
    return "{\n" + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items()) + "\n}"


def record_config():
    with Terminal("--demo", *FLAGS_TO_SAVE.split()) as app:
        app.wait_for("gate")
        app.press("w")
        app.wait_for("saved in")
    path = Path.home() / ".config/tonewire/config.toml"
    save("config.toml", path.read_text())
    save_json("config-values.json", surfaces.config_values())
    path.write_text("alerts.silence_seconds = 0.3")


def record_take_and_log(sound_path):
    home = Path.home()
    with Server(sound_path, "--no-midi", "--record", home / "takes", "--log", home / "log.jsonl") as server:
        server.wait_to_say("has ended")
    shutil.copy(next(home.glob("takes/*.wav")), RELEASE / "take.wav")
    save("take.jsonl", next(home.glob("takes/*.jsonl")).read_text())
    save("log.jsonl", (home / "log.jsonl").read_text())
    run("transcribe", RELEASE / "take.jsonl", "-o", home / "take.csv", check=True)
    save("take.csv", (home / "take.csv").read_text())


def record_socket(sound_path):
    """Puts a tap between the app and the box, and keeps one line of each shape from either side."""
    requests, events, port, tap = [], [], free_port(), Path.home() / "tap"
    with Server("--demo", "--bend", "--metrics", port) as server:

        def forward(source, sink, lines):
            with suppress(OSError):
                for line in source.makefile("rb"):
                    lines.append(line)
                    sink.sendall(line)

        def eavesdrop(connection):
            box = server.connect()
            threading.Thread(target=forward, args=(box, connection, events), daemon=True).start()
            forward(connection, box, requests)

        accept_one(tap, eavesdrop)
        with Terminal("attach", "--socket", tap) as app:
            app.wait_for("Hz")
            wait_for(lambda: any(b'"note_off"' in line for line in events))
            save("status.json", run("status", "--json").stdout)
            save("metrics.txt", scrape_metrics(port))
            press_every_key(app, requests)
            app.press("2o")
            wait_for(lambda: any(b"tone_hz" in line for line in requests))
            Subscriber(server).ask("open", choice={"path": str(sound_path)})
            wait_for(lambda: any(b'"stopped"' in line for line in events))
        with server.connect() as connection:
            connection.sendall(b'{"type": "report"}\n')
            events.append(next(line for line in connection.makefile("rb") if b'"type":"report"' in line))
    save("app-requests.jsonl", b"".join(dict.fromkeys(requests)).decode())
    examples = {}
    for line in events:
        event = json.loads(line)
        variant = (event.get("kind"), bool(event.get("waves")), event.get("label"))
        examples.setdefault((frozenset(surfaces.message_shapes([event])), variant), line)
    save("box-events.jsonl", b"".join(examples.values()).decode())


def main():
    release = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory(prefix="tw") as home:
        for name in [name for name in os.environ if name.startswith("XDG_")]:
            del os.environ[name]
        os.environ.update(HOME=home, PYTHONPATH=str(release))
        rest = np.zeros(RATE // 2)
        chord = sum(pluck(note, 0.8) for note in (48, 52, 55, 60))
        sound_path = Path(home, "tune.wav")
        soundfile.write(sound_path, np.concatenate([rest, pluck(57, 0.4), pluck(64, 0.4), chord, rest]), RATE)
        shutil.copy(release / "tonewire/themes/colour-blind.toml", RELEASE / "theme.toml")
        record_surfaces()
        record_config()
        record_take_and_log(sound_path)
        record_socket(sound_path)


if __name__ == "__main__":
    main()
