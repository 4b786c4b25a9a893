"""tonewire on Windows Python, under Wine. `make test-windows` lays out what these need, and runs them."""

import io
import json
import os
import re
import shutil
import socket
import subprocess
import threading
import time
import zipfile
from contextlib import closing, suppress

import mido
import numpy as np
import pytest

from helpers.media import encoded
from helpers.pulse import Pulse
from helpers.running import ROOT, TONEWIRE, Terminal, assert_refused, install_plugins, json_notes, wait_for
from helpers.sounds import bowed, held, tune

RIG = ROOT / "build" / "windows"
PYTHON = RIG / os.environ["WINDOWS_PYTHON"] / "python.exe"
WINE = shutil.which("wine64", path=f"{os.environ['PATH']}:/usr/lib/wine") or shutil.which("wine")
ENV = {
    "WINEPREFIX": str(RIG / "prefix"),
    "WINEDEBUG": "-all",
    # This Python brings Microsoft's C library, which has what NumPy misses in Wine's. The rest open dialogs, or ALSA.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winedbg.exe,winealsa.drv=d",
    "PYTHONPATH": "",
    "LC_ALL": "C.UTF-8",
    "PULSE_SERVER": "unix:/dev/null",  # the developer's own sound server is out of reach
}
PROGRAM = (WINE, PYTHON.parent / "Scripts" / "tonewire.exe")
SLOW_SECONDS = 600  # on a busy machine, since each of Wine's system calls waits for its server
TUNE = [57, 60, 64]
ACCENTED = "Dvořák ñ 曲.wav"


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


def wine(*args, env=(), input=b"", **options):
    environment = os.environ | ENV | dict(env)
    command = [WINE, *map(str, args)]
    done = subprocess.run(command, env=environment, input=input, capture_output=True, timeout=SLOW_SECONDS, **options)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    return done


def run(*args, **options):
    return wine(*PROGRAM[1:], *args, **options)


