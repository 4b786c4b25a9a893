"""Note names that follow the scale."""

import pytest

from helpers.running import Terminal, run
from helpers.sounds import pluck, tune
from tonewire.engines.theory.naming import Naming


@pytest.mark.parametrize(
    ("naming", "names"),
    [
        (Naming(scale="Bb major"), "Bb3 B3 Db4 Eb4 F4 Gb4"),
        (Naming(scale="A# major"), "Bb3 B3 Db4 Eb4 F4 Gb4"),
        (Naming(scale="Gb major"), "Bb3 Cb4 Db4 Eb4 F4 Gb4"),
        (Naming(scale="F# major", flats=True), "A#3 B3 C#4 D#4 E#4 F#4"),
        (Naming(scale="D harmonic minor"), "Bb3 B3 C#4 D#4 F4 F#4"),
        (Naming(scale="G minor pentatonic"), "Bb3 B3 Db4 Eb4 F4 Gb4"),
        (Naming(scale="Bb chromatic"), "Bb3 B3 Db4 Eb4 F4 Gb4"),
        (Naming("german", scale="Gb major"), "B3 Ces4 Des4 Es4 F4 Ges4"),
        (Naming(scale="F major", written_for="Bb"), "C4 C#4 D#4 F4 G4 G#4"),
    ],
)
def test_notes_are_spelled_in_the_key_of_the_scale(naming, names):
    assert " ".join(map(naming.note, (58, 59, 61, 63, 65, 66))) == names


def test_the_lines_of_listen_follow_the_scale(wav):
    printed = run("listen", wav(tune([58, 63])), "--scale", "Bb major").stdout
    assert "Bb3" in printed and "Eb4" in printed and "#" not in printed


@pytest.mark.parametrize(("options", "name"), [((), "Bb3"), (("--accidentals", "sharps"), "A#3")])
def test_the_app_follows_the_scale_unless_accidentals_are_set(wav, options, name):
    with Terminal(wav(pluck(58, 20)), "--no-midi", "--scale", "Bb major", *options) as app:
        app.wait_for(name)
        assert {"Bb3": "A#", "A#3": "Bb3"}[name] not in app.text()
