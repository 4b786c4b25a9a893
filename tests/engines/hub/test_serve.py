"""The studio box: serve, attach, status, and keeping watch."""

import json
import os
import signal
import socket
import stat
import subprocess
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile

from helpers.rig import ENV
from helpers.running import (
    NO_HARDWARE,
    Terminal,
    assert_refused,
    descendants,
    is_running,
    json_notes,
    run,
    wait_for,
)
from helpers.server import Subscriber
from helpers.sounds import bowed, held, hiss, join, silence, tune
from helpers.ssh import free_port


def test_apps_come_and_go_with_the_recent_notes_there_and_sigterm_ends_it_cleanly(serve, wav, tmp_path):
    server = serve(wav(join(tune([48, 52]), bowed(held(57, 60)))), "--record", tmp_path / "takes")
    assert stat.S_IMODE(server.path.stat().st_mode) == 0o600
    wait_for(lambda: server.facts()["note"] == "A3")
    with Terminal("attach") as first, Terminal("attach", size=(300, 30)) as second:  # its roll spans half a minute
        first.wait_for("220.00 Hz")
        second.wait_for("220.00 Hz")
        second.press("3")
        wait_for(lambda: second.text().count("▐") == 3)
        first.press("p")
        second.press("1")
        second.wait_for("poly · A4")
        first.press("q")
        assert first.process.wait(10) == 0
        second.hang_up()
        second.process.wait(10)
    done = run("status")
    assert done.returncode == 0 and all(word in done.stdout for word in ("take.wav", "A3", "uptime", "load", "MIDI"))
    assert json.loads(run("status", "--json").stdout).items() >= {"gate_open": True, "notes": 3, "dropouts": 0}.items()
    engine = server.engine()
    with Terminal("attach") as app:
        app.wait_for("220.00 Hz")
        server.process.terminate()
        assert (server.process.wait(10), app.process.wait(10)) == (0, 1)
        wait_for(lambda: app.is_restored() and b"The server stopped" in app.output)
    assert list(server.path.parent.iterdir()) == [] and not is_running(engine)
    assert '"note_off"' in next(tmp_path.glob("takes/*.jsonl")).read_text().splitlines()[-1]  # it was not killed
    assert_refused(run("status"), 1, "not serving", "tonewire serve")


def test_a_box_that_cannot_do_its_job_says_so(serve, config):
    assert_refused(run("serve", "--demo", "--record", "/dev/null/takes"), 1, "Cannot write in")
    server = serve("--demo", "--midi-port", "Ardour")
    wait_for(lambda: "midi_lost" in server.facts()["alerts"])
    config('theme = "ligth"')
    done = run("status")
    assert done.returncode == 1 and "FAIL" in done.stdout


def test_a_box_goes_back_to_its_input_after_playing_a_file(serve, rig, wav):
    subscriber = Subscriber(serve("--device", "instrument", env=ENV))
    subscriber.ask("open", choice={"path": str(wav(silence(0.1)))})
    sources = lambda: [event["source"] for event in subscriber.events if event["type"] == "start"]  # noqa: E731
    wait_for(lambda: sources() == ["instrument", "take.wav", "instrument"])


def test_a_stale_socket_is_replaced_a_second_server_is_refused_and_other_files_are_left_alone(serve, take):
    first = serve("--demo")
    engine = first.engine()
    first.process.kill()
    wait_for(lambda: not is_running(engine))
    assert first.path.exists()
    second = serve("--demo")
    assert_refused(run("serve", "--demo"), 1, "already serving")
    assert second.facts()["healthy"]
    assert_refused(run("serve", "--demo", "--socket", take), 1, "not a socket")
    assert take.exists()


def test_a_bad_subscriber_alone_is_dropped(serve):
    server = serve("--demo")
    good, deaf = Subscriber(server), server.connect()
    for rubbish in (
        b"\xff\x00rubbish\n",
        b"[1]\n",
        b"[" * 99999 + b"\n",
        b"x" * (2 << 20),
        b'{"type":"report"}\n' * 5000,
    ):
        bad = Subscriber(server)
        with suppress(OSError):
            bad.connection.sendall(rubbish)
        wait_for(lambda bad=bad: bad.dropped, 5)
    for _ in range(3):  # it asks for more than its socket holds, and never reads
        deaf.sendall(b'{"type":"report"}\n' * 100)
        time.sleep(0.3)
    good.ask("from the future")
    good.ask("report", field_from_the_future=1)
    good.wait_for("report")
    good.ask("record", on="yes")
    good.wait_for("notice", "on cannot be")
    for changes, words in [
        ({"detector": "os:system=x"}, "no detector 'os'"),
        ({"poly": "very"}, "true or false"),
        ({"a4_hz": 1}, "400 to 480"),
        ({"a4_hz": 10**400}, "could not be understood"),
        ({"instrument": "é" * 150000}, "no instrument"),
        ({"__class__": 1}, "no setting"),
        ({"filters": ["semitones:mute=A"]}, "cannot run live"),
    ]:
        good.ask("set", changes=changes)
        good.wait_for("notice", words)
    os.mkfifo(fifo := server.path.with_name("fifo"))
    for path, words in ((str(fifo), "A pipe"), ("a\0b", "null character")):
        good.ask("open", choice={"path": path})
        good.wait_for("notice", words)
    crowd = [Subscriber(server) for _ in range(31)]
    crowd[-1].wait_for("stopped", "limit of 32")
    for each in crowd:
        each.connection.shutdown(socket.SHUT_RDWR)
    time.sleep(0.2)
    wait_for(lambda: server.facts()["subscribers"] == 2)  # this one, and the good one
    assert not good.dropped and server.facts()["restarts"] == 0 and good.wait_for("note_on")


