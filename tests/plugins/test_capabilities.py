"""The engine asks a detector what it can do, and never what it is called."""

import json

import numpy as np
import pytest

import tonewire
from helpers.running import assert_refused, hear, install_plugins, only, wait_for
from helpers.server import Subscriber
from helpers.sounds import RATE, join, mix, pluck, silence, sine, tune

SAME = "from tonewire.plugins.detectors.default import Default\nclass Odd(Default): pass"
WHOLE = """
class Odd(Detector):
    rate = 22050
    {more}
    def transcribe(self, audio):
        assert audio.dtype == 'float32' and audio.ndim == 1
        return {notes}
"""
# Finds a sine by its zero crossings, in the first 40 ms of its window.
LATE = """
import numpy as np
class Odd(Detector):
    rate, lookahead_seconds, window_seconds = {rate}, {lookahead}, {lookahead} + 0.04
    def detect(self, window):
        assert len(window) == round(self.rate * self.window_seconds)
        heard = window[: round(0.04 * self.rate)]
        ups = np.flatnonzero((heard[:-1] < -0.1) & (heard[1:] >= -0.1))
        return [Tone(self.rate * (len(ups) - 1) / (ups[-1] - ups[0]))] if len(ups) > 8 else []
"""
STRUM = join(silence(0.3), mix(*((0.01 * string, pluck(note, 1.5)) for string, note in enumerate((48, 52, 55, 60)))))


@pytest.fixture
def whole(install_here):
    return lambda notes, more="": install_here(WHOLE.format(notes=notes, more=more), detectors={"odd": "Odd"})


def transcribed(sound=STRUM, **options):
    return tonewire.transcribe(sound, rate=RATE, detector="odd", **options)


def test_the_default_detector_under_another_name_gives_the_same_events_and_files(install_here):
    install_here(SAME, detectors={"odd": "Odd"})
    assert hear(STRUM, poly=True, detector="odd") == hear(STRUM, poly=True)
    ours, theirs = tonewire.transcribe(STRUM, rate=RATE, bend=True), transcribed(bend=True)
    assert (theirs.notes, theirs.chords, theirs.to_bytes("mid")) == (ours.notes, ours.chords, ours.to_bytes("mid"))
    assert len(ours.notes) >= 3 and ours.poly


def test_a_whole_file_detector_gets_its_own_rate_and_the_engine_finds_its_chords(whole):
    whole("[Note(0.3, len(audio) / 22050, midi) for midi in (60.2, 48, 55, 52)]")
    result = transcribed()
    assert [(note.note, note.pitch) for note in result.notes] == [(48, 48), (52, 52), (55, 55), (60, 60.2)]
    assert result.notes[0].offset == pytest.approx(len(STRUM) / RATE, abs=0.001)
    assert result.poly and [chord.name for chord in result.chords] == ["C"]


def test_the_users_settings_hold_for_any_whole_file_detector(whole):
    whole("[Note(0.3, 1.5, midi) for midi in (48, 51.9, 55, 60)]")
    assert [note.note for note in transcribed(poly=False).notes] == [60]
    assert [note.note for note in transcribed(scale="C minor").notes] == [48, 51, 55, 60]
    assert transcribed(gate_dbfs=-3).notes == []
    fiddle = transcribed(instrument="violin")
    assert [note.note for note in fiddle.notes] == [55, 60] and "range" in fiddle.warnings[0]


def test_a_detectors_own_chord_labels_are_kept(whole):
    whole("[Note(0.3, 1.5, 60)]", "names_chords, chords = True, [(1, 1.5, 'D:min7/b3'), (0, 0.3, 'N'), (0.3, 1, 'F')]")
    assert [(chord.start, chord.label) for chord in transcribed().chords] == [(0.3, "F:maj"), (1, "D:min7/b3")]


def test_a_live_detectors_own_chord_labels_are_sent_and_ended(install_here):
    source = "class Odd(Detector):\n names_chords, chord = True, 'D:7'\n def detect(self, window): return []"
    install_here(source, detectors={"odd": "Odd"})
    assert [event.name for event in only(hear(STRUM, detector="odd"), "chord")] == ["D7", "N"]


