import numpy as np
import pytest

from helpers.running import hear, notes_in, only
from helpers.sounds import bowed, held, hiss, hz_of, join, pluck, silence, sine, strum, tune
from tonewire.plugins import Detector
from tonewire.plugins.registry import Registry

CLASSICS = ["autocorrelation", "fft-peak", "harmonic-sum", "klapuri", "kmeans", "peaks", "yin"]


def make(spec, **facts):
    return Registry().make(Detector, spec, rate=16000, **facts)


def heard(spec, sound):
    detector = make(spec)
    window = sound[: round(detector.window_seconds * 16000)].astype(np.float32)
    return [69 + 12 * np.log2(tone.hz / 440) for tone in detector.detect(window)]


def partials(midi, levels):
    return sum(
        level * np.sin(2 * np.pi * k * hz_of(midi) * np.arange(4000) / 16000 + k) for k, level in enumerate(levels, 1)
    )


@pytest.mark.parametrize("name", CLASSICS)
def test_each_follows_a_slow_tune(name):
    sound = tune([57, 64, 60, 72], 0.8, lambda note, _: join(pluck(note, 0.55), silence(0.25)))
    assert notes_in(sound, detector=name) == [57, 64, 60, 72]


@pytest.mark.parametrize("name", ["harmonic-sum", "klapuri"])
@pytest.mark.parametrize(
    "voice", [pluck, sine, lambda note, seconds: bowed(held(note, seconds))], ids=["pluck", "sine", "bow"]
)
def test_no_low_note_comes_at_the_attacks_of_a_clean_melody(name, voice):
    melody = [45, 52, 57, 61, 64, 76, 40, 84]
    assert notes_in(tune(melody, 0.4, lambda note, _: join(voice(note, 0.4), silence(0.1))), detector=name) == melody


@pytest.mark.parametrize("name", CLASSICS)
def test_each_hears_nothing_in_silence(name):
    assert heard(name, np.zeros(4000)) == []


@pytest.mark.parametrize("name", CLASSICS)
def test_none_leaves_a_note_hanging_in_noise(name):
    events = hear(join(hiss(1.5, -60), pluck(57, 0.5) + hiss(0.5, -60), hiss(5, -60)), detector=name)
    assert [event.note for event in only(events, "note_on") if event.at > 1.5][:1] == [57]
    assert only(events, "note_off")[-1].at < 2.6


@pytest.mark.parametrize("name", ["autocorrelation", "fft-peak", "yin"])
@pytest.mark.parametrize("midi", [45.3, 69.1, 107.8])
def test_some_read_between_the_semitones(name, midi):
    assert heard(name, sine(midi, 0.3, 16000)[200:]) == [pytest.approx(midi, abs=0.1)]


@pytest.mark.parametrize("name", ["autocorrelation", "autocorrelation:clip=0.3", "harmonic-sum", "kmeans", "yin"])
def test_some_find_a_missing_fundamental(name):
    assert heard(name, partials(52, [0, 1, 0.9, 0.9, 0.8, 0.8])) == [pytest.approx(52, abs=0.3)]


def test_fft_peak_takes_the_strongest_or_the_first_within_its_limits():
    sound = partials(57, [0.6, 1, 0.3])
    specs = ["fft-peak", "fft-peak:pick=first", "fft-peak:min_hz=500", "fft-peak:max_hz=300"]
    assert [round(heard(spec, sound)[0]) for spec in specs] == [69, 57, 76, 57]


def test_harmonic_sum_can_use_few_harmonics_or_the_power():
    sound = partials(57, [0.35, 1, 0.35, 0, 0.35])
    assert [round(heard(f"harmonic-sum{options}", sound)[0]) for options in ("", ":harmonics=1", ":power=true")] == [
        57,
        69,
        69,
    ]


@pytest.mark.parametrize(("vote", "note"), [("true", 60), ("false", 66)])
def test_the_kmeans_vote_overrules_one_weak_window(vote, note):
    detector = make(f"kmeans:vote={vote}")
    for sound in [partials(60, [1, 0.8])] * 4 + [partials(66, [0.5, 0.4])]:
        (tone,) = detector.detect(sound[:2400].astype(np.float32))
    assert tone.hz == pytest.approx(hz_of(note))


@pytest.mark.parametrize("chord", [[60], [57, 61, 64], [48, 55, 64, 70]], ids=str)
def test_klapuri_subtracts_and_repeats_with_poly(chord):
    window = strum(chord, 0.8, 16000, apart=0)[2000:3488].astype(np.float32)
    tones = make("klapuri", poly=True).detect(window)
    assert sorted(round(69 + 12 * np.log2(tone.hz / 440)) for tone in tones) == chord


def test_klapuri_repeats_a_note_at_its_onsets():
    plucks = join(*[pluck(57, 0.3, fundamental=0, decay=12)] * 4)  # over a drone, so the level hardly jumps
    sound = join(silence(0.2), sine(57, 1.2) + plucks)
    assert notes_in(sound, detector="klapuri:onset=1.4") == [57] * 4
    assert notes_in(sound, detector="klapuri:onset=50") == [57]


def test_peaks_plays_a_chord_of_pure_tones():
    sound = join(silence(0.2), sum(sine(note, 0.8, peak=0.2) for note in (60, 64, 67)))
    assert sorted(notes_in(sound, detector="peaks", poly=True)) == [60, 64, 67]
    assert len(heard("peaks:count=2", partials(60, [1, 1, 1, 1]))) == 2
