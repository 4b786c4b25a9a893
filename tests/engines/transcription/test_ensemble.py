"""Which parts a recording or a take has, and what each of them hears."""

import csv
import json

import mido
import numpy as np
import pytest

import tonewire
from helpers.running import assert_refused, run, wait_for
from helpers.server import Subscriber
from helpers.sounds import RATE, tune

LOW, HIGH = [45, 48, 52, 45], [69, 72, 76, 69]
SECONDS = 0.6
DUO = np.stack([tune(LOW, SECONDS), tune(HIGH, SECONDS)], axis=1)
CONFIG = "[parts.low]\nchannel = 1\nbend = true\n[parts.high]\nchannel = 2\nmidi_channel = 5\nprogram = 74\n"


def by_part(notes):
    found = {}
    for part, note in notes:
        found.setdefault(part, []).append(int(note))
    return found


def heard(result):
    return by_part((note.part, note.note) for note in result.notes)


def in_table(path):
    return by_part((row.get("part"), row["note"]) for row in csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def take_of(wav):
    def write(*lineups, events=()):
        path = wav(DUO)
        start = {"type": "start", "rate": RATE, "source": "desk", "channels": 2, "parts": list(lineups[0][1])}
        lines = [start, *({"type": "lineup", "at": at, "parts": parts} for at, parts in lineups), *events]
        path.with_suffix(".jsonl").write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines))
        return path

    return write


def test_each_part_has_the_notes_of_a_run_on_its_channel_alone():
    result = tonewire.transcribe(DUO, rate=RATE, start=0.8, parts={"low": {"channel": 1}, "high": {"channel": 2}})
    assert result.parts == ("low", "high") and heard(result) == {"low": LOW[1:], "high": HIGH[1:]}
    alone = tonewire.transcribe(DUO, rate=RATE, start=0.8, channel=2).notes
    assert [(n.onset, n.offset) for n in result.notes if n.part == "high"] == [(n.onset, n.offset) for n in alone]
    with pytest.raises(tonewire.TonewireError, match="voice: There is no channel 3"):
        tonewire.transcribe(DUO, rate=RATE, parts={"voice": {"channel": 3}})


def test_the_configs_parts_hold_for_a_recording_that_has_their_channels(wav, config, transcribe, tmp_path):
    config(CONFIG)
    table, midi = tmp_path / "out.csv", tmp_path / "out.mid"
    assert "--no-parts" in transcribe(wav(DUO), "-o", table, "-o", midi, "--part", "HIGH:lowest=C5").stderr
    assert in_table(table) == {"low": LOW, "high": [72, 76]}
    assert "pitchwheel" not in {message.type for message in mido.MidiFile(midi)}  # that is for the live synth
    for arguments in ([wav(DUO[:, 0], "mono.wav")], [wav(DUO), "--channel", 1]):
        transcribe(*arguments, "-o", table, "--force")
        assert in_table(table) == {None: LOW}


def test_a_pipe_is_heard_by_every_part(wav, tmp_path):
    with wav(DUO).open("rb") as pipe:
        done = run(
            "transcribe", "-", "--part", "a:channel=2", "--part", "b:channel=1", "-o", tmp_path / "o.csv", stdin=pipe
        )
    assert "2 parts (a, b)" in done.stdout and in_table(tmp_path / "o.csv") == {"a": HIGH, "b": LOW}