def python(source, **options):
    """Return what a script prints, which is JSON."""
    done = wine(PYTHON, "-c", source, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def wait_to_show(terminal, words):
    """Wine's console breaks lines inside escape codes, which garbles the screen. So this searches the bytes."""

    def squeezed(data):
        return re.sub(rb"\s|\x1b\[(K|\?25[hl]|\d*C)", b"", data)

    wait_for(lambda: squeezed(words.encode()) in squeezed(bytes(terminal.output)) or time.sleep(1), SLOW_SECONDS)


def write_exe(path, source):
    """Make a program as pip does: a launcher, which runs the script that follows it in another process."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.writestr("__main__.py", source)
    launcher = (PYTHON.parent / "Lib/site-packages/pip/_vendor/distlib/t64.exe").read_bytes()
    path.write_bytes(launcher + f'#!"{windows_path(PYTHON)}"\r\n'.encode() + script.getvalue())
    return path


@pytest.fixture(scope="module", autouse=True)
def wine_server():
    """One server and desktop for all the tests. They hold open the pipes of the program that starts them."""
    source = "import ctypes, sys; print(ctypes.windll.user32.GetDesktopWindow(), flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([WINE, PYTHON, "-c", source], env=os.environ | ENV, **pipes) as first:
        assert first.stdout.readline().strip().isdigit()
        yield


def test_a_wav_with_no_length_is_read_past_the_byte_that_ends_text(wav):
    path = wav(tune(TUNE), subtype="PCM_16")
    data = path.read_bytes()
    path.write_bytes(data[:4] + (36).to_bytes(4, "little") + data[8:40] + bytes(4) + b"\x1a\0\r\n" + data[44:])
    done = run("listen", path, "--json")
    assert json_notes(done.stdout) == TUNE and "All of it is read" in done.stderr


def test_a_phones_recording_becomes_midi_and_a_score(tmp_path):
    """Not a PDF, since Typst needs bcryptprimitives.dll, which Wine 8 lacks."""
    (memo := tmp_path / "memo.m4a").write_bytes(encoded(tune(TUNE), "mp4", "aac"))
    done = run("transcribe", memo, "-o", tmp_path / "memo.mid", "-o", tmp_path / "memo.svg")
    assert (done.returncode, done.stderr) == (0, "")
    assert [each.note for each in mido.MidiFile(tmp_path / "memo.mid") if each.type == "note_on"] == TUNE
    assert (tmp_path / "memo.svg").read_bytes().startswith(b"<svg")


def test_brackets_are_no_wildcards_though_stars_are(wav, tmp_path):
    wav(tune([57]), "take [1].wav")
    wav(tune([64]), "take 1.wav")
    assert json_notes(run("listen", "take [1].wav", "--json", cwd=tmp_path).stdout) == [57]
    assert_refused(run("listen", "take*.wav", cwd=tmp_path), 2, "matches 2 files")
    assert run("transcribe", "take*.wav", "-o", "out/", "--format", "csv", cwd=tmp_path).returncode == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["take 1.csv", "take [1].csv"]


def test_wav_on_standard_input_reaches_the_engines_process(wav):
    done = run("listen", "-", "--realtime", "--json", input=wav(tune(TUNE), subtype="PCM_16").read_bytes())
    assert (done.returncode, json_notes(done.stdout), done.stderr) == (0, TUNE, "")


def test_the_app_has_a_keyboard_while_sound_is_piped_in(take):
    line = f"{windows_path(PROGRAM[1])} - --no-midi <{windows_path(take)}"
    with Terminal("/c", line, env=ENV, program=(WINE, "cmd")) as app:  # Wine's console needs Linux's standard input
        wait_to_show(app, "Finished")
        app.press("q")
        assert app.process.wait(SLOW_SECONDS) == 0


def test_accents_survive_in_pipes_and_on_the_console(wav, tmp_path):
    wav(tune([57]), ACCENTED)
    assert f"Listening to {ACCENTED}" in run("listen", ACCENTED, cwd=tmp_path).stdout
    assert "Dvořák ñ 曲.csv" in run("transcribe", ACCENTED, "-o", "Dvořák ñ 曲.csv", cwd=tmp_path).stdout
    assert_refused(run("listen", f"no {ACCENTED}"), 1, f"no {ACCENTED}")
    with Terminal("listen", tmp_path / ACCENTED, env=ENV, program=PROGRAM) as console:
        wait_to_show(console, "Listening to Dvořák ñ")


@pytest.mark.parametrize("command", ["listen --demo", "listen --demo --realtime", "plugins"])
def test_a_closed_pipe_is_no_error(command):
    source = f"""
import json, subprocess, sys
process = subprocess.Popen([sys.executable, "-m", "tonewire", *{command.split()}], stdout=-1, stderr=-1)
process.stdout.close()
print(json.dumps([process.stderr.read().decode(), process.wait()]))
"""
    said, status = python(source)
    assert said == "" and (status == 0 or command == "plugins")


PRIVATE_HUB = """
import json, socket, sys
from contextlib import closing
from tonewire.cli.shared.loading import load_config
from tonewire.engines.hub.private_hub import PrivateHub
from tonewire.engines.hub.ssh import Remote
config = load_config({"demo": True, "midi": False}).hub
def first(events, kind): return next(event for event in events if event.type == kind)
"""


def test_a_killed_hub_is_started_again_through_a_launcher_and_nagle_is_off():
    source = f"""
from tonewire.engines.processes import children
children.TONEWIRE[:] = [{windows_path(PROGRAM[1])!r}]
with closing(PrivateHub(config, print)) as hub:
    events = hub.events()
    first(events, "note_on")
    hub._process.kill()
    said = [first(events, "notice").message, first(events, "note_on").type]
    print(json.dumps([*said, hub._link._connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)]))
"""
    notice, after, no_delay = python(PRIVATE_HUB + source)
    assert "started again" in notice and after == "note_on" and no_delay


SSH = """
import os, socket, sys, threading
assert sys.argv[-2] == "box" and sys.argv[-1].endswith('''exec "$0" "$@"' tonewire relay''')
box = socket.create_connection(("127.0.0.1", PORT))
def forward():
    while data := os.read(0, 4096):
        box.sendall(data)
