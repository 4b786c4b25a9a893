"""A file is read from any frame, and is paused and sought as a live source."""

import json
from contextlib import closing
from itertools import islice

import numpy as np
import pytest
import soundfile

from helpers.media import encoded
from helpers.running import wait_for
from helpers.server import Subscriber
from helpers.sounds import RATE, bowed, held, join, silence
from tonewire.engines.audio.files import open_file
from tonewire.engines.audio.transport import Transport

SWEEP = 0.3 * np.sin(2 * np.pi * np.cumsum(np.linspace(100, 900, 4 * RATE)) / RATE)
ENCODED = {
    "a.m4a": ("mp4", "aac", {}),
    "late.mp4": ("mp4", "aac", {"picture": "mpeg4", "late": 0.5}),
    "gap.mkv": ("matroska", "flac", {"picture": "mpeg4", "gap": (1.5, 3)}),
    "a.aac": ("adts", "aac", {}),
}


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mp3", "gsm.wav", *ENCODED])
def test_a_file_read_from_a_frame_has_the_sound_that_reading_it_all_has_there(name, tmp_path):
    path = tmp_path / name
    if name in ENCODED:
        container, codec, options = ENCODED[name]
        path.write_bytes(encoded(SWEEP, container, codec, **options))
    else:
        soundfile.write(path, SWEEP, RATE, "GSM610" if name == "gsm.wav" else None)

    def read_from(frame):
        with closing(open_file(str(path))) as source:
            sound = np.concatenate([np.zeros((0, 1)), *source.blocks_from(frame)])[:, 0]
            assert not source.warning
            return sound

    whole = read_from(0)
    for frame in (1000, 2 * RATE + 7):
        rest = read_from(frame)
        assert len(rest) == pytest.approx(len(whole) - frame, abs=RATE / 500)
        assert np.mean(np.abs(rest[:RATE] - whole[frame:][:RATE])) < 0.02
    assert not len(read_from(9 * RATE))


def test_a_seek_in_a_pause_plays_what_leads_up_to_the_place_and_goes_on_from_there(wav):
    transport = Transport(str(wav(SWEEP)))
    blocks = transport.blocks()
    transport.control(paused=True, seconds=2)
    preview = np.concatenate(list(islice(blocks, 33)))[:, 0]
    assert preview == pytest.approx(SWEEP[round(1.7 * RATE) :][: len(preview)], abs=1e-3)
    assert len(preview) / RATE == pytest.approx(0.3, abs=0.01)
    assert transport.status(0) == {"at": 0, "seconds": 2, "length_seconds": 4, "paused": True}
    transport.control(paused=False)
    assert np.concatenate(list(blocks))[:, 0] == pytest.approx(SWEEP[round(1.7 * RATE) + len(preview) :], abs=1e-3)
    transport.close()


def test_a_pause_ends_the_notes_and_a_file_that_has_ended_can_be_sought(serve, wav):
    app = Subscriber(serve(wav(join(bowed(held(57, 30)), silence(0.5), bowed(held(64, 0.4)))), "--no-midi"))

    def notes(kind):
        return [event["note"] for event in app.events if event["type"] == kind]

    def wait_for_transport(words):
        return app.wait_for("status", json.dumps(words)[1:-1])["transport"]

    app.ask("transport", seconds=1)
    wait_for(lambda: notes("note_on"))
    app.ask("transport", paused=True)
    assert 1 < wait_for_transport({"paused": True})["seconds"] < 30
    wait_for(lambda: len(notes("note_off")) >= len(notes("note_on")))
    app.ask("transport", seconds=float("nan"))
    app.wait_for("notice", "The position")
    app.ask("transport", paused=False, seconds=30.2)
    app.wait_for("stopped")
    assert notes("note_on")[-1] == 64
    app.ask("transport", seconds=5)
    assert wait_for_transport({"seconds": 5.0})["paused"]
    wait_for(lambda: notes("note_on")[-1] == 57 == notes("note_off")[-1])
