"""The click, its beats in a take, and that take's score."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tonewire
from helpers.rig import ENV
from helpers.room import made_up_response, room
from helpers.running import notes_in, wait_for
from helpers.server import Subscriber
from helpers.sounds import RATE, hiss, mix, pluck
from tonewire.engines.audio.click import ClickTrack
from tonewire.engines.config.take_settings import MetronomeSettings
from tonewire.engines.live.metronome import Metronome
from tonewire.engines.protocol.events import NoteOff, NoteOn, Start
from tonewire.engines.protocol.status import Beat
from tonewire.engines.theory.meters import Meter
from tonewire.engines.transcription.click_grid import click_grid
from tonewire.engines.transcription.performance import ClickGrid, PlayedNote

WALTZ = MetronomeSettings(on=True, tempo_bpm=140, meter="3/4", level_db=-1)
BEAT_SECONDS = 60 / 140


def clicks(seconds, settings=WALTZ, rate=RATE):
    track = ClickTrack(rate)
    track.change(settings)
    return track.render(round(seconds * rate), 0)


def test_the_click_is_even_and_accented_whatever_the_blocks():
    track = ClickTrack(RATE)
    track.change(WALTZ)
    sound = np.concatenate([track.render(frames, 0) for frames in np.random.default_rng(0).integers(1, 999, 400)])
    assert np.array_equal(sound, clicks(len(sound) / RATE))
    starts = [round(number * BEAT_SECONDS * RATE) for number in range(9)]
    peaks = [np.abs(sound[start : start + 480]).max() for start in starts]
    assert peaks == pytest.approx([0.89, 0.53, 0.53] * 3, abs=0.01)
    assert not any(sound[start - 480 : start].any() for start in starts[1:])


@pytest.mark.parametrize("options", [{"poly": True}, {"detector": "fft-peak"}], ids=str)
def test_a_loud_click_plays_no_note_and_strikes_none_again(options):
    sound = mix((0, 0.5 * np.pad(clicks(2.2), (RATE // 5, 0))), (0, hiss(2.4, -70)), (1.2, pluck(57, 1.2)))
    assert notes_in(sound, **options) == [57]


def test_a_detector_that_finds_notes_in_any_noise_finds_none_in_the_click():
    ringing = np.convolve(clicks(1.5), made_up_response(0.05))
    assert notes_in(mix((0.6, ringing), (0, hiss(2.2, -70))), detector="klapuri") == []


def test_beats_are_placed_in_the_input_and_a_count_in_begins_a_bar():
    track, metronome, beats, waits = ClickTrack(RATE), Metronome(WALTZ), [], []
    metronome.play(WALTZ, track)
    for hop in range(300):
        if hop == 100:
            metronome.start_count_in()
        at = hop / 100
        track.render(RATE // 100, heard_at=500 + at + 0.035)
        metronome.set_clock(at, 500 + at)
        beats += metronome.beats(at)
        waits += [hop] * metronome.awaits_count_in
    expected = [(1, 0), (2, 0), (3, 0), (1, 3), (2, 2), (3, 1), (1, 0), (2, 0)]
    assert [(each.beat, each.count_in) for each in beats] == expected and waits == [100, 101, 102, 103]
    assert [each.time for each in beats[3:]] == pytest.approx(1.035 + BEAT_SECONDS * np.arange(5), abs=0.001)


def logged_beats(count):
    times = [round(0.004 + number * BEAT_SECONDS, 4) for number in range(count)]
    return [
        Beat(at=time, time=time, beat=number % 3 + 1, tempo_bpm=140, meter="3/4", count_in=max(3 - number, 0))
        for number, time in enumerate(times)
    ]


def write_log(path, events):
    events = [Start(rate=RATE, source="in", channels=1), *sorted(events, key=lambda event: event.at)]
    path.write_text("".join(f"{event.to_json()}\n" for event in events))
    return path


def test_only_an_unbroken_click_under_all_the_notes_is_strict_and_another_recordings_is_ignored(tmp_path):
    def grid(beats, seconds=10):
        write_log(tmp_path / "take.jsonl", beats)
        return click_grid(str(tmp_path / "take.wav"), seconds, [PlayedNote(8, 9, 60)])

    beats = logged_beats(22)
    whole = grid(beats)
    assert whole == ClickGrid(
        tempo_bpm=140, meter=Meter(3, 4), downbeat_seconds=pytest.approx(1.29, abs=0.001), is_strict=True
    )
    assert grid(beats[4:]).downbeat_seconds == pytest.approx(1.29 + 3 * BEAT_SECONDS, abs=0.001)
    assert not grid(beats[:9]).is_strict
    assert not grid(beats[:12] + [replace(beat, tempo_bpm=90) for beat in beats[12:]]).is_strict
    assert grid(beats, seconds=5) is grid([]) is grid([replace(beat, tempo_bpm=0) for beat in beats]) is None


def test_a_take_is_transcribed_on_the_clicks_tempo_and_bars(tmp_path):
    events = logged_beats(24)
    for beat, note in [(4, 60), (6, 62), (8, 64), (10, 65), (12, 67)]:  # by themselves, even notes at 70
        onset, offset = beat * BEAT_SECONDS + 0.02, (beat + 0.95) * BEAT_SECONDS
        events += [
            NoteOn(at=onset, time=onset, note=note, name="", velocity=80),
            NoteOff(at=offset, time=offset, note=note),
        ]
    take = tonewire.transcribe(write_log(tmp_path / "take.jsonl", events))
    assert (take.tempo, take.meter) == (pytest.approx(140), "3/4")
    assert [note.start // 24 for note in take._arrangement.score.notes] == [1, 3, 5, 7, 9]


def test_a_take_begins_with_the_count_in_that_the_microphone_hears(rig, serve, tmp_path):
    with room(rig, [0.5]):
        options = ["--tempo", 240, "--meter", "2/4", "--takes", tmp_path, "--no-midi"]
        app = Subscriber(serve("--device", "room", "--speaker", "room", *options, env=ENV))
        app.ask("metronome", changes={"on": True})
        app.wait_for("beat")
        app.ask("record", on=True)
        app.wait_for("beat", '"count_in": 1')
        app.events.clear()
        wait_for(lambda: sum(event["type"] == "beat" for event in app.events) > 2)
        app.ask("record", on=False)
        take = wait_for(lambda: app.wait_for("status")["last_take"])
    _, first, second, third, *rest = map(json.loads, open(take.replace(".wav", ".jsonl")))  # noqa: SIM115
    assert [(each["beat"], each["count_in"]) for each in (first, second, third)] == [(1, 2), (2, 1), (1, 0)]
    assert first["at"] == 0.01 and {event["type"] for event in rest} <= {"beat"}