threading.Thread(target=forward, daemon=True).start()
while data := box.recv(4096):
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()
os._exit(255)
"""


@pytest.fixture
def box(serve, wav, tmp_path):
    """A server on Linux, its relays, and the environment in which a stand-in for ssh.exe reaches it."""
    serve(wav(tune([57, 60] * 150, 1, lambda note, seconds: bowed(held(note, seconds)))), "--no-midi")
    relays = []

    def accept():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as connection:
                    relays.append(subprocess.Popen([TONEWIRE, "relay"], stdin=connection, stdout=connection))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        write_exe(tmp_path / "ssh.exe", SSH.replace("PORT", str(listener.getsockname()[1])))
        yield relays, {"WINEPATH": windows_path(tmp_path)}
    for relay in relays:
        relay.kill()
        relay.wait()


def test_attach_runs_ssh_and_connects_again(box):
    relays, env = box
    with Terminal("attach", "--ssh", "box", "--no-midi", env=ENV | env, program=PROGRAM) as app:
        wait_to_show(app, "spectrum")  # the screen opens once the box has answered
        relays[0].kill()
        wait_for(lambda: len(relays) == 2, SLOW_SECONDS)
        wait_to_show(app, "is back")
        app.press("q")
        assert app.process.wait(SLOW_SECONDS) == 0


def test_without_ssh_the_remedy_is_windows_own():
    assert_refused(run("attach", "--ssh", "box"), 1, "Cannot run ssh", "ms-settings:optionalfeatures")


def test_each_device_is_listed_once_and_opens_through_wasapi_on_a_thread_with_com(tmp_path, wav):
    source = """
import ctypes, json, threading
from contextlib import closing
from tonewire.engines.audio import device_source, devices
listed = devices.listed()
found = [devices.find(wanted).system for wanted in (None, listed[0].name, listed[0].name[2:-2].upper())]
facts = {"names": [each.name for each in listed], "found": found}
def listen():
    with closing(device_source.DeviceSource(None, 22050)) as source:
        facts["peak"] = next(peak for block in source.blocks() if (peak := float(abs(block).max(initial=0))))
        facts["had_com"] = ctypes.windll.ole32.CoInitializeEx(None, 2) == 1  # S_FALSE
thread = threading.Thread(target=listen)
thread.start()
thread.join()
print(json.dumps(facts))
"""
    with closing(Pulse(tmp_path)) as pulse:
        pulse.play(wav(np.full(SLOW_SECONDS * 8000, 0.1), rate=8000))
        facts = python(source, env=pulse.env)
    assert len(set(facts["names"])) == len(facts["names"]) and facts["found"] == ["Windows WASAPI"] * 3
    assert facts["peak"] > 0 and facts["had_com"]


def test_no_remedy_is_for_another_system():
    said = run("doctor").stdout + run("devices").stdout + run("listen", "--demo", "--midi").stderr
    assert "loopMIDI" in said and "errors.log" in said
    assert [word for word in ("apt-get", "sudo", "arecord", "alsa", "virtual", "its own") if word in said] == []


def test_a_pip_command_runs_from_a_folder_with_spaces(tmp_path):
    (folder := tmp_path / "Program Files (x86)").mkdir()
    program = write_exe(folder / "python.exe", "import json, sys; print(json.dumps(sys.argv[1:]))")
    source = f"""
import subprocess, sys
from tonewire.engines.diagnostics import system
sys.executable, system.find_spec = {windows_path(program)!r}, lambda name: True
subprocess.run(system.pip_command("typst verovio"), shell=True)
"""
    assert python(source) == ["-m", "pip", "install", "typst", "verovio"]


def test_a_plugins_traceback_goes_to_the_log_that_the_message_names(tmp_path, take):
    install_plugins(tmp_path, "class Odd(Filter):\n def process(self, block): 1 / 0", filters={"odd": "Odd"})
    env = {"PYTHONPATH": windows_path(tmp_path)}
    done = run("process", take, "-o", tmp_path / "out.wav", "--filter", "odd", env=env)
    assert_refused(done, 1, "third_party.py, line 3", "AppData\\Local\\tonewire\\errors.log")
    assert "ZeroDivisionError" in wine("cmd", "/c", "type", done.stderr.rpartition(" is in ")[2].strip()).stdout
