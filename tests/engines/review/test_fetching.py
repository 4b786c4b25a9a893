"""A take is copied from a box, and no other file can be."""

import os
import signal

import numpy as np
import pytest

from helpers.running import TONEWIRE, Terminal, descendants, wait_for
from helpers.server import Subscriber
from helpers.sounds import tune
from tonewire.engines.diagnostics.errors import TonewireError
from tonewire.engines.hub.take_files import read_take_part
from tonewire.engines.protocol.requests import GetTakePart
from tonewire.engines.protocol.status import Status
from tonewire.engines.review import fetching

STEM = "take-2025-01-31-203000"
SOUND = np.random.default_rng(0).bytes(300_000)


@pytest.fixture
def box(tmp_path):
    folder = tmp_path / "box"
    folder.mkdir()
    (folder / f"{STEM}.wav").write_bytes(SOUND)
    (folder / f"{STEM}.jsonl").write_bytes(b"")
    return folder


def fetch(box, laptop, *, copies=lambda number: 1, sends_takes=True, stem=STEM):
    """`copies` says how often the answer to each request arrives."""
    requests = []

    def request(asked):
        requests.append(asked)
        for _ in range(copies(len(requests))):
            fetcher.observe(read_take_part(box, asked))

    fetcher = fetching.TakeFetcher(request, laptop, "pi")
    fetcher.observe(Status(settings={}, sends_takes=sends_takes))
    return fetcher.fetch(f"/home/pi/Music/{stem}.wav", lambda share: None)


def test_a_take_arrives_whole_over_a_link_that_loses_and_repeats_and_replaces_no_file(box, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "_RETRY_SECONDS", 0.01)
    laptop = tmp_path / "laptop"
    first = fetch(box, laptop, copies=lambda number: {3: 0, 5: 2}.get(number, 1))
    assert first.read_bytes() == SOUND and fetch(box, laptop) == first == laptop / f"{STEM}.wav"
    first.write_bytes(b"another take")
    assert fetch(box, laptop).name == f"{STEM}-2.wav" and first.read_bytes() == b"another take"
    for options, words in [
        ({"copies": lambda number: number < 3}, "did not come from pi"),
        ({"sends_takes": False}, "tonewire transcribe /home/pi/Music/take-"),
        ({"stem": f"{STEM}-7"}, "pi: Cannot read the take"),
    ]:
        with pytest.raises(TonewireError, match=words):
            fetch(box, laptop, **options)
    assert len(list(laptop.iterdir())) == 4


def test_only_regular_files_with_a_takes_name_in_the_takes_folder_are_sent(box, tmp_path):
    secret = tmp_path / f"{STEM}.wav"
    for path in (secret, box / "notes.txt", box / "song.wav", box / f"{STEM}.mid"):
        path.write_text("private")
    (box / f"{STEM}-2.wav").symlink_to(secret)
    (box / f"{STEM}-3.wav").mkdir()
    os.mkfifo(box / f"{STEM}-4.wav")
    names = [
        str(secret),
        f"../{STEM}.wav",
        "notes.txt",
        "song.wav",
        f"{STEM}.mid",
        f"{STEM}.wav\n",
        f"{STEM}.wav\0",
        "",
    ]
    for name in [*names, *(f"{STEM}-{number}.wav" for number in (2, 3, 4))]:
        part = read_take_part(box, GetTakePart(name=name, offset=0, max_bytes=100))
        assert "is not a take" in part.problem and not part.data
    greedy = read_take_part(box, GetTakePart(name=f"{STEM}.wav", offset=-5, max_bytes=10**30))
    assert len(greedy.data) == GetTakePart.MAX_BYTES * 4 // 3


def test_a_take_without_its_log_is_not_sent(box):
    (box / f"{STEM}.jsonl").unlink()
    part = read_take_part(box, GetTakePart(name=f"{STEM}.wav", offset=0, max_bytes=100))
    assert "Cannot read the take" in part.problem and not part.data


@pytest.mark.parametrize("restarts", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_file_that_a_client_names_cannot_be_fetched_as_a_take(serve, wav, tmp_path, restarts):
    sound, folder, seen = np.tile(tune([57, 60, 64], 0.5), 20), tmp_path / "box", set()
    own, secret = wav(sound, "own.wav"), wav(sound, "secret.wav")
    server = serve(own, "--no-midi", "--record", folder)
    client = Subscriber(server)

    def replies_for_next_take(source):
        (log,) = wait_for(lambda: [log for log in set(folder.glob("*.jsonl")) - seen if source.name in log.read_text()])
        seen.add(log)
        wait_for(lambda: log.with_suffix(".wav").stat().st_size)
        for name in (log.with_suffix(".wav").name, log.name):
            client.ask("take_part", name=name, offset=0, max_bytes=1000)
            yield client.wait_for("take_part", f'"name": "{name}"')

    assert all(part["data"] for part in replies_for_next_take(own))
    client.ask("open", choice={"path": str(secret)})
    refusals = list(replies_for_next_take(secret))
    if restarts:
        os.kill(descendants(server.process.pid)[0], signal.SIGKILL)
        refusals += replies_for_next_take(secret)
    assert all("is not sent" in part["problem"] and not part["data"] for part in refusals)
    client.ask("open", choice={"path": str(own)})
    assert all(part["data"] for part in replies_for_next_take(own))


def test_over_ssh_a_take_is_reviewed_and_saved_on_the_laptop(serve, wav, home, tmp_path):
    serve(wav(np.tile(tune([57, 60, 64], 0.5), 60)), "--no-midi", "--takes", tmp_path / "box")
    (home / "ssh").write_text('#!/bin/sh\nfor command; do :; done\nexec sh -c "$command"\n')
    (home / "ssh").chmod(0o755)
    options = ["--ssh", "box", "--remote-command", TONEWIRE, "--no-midi", "--takes", tmp_path / "laptop"]
    with Terminal("attach", *options, "--low-bandwidth", env={"PATH": f"{home}:{os.environ['PATH']}"}) as app:
        for keys, shown in [
            ("", "● open"),
            ("r", "REC 0:01"),
            ("r", "notes in 0:0"),
            ("k", "A table"),
            ("\r", "Saved"),
        ]:
            app.press(keys)
            app.wait_for(shown, seconds=90)  # it starts eight processes
    (original,) = (tmp_path / "box").glob("*.wav")
    copy = tmp_path / "laptop" / original.name
    assert copy.read_bytes() == original.read_bytes() and copy.with_suffix(".mid").exists()
    assert not original.with_suffix(".mid").exists()
