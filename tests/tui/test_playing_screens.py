"""What a player sees and sets while playing: the chord, the top line, the MIDI options and the metronome."""

from dataclasses import asdict, replace
from itertools import product
from types import SimpleNamespace

import pytest
from textual.events import Key

from helpers.screens import assert_as_in_snapshot, opened, playing, spectrum_frame
from tonewire.engines.config.lineup import MIDI_OPTIONS
from tonewire.engines.config.schema import SETTINGS
from tonewire.engines.config.settings import Settings
from tonewire.engines.protocol.events import Chord
from tonewire.engines.protocol.status import Beat, MidiOptions, Status
from tonewire.engines.theory.chords import QUALITIES
from tonewire.engines.theory.naming import LANGUAGES, Naming
from tonewire.engines.theory.tap_tempo import TapTempo
from tonewire.tui import menus
from tonewire.tui.steady_chord import SteadyChord
from tonewire.tui.widgets.canvas import labelled
from tonewire.tui.widgets.letters import large_chord

SIZES = [(80, 24), (120, 40)]


def options(**changes):
    return MidiOptions(values={key: SETTINGS[key].default for key in MIDI_OPTIONS} | changes)


def chord(name, at, **fields):
    return Chord(at=at, time=at, label="N" if name == "N" else f"{name}:", name=name, **fields)


def beat(number, count_in=0):
    return Beat(at=6, time=6, beat=number, tempo_bpm=101, meter="3/4", count_in=count_in)


@pytest.mark.parametrize("size", SIZES, ids=str)
async def test_the_playing_screens_are_as_in_their_snapshots(size):
    async with opened([*playing(filters=("hum:BYPASS=yes", "lowpass")), options()], size) as session:
        shots = {}
        await session.text("O", "down", "left")
        assert session.last("midi_options") == {"changes": {"transpose": -1}}
        await session.send(options(transpose=-1))
        shots["MIDI options"] = await session.shown("-1 semitone ")
        await session.text("escape", "Z", "z", "down")
        await session.shown("100 bpm ")
        await session.text("right")
        await session.shown("101 bpm")
        await session.text("down", "left")
        await session.shown("meter         3/4")
        await session.send(beat(2))
        shots["metronome"] = await session.text()
        await session.text("escape", "r")
        status = replace(session.app.state.status, recording=True, take="take.wav", take_began_at=5)
        await session.send(status, beat(1, count_in=3), chord("F#m7b5/A", 6, key="G major"), spectrum_frame(9))
        shots["the chord alone, in a count-in"] = await session.text("1", "x")
        assert_as_in_snapshot("playing-{}x{}".format(*size), shots)
        top, *rest = shots["the chord alone, in a count-in"].splitlines()
        assert [words for words in ("FX", "101 bpm", "●○○", "COUNT-IN 3") if words not in top] == []
        assert "hum" not in top and "p turns poly on" in rest[-2]
        await session.text("p", "Z", "w")
        await session.send(beat(1))
        assert "REC 0:04" in (text := await session.text("escape")) and "turns poly on" not in text
        assert session.saved == [{"transpose": -1, "poly": True, "tempo": 101, "meter": "3/4"}]


async def test_keys_that_arrive_together_act_on_a_form_in_their_order():
    async with opened([*playing(), options()]) as session:
        await session.text("O")
        for key in ("down", "right", "down"):
            session.app.post_message(Key(key, None))
        await session.text()
        assert session.last("midi_options") == {"changes": {"transpose": 1}}


async def test_the_palette_has_each_option_and_an_older_server_is_named(monkeypatch):
    async with opened([Status(settings=asdict(Settings()))]) as session:
        await session.text("O", "z")
        assert "only as flags" in session.said() and "no metronome" in session.said()
        assert [kind for kind, _ in session.requests if kind != "picture"] == []
        await session.send(playing()[0], options())
        commands = {each.title.partition(":")[0]: each for each in session.app.get_system_commands(session.app.screen)}
        assert {*options().values, "tempo", "meter", "count_in", "Tap the metronome's tempo"} <= commands.keys()
        commands["program"].callback()
        await session.shown("from 1 to 128")
        await session.text("4", "1", "enter")
        assert session.last("midi_options") == {"changes": {"program": 41}}
        monkeypatch.setattr(menus, "time", SimpleNamespace(monotonic=iter([0, 0.75]).__next__))
        await session.text("full_stop", "full_stop")
        assert session.last("metronome") == {"changes": {"tempo_bpm": 80}} and "80 bpm" in session.said()


def test_the_large_chord_sits_out_passing_chords_and_gaps_and_then_fades():
    steady, seen = SteadyChord(), []
    for name, at in [("C", 0), ("C6", 1), ("C", 1.1), ("N", 2), ("C", 2.4), ("G", 3), ("N", 3.5)]:
        steady.add(chord(name, at))
        steady.advance(at + 0.09)
        seen.append((steady.shown.name, steady.has_ended))
    assert seen == [("C", False)] * 6 + [("G", False)] and steady.is_chordal
    steady.advance(5)
    assert steady.shown.name == "G" and steady.has_ended
    steady.advance(10)
    assert not steady.shown and not steady.is_chordal


@pytest.mark.parametrize(("notes", "voices", "is_chordal"), [("CEG", 2, False), ("CEG", 3, True), ("CG", 2, True)])
def test_a_melody_that_spells_a_chord_is_not_chordal(notes, voices, is_chordal):
    steady = SteadyChord()
    steady.voices = voices
    steady.add(chord("C", 0, notes=tuple(notes)))
    steady.advance(5)
    assert steady.is_chordal == is_chordal


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_chord_has_large_type_with_its_root_in_one_size(language):
    roots = {Naming(language, flats).letter(note) for note in range(12) for flats in (False, True)}
    for root, (quality, _) in product(roots, QUALITIES.values()):
        rows = large_chord(root, quality, max(roots, key=len), 76, 17)
        assert len(rows) == (7 if language == "solfege" else 11) and len(rows[0]) <= 76


def test_taps_give_a_tempo_and_a_pause_or_another_pace_starts_anew():
    taps = TapTempo()
    tempos = [taps.tap(seconds) for seconds in (0, 0.52, 0.99, 1.51, 2.0, 3.0, 4.0, 9.0, 9.25)]
    assert [tempo and round(tempo) for tempo in tempos] == [None, 115, 121, 120, 120, 60, 60, None, 240]


def test_a_chord_that_is_cut_short_does_not_read_as_another():
    assert labelled([(-3, "G"), (1, "Ebmaj7"), (5, "F7"), (7, "C"), (9, "Bb/D")]) == " Eb…   C Bb/D"
