"""A MIDI file whose notes lie on its own grid keeps its meters, keys and tempos."""

import io
import random
from xml.etree import ElementTree

import mido
import pytest

import tonewire
from helpers.scores import read_notes
from tonewire.engines.review.summary import summarise
from tonewire.tui.beat_grid import BeatGrid

PPQ = 480


def meter(quarters, text):
    upper, lower = map(int, text.split("/"))
    return quarters, mido.MetaMessage("time_signature", numerator=upper, denominator=lower)


def key(quarters, name):
    return quarters, mido.MetaMessage("key_signature", key=name)


def tempo(quarters, bpm):
    return quarters, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm))


def run(start, end, pitches, step=0.5):
    """Return even notes as (start, length, pitch), in quarters."""
    return [(start + i * step, step, pitches[i % len(pitches)]) for i in range(round((end - start) / step))]


E_FLAT, E_MAJOR = (63, 65, 67, 68, 70, 72, 74, 75), (64, 66, 68, 69, 71, 73, 75, 76)
CHANGES = [meter(0, "7/8"), key(0, "Eb"), tempo(0, 132), meter(10.5, "5/4"), key(20.5, "E"), tempo(20.5, 90)]
CHANGES += [meter(20.5, "6/8")]
CHANGING = run(0, 10.5, E_FLAT) + run(10.5, 20.5, E_FLAT, 1 / 3) + run(20.5, 32.5, E_MAJOR)


def save(path, metas, notes, gate=1.0):
    events = [(round(quarters * PPQ), message) for quarters, message in metas]
    for start, length, pitch in notes:
        on = mido.Message("note_on", note=pitch, velocity=80)
        events += [(round((start + gate * length) * PPQ), on.copy(velocity=0)), (round(start * PPQ), on)]
    events.sort(key=lambda event: (event[0], getattr(event[1], "velocity", 0)))
    lasts = [0, *(tick for tick, _ in events)]
    track = [message.copy(time=tick - last) for (tick, message), last in zip(events, lasts, strict=False)]
    mido.MidiFile(ticks_per_beat=PPQ, tracks=[track]).save(path)
    return path


@pytest.fixture
def transcribed(tmp_path, monkeypatch):
    monkeypatch.setattr("tonewire.engines.transcription.inputs.chords_of", lambda played: [])  # they take longest

    def transcribed(metas, notes, gate=1.0, **options):
        return tonewire.transcribe(save(tmp_path / "in.mid", metas, notes, gate), title="", **options)

    return transcribed


def signatures(result):
    """Return what the MusicXML states in each bar that states anything, by the bar's number."""
    found = {}
    for measure in ElementTree.fromstring(result.to_bytes("musicxml")).iter("measure"):
        stated = [f"{time[0].text}/{time[1].text}" for time in measure.iter("time")]
        stated += [int(fifths.text) for fifths in measure.iter("fifths")]
        stated += [f"q={sound.get('tempo')}" for sound in measure.iter("sound")]
        found |= {int(measure.get("number")): stated} if stated else {}
    return found


def written(result):
    return sorted((24 * note[0], 24 * note[1], note[2]) for note in read_notes(result.to_bytes("musicxml")))


def in_ticks(notes):
    return sorted((round(24 * start), round(24 * length), pitch) for start, length, pitch in notes)


def midi_events(file):
    """Return the onsets, the tempos and the signatures, at their quarters."""
    tick, found = 0, []
    for message in file.merged_track:
        tick += message.time
        values = [getattr(message, name, 0) for name in ("note", "tempo", "numerator", "denominator", "key")]
        if any(values) and getattr(message, "velocity", 1) and message.type != "note_off":
            found.append((round(tick / file.ticks_per_beat, 3), str(values)))
    return sorted(found)


@pytest.mark.parametrize("gate", [1, 0.95, 0.8])
def test_the_score_has_every_change_and_every_note(transcribed, gate):
    result = transcribed(CHANGES, CHANGING, gate)
    assert signatures(result) == {1: ["7/8", -3, "q=132"], 4: ["5/4"], 6: ["6/8", 4, "q=90"]}
    assert written(result) == in_ticks(CHANGING)
    assert b"<accidental>" not in result.to_bytes("musicxml")
    assert (result.meter, result.key, result.tempo) == ("7/8", "Eb major", 264)


@pytest.mark.parametrize("quantize", [False, True])
def test_a_midi_file_keeps_the_changes_and_a_ritardando(transcribed, tmp_path, quantize):
    slowing = [tempo(29 + step / 2, 88 - 4 * step) for step in range(6)]
    result = transcribed(CHANGES + slowing, CHANGING, quantize=quantize)
    file = mido.MidiFile(file=io.BytesIO(result.to_bytes("mid")))
    assert midi_events(file) == midi_events(mido.MidiFile(tmp_path / "in.mid"))
    assert list(signatures(result)) == [1, 4, 6]