@pytest.mark.parametrize(
    ("notes", "more", "fault"),
    [
        ("[(0, 1, 60)]", "", "a tuple where a Note belongs"),
        ("[Note(0, float('nan'), 60)]", "", "cannot be played"),
        ("[Note(1, 0.5, 60)]", "", "offset"),
        ("(Note(0, 1, 60) for _ in iter(int, 1))", "", "notes a second"),
        ("1 / 0", "", "third_party.py, line 8"),
        ("[]", "rate = 100", "rate outside"),
        ("[]", "sounding = [[0.5] * 88]", "sounding"),
        ("[]", "names_chords, chords = True, [(0, 1, 'H:maj')]", "Harte"),
    ],
)
def test_a_faulty_whole_file_detector_fails_the_command(whole, run_here, take, notes, more, fault):
    whole(notes, more)
    assert_refused(run_here("transcribe", take, "--detector", "odd"), 1, "detector 'odd'", fault, "Nothing was written")


def test_a_whole_file_detector_is_refused_live_and_scored_offline(whole, run_here, take):
    whole("[Note(0.3, 0.6, 57), Note(0.7, 1.0, 60)]")
    assert_refused(run_here("listen", take, "--detector", "odd"), 2, "cannot run live", "tonewire transcribe")
    take.with_suffix(".notes.csv").write_text("onset,offset,midi\n0.3,0.6,57\n0.7,1,60\n1.1,1.4,64\n")
    figures = json.loads(run_here("evaluate", take.parent, "--json", "--detector", "odd").stdout)
    assert (figures["f"], "median_ms" in figures) == (0.8, False)
    assert json.loads(run_here("evaluate", take.parent, "--json", "--offline").stdout)["f"] == 1


@pytest.mark.parametrize(("rate", "lookahead"), [(16000, 0.3), (22050, 0), (44100, 0.6), (8000, 0.123)])
@pytest.mark.parametrize("input_rate", [16000, 22050])
def test_a_live_detector_has_its_own_rate_and_its_look_ahead_is_taken_off_onsets_and_offsets(
    install_here, rate, lookahead, input_rate
):
    install_here(LATE.format(rate=rate, lookahead=lookahead), detectors={"odd": "Odd"})
    times = np.arange(round(1.5 * input_rate)) / input_rate
    hz = np.select([times < 0.5, times < 0.7, times < 1.3], [0, 440, 0], 660)  # the last lasts to the end
    events = hear(0.3 * np.sin(2 * np.pi * hz * times), input_rate, detector="odd", gate_dbfs=-60)
    note_ons, note_offs = only(events, "note_on"), only(events, "note_off")
    assert [event.note for event in note_ons] == [69, 76] and note_ons[0].at > 0.5 + lookahead
    assert [event.time for event in note_ons + note_offs] == pytest.approx([0.5, 1.3, 0.7, 1.5], abs=0.07)
    assert note_ons[0].velocity > 90 and only(events, "pitch")[1].hz == pytest.approx(440, abs=0.5)


def test_poly_with_a_detector_of_one_note_says_so():
    (notice,) = only(hear(tune([69], 0.5, sine), detector="yin", poly=True), "notice")
    assert "one note at a time" in notice.message


HELD_UP = """
import pathlib, time
from tonewire.plugins.detectors.yin import Yin
def wait(step):
    pathlib.Path({folder!r}, step).touch()
    while pathlib.Path({folder!r}, step).exists():
        time.sleep(0.01)
wait("importing")
class Odd(Yin):
    def prepare(self):
        wait("preparing")
        super().prepare()
"""


def test_the_notes_go_on_while_a_detector_is_imported_prepared_and_retuned(serve, wav, tmp_path):
    env = install_plugins(tmp_path, HELD_UP.format(folder=str(tmp_path)), detectors={"odd": "Odd"})
    subscriber = Subscriber(serve(wav(tune([57, 60] * 100, 0.15)), "--no-midi", env=env))

    def note_count():
        return sum(event["type"] == "note_on" for event in subscriber.events)

    for changes, steps in (({"detector": "odd"}, ("importing", "preparing")), ({"a4_hz": 442}, ("preparing",))):
        subscriber.ask("set", changes=changes)
        for step in steps:
            wait_for((tmp_path / step).exists)
            wanted = note_count() + 2
            wait_for(lambda wanted=wanted: note_count() >= wanted)
            (tmp_path / step).unlink()
        subscriber.wait_for("status", json.dumps(changes)[1:-1])
