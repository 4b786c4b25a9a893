"""What holds for any audio."""

from collections import Counter
from itertools import count, cycle

import numpy as np
import pytest

import tonewire
from helpers.running import hear, only
from helpers.sounds import RATE, clatter, hiss, join, over, pluck, silence, strum, tune
from tonewire.engines.config.settings import Settings
from tonewire.engines.live.pipeline import Pipeline
from tonewire.engines.protocol.events import from_json
from tonewire.plugins.detectors.default import Default
from tonewire.plugins.registry import Registry


def random_music(seed):
    rng = np.random.default_rng(seed)
    parts = [
        rng.choice([lambda s: pluck(rng.uniform(30, 90), s), lambda s: strum(rng.integers(40, 76, 4), s), silence])(
            seconds
        )
        for seconds in rng.uniform(0.1, 0.45, 7)
    ]
    return over(join(*parts), clatter, seed=seed).astype(np.float32)[:, None]


def in_blocks(sound, sizes, rate=RATE, **settings):
    pipeline, events, start = Pipeline(rate, sound.shape[1], Settings(**settings), Registry()), [], 0
    for size in cycle(sizes):
        if start >= len(sound):
            return events + pipeline.release()
        events += pipeline.process(sound[start : start + size])
        start += size


@pytest.mark.parametrize("rate", [22050, 48000])
@pytest.mark.parametrize("sizes", [[1], [256], [1024], [7, 0, 480, 3001, 64]], ids=str)
def test_events_are_the_same_however_the_audio_is_cut(sizes, rate):
    sound = random_music(1)[: 3 * rate // 2]
    options = {"rate": rate, "poly": True, "bend": True, "filters": ("highpass",)}
    whole = in_blocks(sound, [len(sound)], **options)
    assert only(whole, "note_on")
    assert in_blocks(sound, sizes, **options) == whole


@pytest.mark.parametrize("detector", ["default", "yin", "klapuri"])
@pytest.mark.parametrize("seed", range(3))
def test_no_event_depends_on_audio_after_its_at(seed, detector):
    sound, other = random_music(seed), random_music(seed + 100)
    events = hear(sound, poly=bool(seed % 2), detector=detector)[1:]
    moment = only(events, "note_on")[-1].at
    changed = join(sound[: round(moment * RATE)], other)
    again = hear(changed, poly=bool(seed % 2), detector=detector)[1:]
    assert [event for event in again if event.at <= moment] == [event for event in events if event.at <= moment]


@pytest.mark.parametrize("seed", range(6))
def test_every_note_on_gets_one_note_off(seed):
    options = {"poly": bool(seed % 2), "scale": "C major pentatonic" if seed % 3 else None}
    events, sounding = hear(random_music(seed), **options)[1:], Counter()
    for event in events:
        if event.type.startswith("note_"):
            sounding[event.note] += 1 if event.type == "note_on" else -1
            assert sounding[event.note] in (0, 1) and 0 <= event.time <= event.at + 1e-4
    assert sounding and not sounding.total()
    assert [event.at for event in events] == sorted(event.at for event in events)


@pytest.mark.parametrize("rate", [8000, 11025, 22050, 44100, 44101, 48000, 96000, 384000])
def test_one_note_reads_the_same_at_every_rate(rate):
    events = hear(join(silence(0.2, rate), pluck(57.1, 0.8, rate)), rate)
    (on,) = only(events, "note_on")
    assert (on.note, on.at) == (57, pytest.approx(0.225, abs=0.016))
    assert only(events, "pitch")[-5].cents == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e30])
def test_bad_samples_are_named_once_and_the_music_goes_on(bad):
    sound = tune([57, 64])
    sound[[100, 5000, 6000]] = bad
    events = hear(sound, filters=["highpass"])
    (notice,) = only(events, "notice")
    assert "NaN" in notice.message
    assert [event.note for event in only(events, "note_on")] == [57, 64]


def test_events_survive_the_trip_through_json():
    events = in_blocks(
        over(join(silence(0.2), strum([45, 52, 60, 64], 0.8)), hiss, -70).astype("f4")[:, None], [512], bend=True
    )
    assert {event.type for event in events} >= {"gate", "note_on", "note_off", "pitch", "bend", "chord"}
    assert [from_json(event.to_json()) for event in events] == events
    assert from_json('{"type":"from the future"}') is None


def test_settings_change_in_mid_note_without_cutting_it():
    sound, pipeline = tune([61, 61], 0.8).astype("f4")[:, None], Pipeline(RATE, 1, Settings(), Registry())
    events = [
        *pipeline.process(sound[:30000]),
        *pipeline.adjust(pipeline.prepare(Settings(scale="C whole tone", response="fast"))),
    ]
    events += pipeline.process(sound[30000:])
    first, second = only(events, "note_off")
    assert first.note == 61 and first.time > 1.0 and second.note in (60, 62)


@pytest.mark.parametrize("method", ["detect", "reset"])
def test_every_note_is_ended_when_the_default_detector_fails(monkeypatch, method):
    working, calls = getattr(Default, method), count()

    def failing(*arguments):
        if method == "reset" or next(calls) > 50:
            raise ValueError("broken")
        return working(*arguments)

    monkeypatch.setattr(Default, method, failing)
    events = []
    with pytest.raises(tonewire.TonewireError, match=r"ValueError: broken.*no other to take over"):
        events.extend(tonewire.listen(tune([57, 60, 64])[: round(1.3 * RATE)], rate=RATE))
    started, ended = ([event.note for event in events if event.type == kind] for kind in ("note_on", "note_off"))
    assert started[:2] == [57, 60] and ended == started
