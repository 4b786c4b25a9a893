"""Several players on one input."""

from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import tonewire
from helpers.running import hear, only
from helpers.sounds import RATE, bowed, held, join, mix, pluck, silence, tune
from tonewire.engines.config.settings import Settings
from tonewire.engines.diagnostics.errors import SettingError
from tonewire.engines.live.pipeline import Pipeline
from tonewire.engines.live.sender import EventSender
from tonewire.plugins.registry import Registry

CHORD = join(silence(0.2), mix(*((0, pluck(note, 1.2)) for note in (45, 52, 61))))
LINE = tune([69, 72, 76], 0.3)


def channels(*sounds):
    frames = max(map(len, sounds))
    return np.stack([np.pad(sound, (0, frames - len(sound))) for sound in sounds], axis=1).astype("f4")


def of_part(events, name):
    return [replace(event, part=None) for event in events if event.part == name]


def test_each_part_gives_the_events_of_a_run_on_its_channel_alone():
    band = channels(CHORD, LINE)
    parts = {"keys": {"channel": 1, "poly": True}, "horn": {"channel": 2, "filters": ["highpass"], "bend": True}}
    start, *events = hear(band, parts=parts, a4_hz=441)
    assert start.parts == ("keys", "horn") and '"part":"keys"' in events[0].to_json()
    for name, options in parts.items():
        assert of_part(events, name) == hear(band, a4_hz=441, **options)[1:] != []
    assert "part" not in "".join(event.to_json() for event in hear(LINE))


def test_a_split_shares_out_the_notes_and_changes_none():
    def notes(events):
        return [event for event in events if event.type in ("note_on", "note_off", "bend")]

    whole = notes(hear(CHORD, poly=True, bend=True))
    events = hear(CHORD, poly=True, bend=True, parts={"low": {"highest": "B2"}, "high": {"lowest": 48}})
    assert notes(of_part(events, "low")) == [event for event in whole if event.note < 48] != []
    assert notes(of_part(events, "high")) == [event for event in whole if event.note >= 48] != []
    assert {event.note for event in only(of_part(events, "low"), "pitch")} == {45}


def test_soft_notes_are_left_out_live_and_from_a_file():
    sound = join(tune([57]), tune([60]) / 30, tune([64]))
    assert [event.note for event in only(hear(sound, min_velocity=60, highest="D#4"), "note_on")] == [57]
    assert [note.note for note in tonewire.transcribe(sound, rate=RATE, min_velocity=60, lowest="Bb3").notes] == [64]


def test_a_change_to_one_part_leaves_the_others_note_sounding():
    band = channels(*(join(silence(0.2), bowed(held(note, 2))) for note in (57, 64)))
    one, two = Settings(channel=1), Settings(channel=2)
    pipeline = Pipeline(RATE, 2, {"one": one, "two": two}, Registry())
    events = [*pipeline.process(band[: RATE // 2])]
    changes = [{"two": replace(two, detector="yin", gate_dbfs=-50)}, {"three": two}, {"three": one}, {}]
    for index, others in enumerate(changes):
        events += pipeline.adjust(pipeline.prepare({"one": one} | others))
        events += pipeline.process(band[RATE // 2 :][index * RATE // 3 :][: RATE // 3])
    with pytest.raises(SettingError, match="four: There is no channel 3"):
        pipeline.prepare({"one": replace(one, a4_hz=450), "four": Settings(channel=3)})
    assert [event.type for event in of_part(events, "one") if event.type.startswith("note")] == ["note_on"]
    for name in ("two", "three"):
        assert len(only(of_part(events, name), "note_on")) == len(only(of_part(events, name), "note_off")) > 0


def test_neither_another_part_nor_another_tuning_reads_the_weights_again():
    Pipeline(RATE, 1, Settings(), Registry())
    with mock.patch("numpy.load", side_effect=AssertionError):
        pipeline = Pipeline(RATE, 1, dict.fromkeys("ab", Settings()), Registry())
        pipeline.adjust(pipeline.prepare(dict.fromkeys("ab", Settings(a4_hz=432))))
    assert {event.part for event in only(pipeline.process(channels(LINE)), "note_on")} == {"a", "b"}


def test_the_note_ons_of_all_the_parts_in_a_hop_are_sent_together_and_before_the_readings():
    batches = []
    pipeline = Pipeline(RATE, 1, dict.fromkeys("ab", Settings(poly=True)), Registry())
    sender = EventSender(SimpleNamespace(send_events=batches.append), lambda: pipeline.at)
    pipeline.after_notes = sender.flush_note_ons
    sender.emit(pipeline.process(channels(CHORD)))
    times = [{event.at for event in only(batch, "note_on")} for batch in batches]
    assert times and all(len(each) == 1 for each in times) and len(set.union(*times)) == len(times)
    assert all({event.part for event in only(batch, "note_on")} == {"a", "b"} for batch in batches)
    assert all(batch[-1].type == "note_on" for batch in batches) and not only(sender.unsent, "note_on")