@pytest.mark.parametrize(("suffix", "strums"), [("tab", False), ("txt", False), ("txt", True)])
def test_text_shows_the_changes(transcribed, suffix, strums):
    text = transcribed(CHANGES, CHANGING, chart=strums, strums=strums).to_bytes(suffix).decode()
    places = [text.index(each) for each in ("Eb major, 7/8, eighth = 264", "(5/4)", "E major, dotted quarter = 60")]
    assert places == sorted(places) and text.index("(6/8)") > places[-1]


def test_the_page_marks_a_change_of_tempo(transcribed):
    page = ElementTree.fromstring(transcribed(CHANGES, CHANGING).to_bytes("svg"))
    words = [text.strip() for text in page.itertext()]
    assert sorted(text for text in words if "=" in text or "000" in text) == ["= 264", "= 60"]


def test_the_review_has_the_files_bars(transcribed):
    metas = [meter(0, "5/16"), tempo(0, 60), meter(2.5, "3/4"), tempo(5.5, 120)]
    arrangement = transcribed(metas, run(0, 8.5, E_MAJOR, 0.25))._arrangement
    summary = summarise(arrangement.played, arrangement.score)
    assert summary.bars == ((0, 1), (1.25, 2), (2.5, 3), (5.5, 4), (7, 5))
    assert BeatGrid(summary).place_of(6.5) == "bar 4, beat 3"


def test_a_transposed_part_changes_key_too(transcribed):
    result = transcribed(CHANGES, CHANGING, written_for="Bb")
    assert [stated[1] for stated in signatures(result).values() if len(stated) > 1] == [-1, 6]


def test_a_short_first_bar_is_a_pickup_and_stays_one_in_a_midi_file(transcribed, tmp_path):
    result = transcribed([meter(0, "1/4"), meter(1, "3/4"), key(0, "C#m"), tempo(0, 100)], run(0, 13, E_MAJOR, 1))
    assert signatures(result) == {0: ["3/4", 4, "q=100"]} and result.key == "C# minor"
    file = mido.MidiFile(file=io.BytesIO(result.to_bytes("mid")))
    assert midi_events(file) == midi_events(mido.MidiFile(tmp_path / "in.mid"))


def test_the_parts_of_bars_round_a_repeat_sign_are_whole_bars(transcribed):
    parts = [meter(0, "1/4"), meter(1, "4/4"), meter(9, "3/4"), meter(12, "1/4"), meter(13, "4/4"), meter(21, "3/4")]
    assert signatures(transcribed([*parts, key(0, "E")], run(0, 24, E_MAJOR, 1))) == {0: ["4/4", 4, "q=120"]}


def test_rolled_chords_are_written_on_their_beats(transcribed):
    rolled = [(beat + 0.09 * i, 1 - 0.09 * i, pitch) for beat in range(10) for i, pitch in enumerate((60, 64, 67, 72))]
    result = transcribed([meter(0, "5/4")], rolled)
    assert result.meter == "5/4" and written(result) == in_ticks([(int(start), 1, pitch) for start, _, pitch in rolled])


def test_a_meter_that_cannot_be_written_is_named(transcribed):
    assert "bars of 7/32" in transcribed([meter(0, "7/32")], run(0, 7, E_MAJOR, 1 / 8)).warnings[0]


def test_an_excerpt_begins_with_what_holds_there(transcribed):
    result = transcribed(CHANGES, CHANGING, start=15.5 * 60 / 132)
    assert signatures(result) == {1: ["5/4", -3, "q=132"], 2: ["6/8", 4, "q=90"]}


def test_a_change_of_meter_divides_a_multi_bar_rest(transcribed):
    result = transcribed([meter(0, "4/4"), meter(12, "3/4")], [(0, 4, 60), (21, 3, 60)])
    page = ElementTree.fromstring(result.to_bytes("musicxml"))
    assert [rest.text for rest in page.iter("multiple-rest")] == ["2", "3"]
    assert b"| rest 2 bars" in result.to_bytes("txt") and b"(3/4) rest 3 bars" in result.to_bytes("txt")


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"key": "G"}, {1: ["7/8", 1, "q=132"], 4: ["5/4"], 6: ["6/8", "q=90"]}),
        ({"meter": "4/4"}, {1: ["4/4", -3, "q=132"], 6: [4, "q=90"]}),
        ({"tempo": 200}, {1: ["7/8", -3, "q=100"], 4: ["5/4"], 6: ["6/8", 4]}),
        ({"tempo": 66, "meter": "2/4", "key": "C"}, {1: ["2/4", 0, "q=66"], 6: ["q=45"]}),
        ({"downbeat": 60 / 132, "meter": "3/4", "key": "C"}, {0: ["3/4", 0, "q=132"], 7: ["q=90"]}),
    ],
)
def test_the_users_options_win(transcribed, options, wanted):
    assert signatures(transcribed(CHANGES, CHANGING, **options)) == wanted


