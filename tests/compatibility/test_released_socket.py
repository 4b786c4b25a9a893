"""An app and a box of different releases work together: every line on the socket keeps its spelling from e870088."""

import json
import os
import time

import pytest

from helpers.release import (
    RELEASE,
    accept_one,
    free_port,
    press_every_key,
    recorded_lines,
    recorded_messages,
    scrape_metrics,
)
from helpers.running import TONEWIRE, Terminal, run, wait_for
from helpers.server import Subscriber
from helpers.surfaces import json_shape, message_shapes, metric_series

BOX_LINES = recorded_lines("box-events.jsonl")
BOX_EVENTS = recorded_messages("box-events.jsonl")


def box_line(kind, /, **fields):
    """The first recorded line of this type that has these fields."""
    wanted = {"type": kind, **fields}.items()
    return next(line for line, event in zip(BOX_LINES, BOX_EVENTS, strict=True) if wanted <= event.items())


def start_released_box(path):
    """Answers one subscriber with the release's lines. Returns the list that its requests are added to."""
    greeting = ("status", "start", "midi", "recent", "health", "gate", "note_on", "pitch", "bend")
    answers = {
        "picture": box_line("picture"),
        "catalogue": box_line("catalogue"),
        "inputs": box_line("choices", kind="inputs"),
        "ports": box_line("choices", kind="ports"),
        "report": box_line("report"),
        "panic": box_line("note_off") + box_line("chord") + box_line("alert"),
        "open": box_line("stopped") + box_line("notice"),
    }
    requests = []

    def answer(connection):
        connection.sendall(b"".join(map(box_line, greeting)))
        for line in connection.makefile("rb"):
            requests.append(line)
            kind = json.loads(line)["type"]
            if kind == "picture":
                time.sleep(0.03)  # the real box's frame rate
                connection.sendall(box_line("pitch"))
            connection.sendall(answers.get(kind, b""))

    accept_one(path, answer)
    return requests


def test_this_box_serves_the_released_app(serve, config):
    config("alerts.silence_seconds = 0.3")
    server = serve("--demo", "--bend")
    wait_for(lambda: server.facts()["notes"])
    app = Subscriber(server)
    for line in recorded_lines("app-requests.jsonl"):
        request, seen = json.loads(line), len(app.events)
        app.connection.sendall(line)
        if request["type"] == "picture":
            app.connection.sendall(3 * line)  # as the app does, since frames of the last kind may be on their way
        wait_for(lambda request=request, seen=seen: has_taken_effect(request, app.events[seen:]))
    released_settings = json.loads(box_line("status"))["settings"]
    app.ask("set", changes=released_settings | {"a4_hz": 441.0})
    assert app.wait_for("status", "441.0")["settings"].items() >= (released_settings | {"a4_hz": 441.0}).items()
    app.ask("open", choice={"path": str(RELEASE / "take.wav")})
    app.wait_for("stopped")
    app.ask("report")
    app.wait_for("report")
    assert not app.dropped and "understood" not in json.dumps(app.events)
    missing = message_shapes(BOX_EVENTS) - message_shapes(app.events)
    # What these hold depends on the moment at which they were sent.
    assert {path for path in missing if not path.startswith(("report.facts.", "chord.key:"))} == set()


def has_taken_effect(request, events):
    def sent(kind):
        return [event for event in events if event["type"] == kind]

    match request:
        case {"type": "set", "changes": changes}:
            return any(status["settings"].items() >= changes.items() for status in sent("status"))
        case {"type": "record", "on": on}:
            return any(status["recording"] == on for status in sent("status"))
        case {"type": "monitor"}:  # the tests have no audio output
            return any("output" in notice["message"] for notice in sent("notice"))
        case {"type": "inputs" | "ports" as kind}:
            return any(choices["kind"] == kind for choices in sent("choices"))
        case {"type": "picture", "scope": scope}:
            return any(bool(frame["waves"]) == scope for frame in sent("picture"))
        case {"type": kind}:
            return sent({"open": "start", "panic": "note_off", "port": "midi", "catalogue": "catalogue"}[kind])


@pytest.mark.parametrize("over_ssh", [False, True])
def test_this_app_works_with_the_released_box(over_ssh, home):
    requests, options = start_released_box(home / "box"), []
    if over_ssh:
        ssh = home / "ssh"  # runs the remote command on this machine
        ssh.write_text('#!/bin/sh\nfor command; do :; done\nexec sh -c "$command"\n')
        ssh.chmod(0o755)
        options = ["--ssh", "box", "--remote-command", TONEWIRE, "--no-midi"]
    kept_here = ("ports", "port") if over_ssh else ()  # over ssh, the MIDI port is the laptop's
    with Terminal("attach", "--socket", home / "box", *options, env={"PATH": f"{home}:{os.environ['PATH']}"}) as app:
        app.wait_for(f"{json.loads(box_line('pitch'))['hz']:.2f} Hz")
        press_every_key(app, requests, kept_here)
        app.wait_for(json.loads(box_line("notice"))["message"][:20])
        app.wait_for("Finished")
        app.press("q")
        assert app.process.wait(10) == 0
    sent = [request for request in map(json.loads, requests) if request["type"] != "picture"]
    released = [request for request in recorded_messages("app-requests.jsonl") if request["type"] != "picture"]
    expected = [request for request in released if request["type"] not in kept_here and "tone_hz" not in request]
    assert [request for request in expected if not any(request.items() <= each.items() for each in sent)] == []
    # The released box refuses a setting or a source field that it does not know.
    known = json.loads(box_line("status"))
    for request in sent:
        assert request.get("changes", {}).keys() <= known["settings"].keys()
        assert request.get("choice", {}).keys() <= known["choice"].keys()


def test_status_reads_the_released_box(home):
    start_released_box(home / "box")
    done = run("status", "--json", "--socket", home / "box")
    assert json.loads(done.stdout).items() >= json.loads(box_line("report"))["facts"].items()


def test_status_and_the_metrics_keep_their_names_and_types(serve):
    port = free_port()
    server = serve("--demo", "--metrics", port)
    wait_for(lambda: server.facts()["note"])
    released = json.loads((RELEASE / "status.json").read_text(encoding="utf-8"))
    facts = json.loads(run("status", "--json").stdout)
    assert json_shape(released, "status") - json_shape(facts, "status") <= {"status.note: string"}
    assert released.keys() <= server.facts().keys()  # the `report` that a released `status` reads
    assert metric_series((RELEASE / "metrics.txt").read_text()) - metric_series(scrape_metrics(port)) == set()