def test_a_takes_parts_are_heard_as_they_were_set_at_each_time(take_of):
    played = [
        {"type": kind, "part": part, "at": at, "time": at, "note": 60, "name": "C4", "velocity": 80}
        for part, kind, at in [
            ("a", "note_on", 0.1),
            ("b", "note_on", 0.1),
            ("a", "note_off", 0.5),
            ("b", "note_off", 1),
        ]
    ]
    path = take_of(
        (0, {"a": {"channel": 1}, "b": {"channel": 2}}),
        (1.1, {"lead": {"channel": 1}, "b": {"channel": 2}}),
        (1.4, {"lead": {"channel": 2}}),
        (2.0, {"lead": {"channel": 2}, "late": {"channel": 1, "from_a_later_release": 1}}),
        events=played,
    )
    assert heard(tonewire.transcribe(path)) == {"lead": LOW[:2] + HIGH[2:], "b": HIGH[:2], "late": LOW[3:]}
    logged = tonewire.transcribe(path.with_suffix(".jsonl"))
    assert [(note.part, note.offset) for note in logged.notes] == [("lead", 0.5), ("b", 1)]
    assert heard(tonewire.transcribe(path.with_suffix(".jsonl"), parts={})) == {None: [60]}


def test_a_saved_feed_has_its_parts_but_cannot_say_what_they_heard(wav):
    path = wav(DUO)
    events = tonewire.listen(path, parts={"low": {"channel": 1}, "high": {"channel": 2}})
    path.with_suffix(".jsonl").write_text("".join(f"{event.to_json()}\n" for event in events))
    assert heard(tonewire.transcribe(path.with_suffix(".jsonl"))) == {"low": LOW, "high": HIGH}
    assert tonewire.transcribe(path).parts == ()


def test_a_take_of_parts_keeps_the_bars_of_its_click(take_of):
    times = 0.3 + SECONDS * np.arange(4)
    beats = [
        {"type": "beat", "at": time, "time": time, "beat": (index + 2) % 3 + 1, "tempo_bpm": 100, "meter": "3/4"}
        for index, time in enumerate(times)
    ]
    result = tonewire.transcribe(take_of((0, {"low": {"channel": 1}, "high": {"channel": 2}}), events=beats))
    assert (result.tempo, result.meter) == (100, "3/4") and result.to_bytes("musicxml").count(b"implicit") == 2


def test_a_log_cannot_name_a_file_or_a_plugin_that_the_user_has_not(take_of, tmp_path):
    filters = [f"convolve:ir={tmp_path / 'private.wav'}", "gain:db=-60", "theirs"]
    values = {"channel": 1, "gate": -50, "filters": filters, "detector": "yin", "instrument": "lute"}
    result = tonewire.transcribe(take_of((0, {"quiet": values, "high": {"channel": 2}})))
    assert heard(result) == {"high": HIGH}  # the gain was used
    assert all(word in result.warnings[0] for word in ("convolve", "theirs", "detector=yin", "instrument=lute"))
    assert result.warnings[1:] == ["quiet: No notes were heard."]


@pytest.mark.parametrize("parts", [{"../up": {}}, {"a": 3}, ["a"], {str(number): {} for number in range(17)}])
def test_damaged_parts_are_refused_in_one_line(take_of, run_here, parts):
    assert_refused(run_here("transcribe", take_of((0, parts))), 1, "damaged", "--no-parts")


def test_a_boxs_take_comes_out_as_it_was_set_wherever_it_is_transcribed(serve, wav, config, tmp_path):
    saved = config(CONFIG + 'tuning = "mine"\n[tunings]\nmine = "G3 D4 A4 E5"\n')
    wide = np.concatenate([np.zeros((RATE // 2, 4)), np.hstack([DUO, DUO / 2])])
    Subscriber(serve(wav(wide), "--no-midi", "--record", tmp_path / "takes")).wait_for("stopped")
    saved.unlink()
    [path] = wait_for(lambda: list(tmp_path.glob("takes/*.wav")))
    for source in (path, path.with_suffix(".jsonl")):
        result = tonewire.transcribe(source)
        assert heard(result) == {"low": LOW, "high": HIGH}
        result.save(midi := tmp_path / "take.mid", force=True)
        _, low, high = mido.MidiFile(midi).tracks
        assert (low.name, high.name) == ("low", "high")
        assert [(each.channel, each.program) for each in high if each.type == "program_change"] == [(4, 73)]
        assert b"Tuning: G D A E" in result.to_bytes("tab")