def test_alerts_are_events_log_lines_and_metrics(serve, config, wav, tmp_path):
    config("log_mb = 0.001\nlog_files = 50\n[alerts]\nsilence_seconds = 1")
    sound = join(np.clip(5 * tune([57, 60, 64] * 2, 0.25), -1, 1), silence(2), bowed(held(57, 30)))
    port, log = free_port(), tmp_path / "logs" / "box.jsonl"
    server = serve(wav(sound, 'a "b"\x1b[2J\n.wav'), "--log", log, "--metrics", port)
    subscriber = Subscriber(server)
    subscriber.wait_for("alert", "sound again")
    alerts = [(each["name"], each["active"]) for each in subscriber.events if each["type"] == "alert"]
    assert alerts == [("clipping", True), ("silence", True), ("silence", False)]
    metrics = (
        urllib.request.build_opener(urllib.request.ProxyHandler({}))
        .open(f"http://127.0.0.1:{port}/metrics")
        .read()
        .decode()
    )
    wanted = [
        'tonewire_alert{name="clipping"} 1.0',
        r'tonewire_input_up{name="a \"b\"?[2J?.wav"} 1.0',
        "tonewire_notes_total",
    ]
    assert [line for line in wanted if line not in metrics] == []
    assert f"0100007F:{port:04X}" in Path("/proc/net/tcp").read_text()  # on loopback alone
    server.process.terminate()
    server.process.wait(10)
    lines = [json.loads(line) for path in log.parent.iterdir() for line in path.read_text().splitlines()]
    kinds = [line["type"] for line in lines]
    assert kinds.count("alert") == 3 and kinds.count("note_on") == kinds.count("note_off") and "T" in lines[0]["clock"]
    assert (
        len(list(log.parent.iterdir())) > 1 and "The input is clipping" in server.said() and "\x1b" not in server.said()
    )


@pytest.mark.slow
def test_playing_is_recorded_with_a_pre_roll_and_old_takes_make_room(config, wav, tmp_path):
    config("record_pre_roll_seconds = 0.5\nrecord_quiet_seconds = 0.5\nrecord_cap_mb = 1")
    folder = tmp_path / "takes"
    folder.mkdir()
    for name in ("auto-2020-01-01-000000.wav", "take-2020-01-01-000000.wav", "auto-mine.wav"):
        (folder / name).write_bytes(bytes(900_000))
    sound = join(silence(1), tune([57], 0.4), silence(1), tune([64], 0.4), silence(0.5))
    assert (
        run("listen", wav(sound[::3] + hiss(len(sound) / 48000, -80)[::3], rate=16000), "--record", folder).returncode
        == 0
    )
    assert sorted(path.name for path in folder.iterdir() if path.stat().st_size == 900_000) == [
        "auto-mine.wav",
        "take-2020-01-01-000000.wav",
    ]
    logs = sorted(folder.glob("*.jsonl"))
    assert [json_notes(path.read_text()) for path in logs] == [[57], [64]]
    samples, rate = soundfile.read(logs[0].with_suffix(".wav"))
    onset = json.loads(logs[0].read_text().splitlines()[1])["time"]
    assert np.argmax(abs(samples) > 0.01) / rate == pytest.approx(onset, abs=0.02) == pytest.approx(0.48, abs=0.05)


def test_over_ssh_the_notes_reach_this_machines_daw_end_when_the_link_does_and_go_on_when_it_is_back(
    serve, box, rig, wav
):
    sshd, env = box
    assert_refused(run("attach", "--ssh", "box", env=env), 1, "link to box closed", "not serving")
    server = serve(wav(tune([57, 60] * 30, 1, lambda note, seconds: bowed(held(note, seconds)))), "--no-midi")
    with Terminal("attach", "--ssh", "box", "--midi-port", "daw", "--mpe", env=ENV | env) as app:
        for words in ("220.00 Hz", "MIDI ● daw", "poly", "box: "):
            app.wait_for(words)
        wait_for(rig.sounding)
        others = descendants(app.process.pid)
        for pid in descendants(sshd.pid):
            os.kill(pid, signal.SIGKILL)
        app.wait_for("link stalled")
        assert not rig.sounding()
        app.wait_for("link stalled", shown=False)
        wait_for(rig.sounding)
        others += descendants(app.process.pid)
        app.press("q")
        assert app.process.wait(10) == 0
        assert not rig.sounding() and not any(map(is_running, others))
    assert server.facts()["healthy"]


def test_sound_can_be_piped_over_ssh(box, take):
    with take.open("rb") as sound:
        heard = subprocess.check_output(
            ["ssh", "box", "tonewire", "listen", "-", "--json"], stdin=sound, env=os.environ | NO_HARDWARE | box[1]
        )
    assert json_notes(heard.decode()) == [57, 60, 64]


def test_a_host_is_never_taken_for_an_ssh_option():
    assert_refused(run("attach", "--ssh=-V"), 2, "The host cannot be")
