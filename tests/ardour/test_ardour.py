"""A real DAW records tonewire's MPE, and plays that and tonewire's own file to a synth."""

import shutil

import mido
import pytest

from helpers.midi import mpe_parameters, parameters
from helpers.running import wait_for
from helpers.sounds import tune

TUNE = [45, 52, 57, 64]
OPTIONS = ("--bend-range", 24, "--expression")


def notes(messages, kind):
    return [message.note for message in messages if message.type == kind]


def assert_is_the_tune_in_mpe(messages):
    assert notes(messages, "note_on") == notes(messages, "note_off") == TUNE
    for index, note in enumerate(messages):
        if note.type == "note_on":
            before = [each for each in messages[:index] if getattr(each, "channel", None) == note.channel]
            assert parameters(messages[:index]) == mpe_parameters(24)
            assert any(each.is_cc(74) for each in before)
            assert any(each.type == "aftertouch" and each.value for each in before)


def played_back(ardour, rig):
    ardour.open_session()
    with rig.client("patchbay") as patchbay:
        for port in patchbay.get_all_connections("daw:in"):
            patchbay.disconnect(port, "daw:in")
        patchbay.connect(*patchbay.get_ports("ardour:guitar", is_midi=True, is_output=True), "daw:in")
    count = len(rig.messages())
    ardour.run("Session:goto_start(false); pause(1); roll()")
    wait_for(lambda: TUNE[-1] in notes(rig.messages()[count:], "note_off"), 60)
    return rig.messages()[count:]


@pytest.fixture
def recorded(rig, listener, ardour):
    """Ardour, after a take on a new track that no one has connected."""
    process = listener("--device", "instrument", "--midi", "--mpe", *OPTIONS)
    rig.connect()
    ardour.run('track = add_midi_track("guitar"); pause(1); record(track)')
    count = len(rig.messages())
    wait_for(lambda: parameters(rig.messages()[count:]) == mpe_parameters(24), 30)  # the repeat, in the silence
    rig.play(tune(TUNE))
    rig.finish()
    wait_for(lambda: len(rig.messages("note_off")) == len(TUNE))
    ardour.run("stop_and_close(track)")
    process.terminate()
    process.wait(10)
    return ardour


def test_a_new_track_records_the_notes_and_the_setup_and_plays_them_back(recorded, rig):
    assert_is_the_tune_in_mpe(list(mido.MidiFile(recorded.take())))
    assert_is_the_tune_in_mpe(played_back(recorded, rig))


def test_a_transcription_keeps_its_setup_on_a_track(recorded, rig, wav, transcribe):
    transcribe(path := wav(tune(TUNE)), "--poly", *OPTIONS)
    shutil.copy(path.with_suffix(".mid"), recorded.take())  # only Ardour's window can import
    assert_is_the_tune_in_mpe(played_back(recorded, rig))
