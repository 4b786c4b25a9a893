"""An excerpt of each kind of input."""

import numpy as np
import pytest
import soundfile

import tonewire
from helpers.midi import on
from helpers.running import assert_refused, run
from helpers.sounds import RATE, join, silence, tune
from tonewire.engines.audio.files import FileSource
from tonewire.engines.protocol.events import NoteOff, Start
from tonewire.engines.protocol.status import Beat
from tonewire.engines.transcription.selection import parse_seconds

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]
NOTES = [tonewire.TranscribedNote(onset=i / 2, offset=i / 2 + 0.5, note=SCALE[i % 8]) for i in range(160)]


def spans(result):
    return np.array([(note.onset, note.offset, note.note) for note in result.notes])


@pytest.mark.parametrize(("text", "seconds"), [("83.5", 83.5), ("1:23,5", 83.5), ("1:00:02", 3602), ("90:00", 5400)])
def test_a_time_is_in_seconds_or_has_minutes_and_hours(text, seconds):
    assert parse_seconds(text) == seconds


@pytest.mark.parametrize("detector", ["default", "yin"])
def test_an_excerpt_of_a_recording_keeps_its_times_and_reads_little_else(tmp_path, monkeypatch, detector):
    sound = tune(SCALE)
    soundfile.write(tmp_path / "long.wav", join(silence(60), sound, silence(60)), RATE)
    whole = spans(tonewire.transcribe(sound, rate=RATE, detector=detector)) + np.array([60, 60, 0])
    blocks, read = [], FileSource._read
    monkeypatch.setattr(FileSource, "_read", lambda source: blocks.append(read(source)) or blocks[-1])
    part = tonewire.transcribe(tmp_path / "long.wav", start="1:01", end=62.1, detector=detector)
    whole[4, 1] = 62.1
    assert spans(part) == pytest.approx(whole[2:5], abs=0.03)
    assert sum(map(len, blocks)) < 5 * RATE


@pytest.mark.parametrize("suffix", ["csv", "mid", None])
def test_excerpts_of_notes_share_them_out_and_their_scores_begin_at_once(tmp_path, suffix):
    source = tmp_path / f"in.{suffix}" if suffix else NOTES
    if suffix:
        tonewire.transcribe(NOTES).save(source)
    first, second = (tonewire.transcribe(source, start=start, end=start + 4) for start in (60, 64))
    assert np.r_[spans(first), spans(second)] == pytest.approx(spans(tonewire.transcribe(NOTES))[120:136], abs=0.001)
    assert all(60 <= chord.start < chord.end <= 64 for chord in first.chords)
    assert b"<rest" not in first.to_bytes("musicxml")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--from", "1:75"], "1:23.5"),
        (["--from", "2", "--to", "1"], "after its start"),
        (["--from", "9:00"], "cannot start at 540 s"),
        (["--track", "1"], "not a MIDI file"),
    ],
)
def test_a_selection_that_makes_no_sense_is_refused(take, options, cause):
    assert_refused(run("transcribe", take, *options), 2, cause)


def test_a_source_of_unknown_length_that_ends_before_the_excerpt_is_refused():
    with pytest.raises(tonewire.TonewireError, match="ends before the excerpt's start at 5 s"):
        tonewire.transcribe(silence(1), rate=RATE, start=5)


def test_an_excerpt_of_a_take_keeps_the_bars_of_its_click(tmp_path):
    events = [Start(rate=RATE, source="input", channels=1)]
    for index in range(100):
        time, note = 0.6 * index, SCALE[index % 8]
        beat = Beat(at=time, time=time, beat=index % 5 + 1, tempo_bpm=100, meter="5/4")
        events += [beat, on(note, time), NoteOff(at=time + 0.55, time=time + 0.55, note=note)]
    (tmp_path / "take.jsonl").write_text("".join(f"{event.to_json()}\n" for event in events))
    part = tonewire.transcribe(tmp_path / "take.jsonl", start=0.6 * 54, end=0.6 * 65)
    score = part.to_bytes("musicxml")
    assert (len(part.notes), part.meter, round(part.tempo)) == (11, "5/4", 100)
    assert score.count(b"<measure ") == 3 and b"implicit" in score and b"<rest" not in score
