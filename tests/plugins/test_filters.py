"""The built-in filters and the rack, against known answers."""

from itertools import cycle

import numpy as np
import pytest
from scipy import signal

import tonewire
from helpers.running import hear, only
from helpers.sounds import RATE, hum, hz_of, pluck, sine, tune
from tonewire.engines.live.rack import FilterRack
from tonewire.engines.transcription.offline_filters import OfflineFilters
from tonewire.plugins.registry import Registry

REGISTRY = Registry()


def noise(frames, channels=1, seed=0):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, (frames, channels)).astype("f4")


def filtered(sound, *specs, sizes=(4096,), rate=RATE):
    sound, warnings = np.asarray(sound, "f4").reshape(len(sound), -1), []
    rack = OfflineFilters(REGISTRY, specs, rate, sound.shape[1], warnings)
    cuts = np.cumsum([size for size, _ in zip(cycle(sizes), range(len(sound)))])
    result = np.concatenate(list(rack.process(np.split(sound, cuts[cuts < len(sound)]), tails=True)))
    assert warnings == []
    return result


def db(after, before):
    return 20 * np.log10(np.std(after) / np.std(before) + 1e-15)


def gain_db(spec, hz):
    tone = np.sin(2 * np.pi * hz * np.arange(RATE) / RATE)
    return db(filtered(tone, spec)[RATE // 4 : 3 * RATE // 4], tone)


@pytest.mark.parametrize("order", [2, 4, 8])
@pytest.mark.parametrize("kind", ["lowpass", "highpass", "bandpass", "bandstop"])
def test_the_recursive_shapes_are_butterworths_for_any_blocks(kind, order):
    options, edges = ("low_hz=80,high_hz=900", (80, 900)) if "band" in kind else ("hz=80", 80)
    sound = noise(5000, 2)
    wanted = signal.sosfilt(signal.butter(order, edges, kind, fs=RATE, output="sos"), sound, 0)
    assert np.abs(filtered(sound, f"{kind}:{options},order={order}", sizes=(1, 129, 1, 2000)) - wanted).max() < 1e-5


@pytest.mark.parametrize("spec", ["lowpass:hz=24000,shape=brickwall", "eq"])
def test_an_fft_filter_that_passes_everything_returns_its_input(spec):
    sound = noise(20000, 2)
    assert np.abs(filtered(sound, spec, sizes=(7, 5000, 480)) - sound).max() < 1e-6


@pytest.mark.parametrize(
    ("spec", "passed", "stopped"),
    [("lowpass:hz=1000", 930, 1070), ("highpass:hz=1000", 1070, 930), ("bandpass", 370, 3070), ("bandstop", 230, 2930)],
)
def test_a_brickwall_is_steep(spec, passed, stopped):
    spec += ",shape=brickwall" if ":" in spec else ":shape=brickwall"
    assert abs(gain_db(spec, passed)) < 0.01 and gain_db(spec, stopped) < -60


@pytest.mark.parametrize(("hz", "wanted"), [(60, -12), (1000, 6), (2000, 3), (9000, 0)])
def test_the_equalizer_follows_its_curve(hz, wanted):
    assert gain_db("eq:curve=4k:0, 200:-12 1kHz:+6dB", hz) == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_goes_and_the_low_strings_stay(mains):
    buzz = hum(2.5, mains + 0.03, -30, harmonics=[1 / k for k in range(1, 16)])
    assert db(filtered(buzz, f"hum:hz={mains}")[-RATE:], buzz) < -40
    for note in (40, 45):
        for string in (pluck(note, 1.5), sine(note, 1.5)):
            assert db(filtered(string, f"hum:hz={mains}"), string) > -1


def test_reverb_fully_wet_is_flat_and_its_tail_is_whole():
    response = filtered([1.0], "reverb:mix=1")[:, 0]
    assert np.abs(20 * np.log10(np.abs(np.fft.rfft(response.astype(float), 1 << 19)))).max() < 0.01
    assert response[0] == pytest.approx(0.7**5, abs=1e-6)


def test_delay_gain_and_matrix():
    echoes = filtered([1.0], "delay:ms=10,feedback=0.5,mix=0.5", "gain:db=20", sizes=(100,))[:, 0]
    assert echoes[:1500:480] == pytest.approx([5, 5, 2.5, 1.25]) and abs(echoes[-480:]).max() < 1e-4
    sound = noise(100, 2)
    assert np.array_equal(filtered(sound, "matrix:gains=0 1/1 0"), sound[:, ::-1])
    assert filtered(sound, "matrix:gains=2,2")[:, 0] == pytest.approx(sound.mean(axis=1))
    assert filtered(sound, "matrix:gains=1 1/0 0/0 3,cap=2", "gain").shape == (100, 3)
    assert np.array_equal(filtered(sound, "convolve:bypass=true"), sound)


@pytest.mark.parametrize("length", [1, 1024, 1025, 8192, 8193, 70001])
@pytest.mark.parametrize("seed", range(2))
def test_convolve_is_plain_convolution_for_any_blocks(wav, length, seed):
    sound, response = noise(40000, 2), noise(length, 1 + seed, 1)
    sizes = np.random.default_rng(seed).choice([1, 3, 64, 256, 480, 1000, 1024, 9000], 50) if seed else [256]
    wanted = signal.fftconvolve(sound.astype(float), response.astype(float), axes=0)
    got = filtered(sound, f"convolve:ir={wav(response)}", sizes=sizes)
    assert got.shape == wanted.shape and db(got - wanted, wanted) < -100


@pytest.mark.parametrize("rate", [22050, 44100, 96000])
def test_a_response_at_another_rate_keeps_its_gain_and_its_timing(wav, rate):
    tone, response = sine(69, 0.5), np.zeros(rate // 10)
    response[[0, rate // 50]] = 1, 0.5
    wanted = np.pad(tone, (0, 960)) + 0.5 * np.pad(tone, (960, 0))
    assert db(filtered(tone, f"convolve:ir={wav(response, rate=rate)}")[: len(wanted), 0] - wanted, wanted) < -35


def test_note_times_are_compensated_for_a_filters_latency():
    sound = np.pad(tune([57, 64]), (0, RATE // 2))
    plain, late = (only(hear(sound, filters=specs), "note_on") for specs in ([], ["lowpass:hz=9000,shape=brickwall"]))
    assert [note.time for note in late] == pytest.approx([note.time for note in plain], abs=0.012)
    assert late[0].at - plain[0].at == pytest.approx(8192 / RATE, abs=0.012)


def test_no_edit_of_the_chain_clicks():
    chains = [
        ["gain:db=-12"],
        ["gain:db=6"],
        ["lowpass:hz=300,order=8", "gain:db=6"],
        ["gain:db=6", "lowpass:hz=300,order=8", "eq:bass_db=-20"],
        ["gain:db=6,bypass=true", "delay:ms=37,mix=0.6", "eq:bass_db=-20"],
        ["delay:ms=53,mix=0.6"],
        ["delay:ms=61,mix=0.6", "reverb"],
        [],
    ]
    rack, blocks = FilterRack(REGISTRY, [], RATE, 1, []), []
    for number, block in enumerate(np.split(sine(57, 7).astype("f4")[:, None], 700)):
        if number % 20 == 10 and number < 400:
            rack.change(chains[number // 20 % len(chains)])
            assert list(rack.specs) == chains[number // 20 % len(chains)]
        blocks.append(rack.process(block))
    clicks = signal.sosfilt(signal.butter(8, 3000, "high", fs=RATE, output="sos"), np.concatenate(blocks)[:, 0])
    assert np.abs(clicks[1000:-1000]).max() < 2e-4


@pytest.mark.parametrize("length", [0, 1, 2, 97, 10007])
@pytest.mark.parametrize("a4_hz", [415.3, 440])
def test_the_semitone_transform_is_orthonormal_at_any_length(length, a4_hz):
    sound = noise(length, 2).astype(float)
    tiles = tonewire.semitone_transform(sound, 22050, a4_hz=a4_hz)
    assert np.abs(tiles.inverse() - sound).max(initial=0) < 1e-12 and tiles.inverse().shape == sound.shape
    energy = sum(np.square(band).sum() for band in (tiles.below, *tiles.notes.values(), tiles.above))
    assert energy == pytest.approx(np.square(sound).sum())


def test_a_note_lands_in_its_own_band_at_its_own_time():
    sound = np.pad(sine(69 + 12 * np.log2(432 / 440), 1), (2 * RATE, RATE))
    tiles = tonewire.semitone_transform(sound, RATE, a4_hz=432)
    inside = abs(tiles.times(69) - 2.5) < 0.6
    assert np.square(tiles.notes[69][inside]).sum() > 0.97 * np.square(sound).sum()


@pytest.mark.parametrize(
    ("options", "early", "late"),
    [
        ("mute=A4", {69: None}, {69: None}),
        ("mute=A", {69: None, 81: None}, {69: None, 81: None}),
        ("mute=A4,harmonics=2,from=2", {}, {69: None, 81: None}),
        ("solo=G#4-A4,to=2", {70: None, 81: None}, {}),
        ("gain=Bb4:+6,A5:-10", {70: 6, 81: -10}, {70: 6, 81: -10}),
    ],
)
def test_semitones_changes_the_notes_that_are_named_and_no_others(options, early, late):
    notes = (68, 69, 70, 81)
    sound = filtered(sum(sine(note, 4, 16000, 0.1) for note in notes), f"semitones:{options}", rate=16000)[:, 0]
    for start, changes in ((0.5, early), (2.5, late)):
        part, window = sound[round(start * 16000) :][:16000], signal.windows.blackmanharris(16000)
        for note in notes:
            height = abs(part * window @ np.exp(2j * np.pi * hz_of(note) * np.arange(16000) / 16000)) * 2 / window.sum()
            change_db, wanted = 20 * np.log10(height / 0.1), changes.get(note, 0)
            assert change_db < -40 if wanted is None else change_db == pytest.approx(wanted, abs=0.05)
