"""The sound check, on a player who stays quiet, plays softly and then plays hard."""

from functools import cache

import numpy as np
import pytest

from helpers.midi import Notebook
from helpers.sounds import RATE, tune
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.config.settings import Settings
from tonewire.engines.config.velocity import Dynamics
from tonewire.engines.diagnostics.errors import SettingError
from tonewire.engines.live import sound_check
from tonewire.engines.midi.player import MidiPlayer
from tonewire.engines.protocol.events import NoteOn
from tonewire.engines.protocol.sound_check import CheckSound
from tonewire.plugins.registry import Registry

SECONDS = np.arange(8 * RATE) / RATE
HISS = 1e-4 * np.random.default_rng(0).standard_normal(len(SECONDS))


@pytest.fixture(autouse=True)
def short_stages(monkeypatch):
    monkeypatch.setattr(sound_check, "_LEAD_IN_SECONDS", {"quiet": 0.2, "soft": 0.0, "hard": 0.8})
    monkeypatch.setattr(sound_check, "_STAGE_SECONDS", {"quiet": 1.5, "soft": 1.5, "hard": 1.5})
    monkeypatch.setattr(sound_check, "_WAIT_SECONDS", 1.5)


@cache
def playing(soft=0.04, hard=0.35):
    notes = np.ravel(tune([52, 57, 60, 64], 0.4))[: 2 * RATE]
    notes = notes / np.abs(notes).max()
    return np.resize(np.concatenate([np.zeros(round(1.8 * RATE)), soft * notes, *[hard * notes] * 3]), len(HISS)) + HISS


def hum(hz, amplitude):
    return amplitude * sum(np.sin(2 * np.pi * hz * harmonic * SECONDS) / harmonic for harmonic in (1, 2, 3))


def checked(*channels, part="", **settings):
    check = sound_check.SoundCheck(CheckSound(part=part), RATE, len(channels), Settings(**settings), Registry())
    *before, result = check.process(np.stack(channels, axis=1).astype(np.float32))
    assert check.is_done and list(dict.fromkeys(each.stage for each in before)) == ["quiet", "soft", "hard"]
    return result.values, " ".join(text for severity, text in result.findings if severity != "good")


def test_a_good_input_gets_a_gate_between_its_noise_and_its_soft_notes_whatever_is_in_force():
    values, complaints = checked(HISS, playing(), gate_dbfs=-10, min_velocity=120)
    dynamics = Dynamics.parse(values["dynamics"])
    assert not complaints and -77 < values["gate"] < -60
    assert 30 <= dynamics.hard - dynamics.soft <= 60


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda sound: np.clip(8 * sound, -1, 1), "clips. Turn its gain down"),
        (lambda sound: np.clip(20 * sound, -1, 1) / 3, "Turn down the preamp"),
        (lambda sound: sound / 10, "too weak. It peaks at −29 dBFS. Turn its gain up by about 20 dB"),
        (lambda sound: sound + hum(50.1, 0.001), "50 Hz hum at −62 dBFS"),
        (lambda sound: sound + hum(59.9, 0.001), "60 Hz hum at −62 dBFS"),
        (lambda sound: 0 * sound, "exact silence"),
        (lambda sound: HISS, "No notes were heard"),
        (lambda sound: playing(soft=0.33), "hardly louder"),
    ],
)
def test_a_fault_is_named_with_what_to_turn(spoil, words):
    assert words in checked(spoil(playing()))[1]


def test_a_part_is_judged_by_its_own_channel_and_after_its_filters():
    humming = playing() + hum(50, 0.0005)
    assert not checked(np.clip(9 * humming, -1, 1), humming, part="bass", channel=2, filters=("hum",))[1]


def test_the_dynamics_stretch_to_the_whole_range_and_the_default_changes_nothing():
    assert [Dynamics.parse("40-100").apply(each) for each in (8, 40, 70, 100, 127)] == [1, 1, 64, 127, 127]
    assert all(Dynamics.parse(None).apply(each) == each for each in range(1, 128))


@pytest.mark.parametrize("text", ["", "80", "100-40", "50-50", "40-128", "soft:40-100"])
def test_dynamics_that_are_no_range_are_refused(text):
    with pytest.raises(SettingError, match="soft and then hard"):
        MidiSettings(dynamics=text)


def test_a_port_is_sent_the_stretched_velocity_through_the_curve():
    player = MidiPlayer(port := Notebook(), MidiSettings(dynamics="40-100", velocity="20-120"))
    for note, velocity in enumerate((40, 70, 100), 60):
        player.play(NoteOn(at=0, time=0, note=note, name="", velocity=velocity))
    assert [message.velocity for message in port.messages if message.type == "note_on"] == [20, 70, 120]
