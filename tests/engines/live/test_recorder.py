"""A take of parts keeps their channels, their notes and their settings."""

import json

import numpy as np
import pytest
import soundfile

from tonewire.engines.config.settings import Settings
from tonewire.engines.config.take_settings import TakeSettings
from tonewire.engines.live.recorder import Recorder, _delete_old_takes
from tonewire.engines.protocol.events import NoteOff, NoteOn, Start

RATE, CHANNELS = 8000, 6
LEVELS = np.arange(1, CHANNELS + 1) / 8  # each channel's samples
DUO = {"bass": Settings(channel=2, instrument="bass"), "guitar": Settings(channel=4, poly=True)}


class Session:
    def __init__(self, folder, parts):
        self.folder, self.at = folder, 0.0
        self.recorder = Recorder(TakeSettings(folder=str(folder)))
        self.recorder.start_source(Start(rate=RATE, source="desk", channels=CHANNELS))
        self.recorder.set_parts(parts)
        self.recorder.set_manual(True)

    def hop(self, *events):
        self.at += 0.01
        self.recorder.add_hop(np.tile(LEVELS, (RATE // 100, 1)).astype(np.float32), events, at=self.at, channel=2)

    def takes(self):
        """Each take's stored channels, from 1, and its log."""
        self.recorder.close()
        paths = sorted(self.folder.glob("*.wav"), key=lambda path: (path.stem[:22], len(path.stem), path.stem))
        return [
            (
                (8 * soundfile.read(path, always_2d=True)[0][0]).tolist(),
                [json.loads(line) for line in path.with_suffix(".jsonl").read_text().splitlines()],
            )
            for path in paths
        ]


def on(part, note=57):
    return NoteOn(part=part, at=0, time=0, note=note, name="", velocity=80)


def notes(log):
    return [(event["type"], event.get("part")) for event in log if event["type"].startswith("note")]


def test_the_channels_keep_their_numbers_and_each_part_ends_its_own_note(tmp_path):
    session = Session(tmp_path, DUO)
    session.hop(on("bass"), on("guitar"))
    session.hop(NoteOff(part="bass", at=0.02, time=0.02, note=57))
    [(channels, log)] = session.takes()
    assert channels == [1, 2, 3, 4] and log[0]["parts"] == ["bass", "guitar"]
    assert log[1]["parts"] == {"bass": {"channel": 2, "instrument": "bass"}, "guitar": {"channel": 4, "poly": True}}
    assert notes(log) == [("note_on", "bass"), ("note_on", "guitar"), ("note_off", "bass"), ("note_off", "guitar")]


def test_a_change_is_logged_once_with_the_tuning_spelled_out(tmp_path):
    session = Session(tmp_path, DUO)
    session.hop()
    session.recorder.hub_values = {"bass": {"midi_channel": 3, "program": None, "tuning": "mine", "capo": 2}}
    for _ in range(2):
        session.recorder.set_parts({"bass": Settings(channel=1, strings=(30, 35))})
        session.hop()
    [(_, [_, _, change])] = session.takes()
    assert change["at"] == pytest.approx(0.01)
    assert change["parts"] == {"bass": {"channel": 1, "midi_channel": 3, "tuning": "E1 A1", "capo": 2}}


def test_a_take_that_cannot_hold_the_new_parts_goes_on_in_another(tmp_path):
    session = Session(tmp_path, {"": Settings()})
    session.hop(on(None))
    session.recorder.set_parts(DUO)
    session.hop(on("bass"))
    session.recorder.set_parts(DUO | {"voice": Settings(channel=5)})
    session.hop()
    takes = session.takes()
    assert [channels for channels, _ in takes] == [[3], [1, 2, 3, 4], [1, 2, 3, 4, 5]]
    assert [notes(log) for _, log in takes] == [
        [("note_on", part), ("note_off", part)] for part in (None, "bass", "bass")
    ]
    assert all("parts" not in event for event in takes[0][1])


def test_the_cap_spares_a_take_that_has_been_edited(tmp_path):
    edited, plain, newest = (f"auto-2026-01-01-12000{second}" for second in range(3))
    for name in (f"{edited}.wav", f"{edited}.wav.edits", f"{plain}.wav"):
        (tmp_path / name).write_bytes(bytes(100))
    _delete_old_takes(tmp_path / f"{newest}.wav", 10)
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{edited}.wav", f"{edited}.wav.edits"]