def waltz(quarter):
    bars = [(3 * bar, (48, 43)[bar % 2]) for bar in range(16)]
    return [(quarter * (start + beat), quarter, (bass, 64, 67)[beat]) for start, bass in bars for beat in range(3)]


@pytest.mark.parametrize(("quarter", "jitter"), [(1, 0.03), (1.5, 0), (1.13, 0)])
def test_a_played_file_is_found_by_ear(transcribed, quarter, jitter):
    rng = random.Random(0)
    notes = [(1 + start + rng.gauss(0, jitter), length, pitch) for start, length, pitch in waltz(quarter)]
    result = transcribed([meter(0, "4/4"), tempo(0, 120), key(0, "F#")], notes, 0.9)
    assert result.meter in ("3/4", "6/8") and result.key == "C major"


def test_with_no_time_signature_the_meter_is_found_and_the_rest_is_kept(transcribed):
    result = transcribed([tempo(0, 141), key(0, "G")], waltz(1))
    assert (result.meter, round(result.tempo), result.key) == ("3/4", 141, "G major")


def test_a_shuffle_is_written_as_swing(transcribed):
    notes = [
        (beat + late, length, 60 + beat % 5) for beat in range(16) for late, length in ((0, 2 / 3), (2 / 3, 1 / 3))
    ]
    result = transcribed([meter(0, "4/4")], notes)
    assert b"Swing" in result.to_bytes("musicxml")
    assert [start for start, _, _ in written(result)] == list(range(0, 16 * 24, 12))


def test_a_grace_note_takes_no_time(transcribed):
    notes = [*run(0, 3, E_MAJOR, 1), (3, 0.9, 64), (3.91, 0.09, 66), *run(4, 8, E_MAJOR, 1)]
    assert transcribed([meter(0, "4/4")], notes).to_bytes("musicxml").count(b"<grace") == 1


def random_piece(rng):
    """Return the events and the notes of a line in which any meter may follow any other."""
    metas, notes, start = [], [], 0
    for _ in range(rng.randint(2, 6)):
        upper, lower = rng.choice([1, 2, 3, 4, 5, 6, 7, 9, 11, 12, 15]), rng.choice([1, 2, 4, 4, 8, 8, 16])
        metas += [meter(start, f"{upper}/{lower}"), tempo(start, rng.randint(40, 200))]
        metas += [key(start, rng.choice(["C", "Cb", "C#", "F#m", "Ebm", "Bb"]))]
        for _ in range(rng.randint(1, 3)):
            bar_start, end = start, start + 4 * upper / lower
            while start < end:
                length = min(rng.choice([0.25, 0.5, 0.5, 0.75, 1, 1, 1.5, 2, 3]), end - start)
                is_triplet = length in (0.5, 1) and (start - bar_start) % length == 0 and lower < 16
                step = length / 3 if is_triplet and rng.random() < 0.3 else length
                if rng.random() < 0.85 or not notes:
                    notes += run(start, start + length, rng.sample(range(55, 80), 3), step)
                start += length
    return metas, notes


@pytest.mark.parametrize("seed", range(12))
def test_any_meters_are_written_with_the_files_own_notes(transcribed, seed):
    metas, notes = random_piece(random.Random(seed))
    result = transcribed(metas, notes)
    (first, _, _), *_ = found = written(result)
    assert [(start - first, length, pitch) for start, length, pitch in found] == in_ticks(notes)
    assert all(result.to_bytes(suffix) for suffix in ("mid", "tab", "txt"))


def test_chords_stay_on_their_bars_and_are_spelled_in_their_keys(tmp_path):
    triads = [(0, 3.5, 56), (3.5, 3.5, 51), (7, 5, 52), (12, 5, 54)]
    notes = [(start, length, root + step) for start, length, root in triads for step in (-12, 0, 4, 7)]
    path = save(tmp_path / "in.mid", [meter(0, "7/8"), key(0, "Db"), meter(7, "5/4"), key(7, "B")], notes)
    words = tonewire.transcribe(path, title="").to_bytes("txt").decode().replace("|", "").split()
    assert " ".join(words[6:]) == "Ab / / / / / / Eb / / / / / / B major (5/4) E / / / / F# / / / /"
