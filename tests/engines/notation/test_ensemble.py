"""Several parts in one MIDI file and one score."""

import io
from dataclasses import replace
from xml.etree import ElementTree

import mido
import numpy as np
import pytest

import tonewire
from helpers.scores import random_playing, read_notes, timed_notes
from tonewire import TranscribedNote

BEAT_SECONDS = 0.6
SVG = "{http://www.w3.org/2000/svg}"
PARTS = {"fiddle": {"instrument": "violin"}, "keys": {"instrument": "piano"}, "bass": {"instrument": "bass"}}
# Each note's start and length in beats, and its number. The fiddle has a pickup, and the bass comes late and ends soon.
WRITTEN = {
    "fiddle": [(-1, 1, 74)] + [(beat, 1, (79, 78, 76, 74)[beat % 4]) for beat in range(16)],
    "keys": [(beat, 2, note) for beat in range(0, 16, 2) for note in (43, 67, 71, 74)],
    "bass": [(beat, 2, 43) for beat in range(4, 12, 2)],
}


def band(lags_seconds=(0, -0.015, 0.045)):
    def seconds(beat, lag):
        return 1 + BEAT_SECONDS * beat + lag

    return [
        TranscribedNote(onset=seconds(start, lag), offset=seconds(start + 0.95 * length, lag), note=note, part=name)
        for (name, notes), lag in zip(WRITTEN.items(), lags_seconds, strict=True)
        for start, length, note in notes
    ]


@pytest.fixture(scope="module")
def trio():
    return tonewire.transcribe(band(), parts=PARTS, tab=True, chords=True)


def parts_of(result):
    """Each part's MusicXML by its name, as a score of its own."""
    root = ElementTree.fromstring(result.to_bytes("musicxml"))
    scores = {}
    for name, part in zip(root.iter("part-name"), root.findall("part"), strict=True):
        scores[name.text] = ElementTree.Element("score-partwise")
        scores[name.text].append(part)
    return scores


def tracks_of(result):
    file = mido.MidiFile(file=io.BytesIO(result.to_bytes("mid")))
    assert file.type == 1
    return {track.name: track for track in file.tracks[1:]}


def sent(track, kind, field):
    return [getattr(message, field) for message in track if message.type == kind]


def test_players_who_are_not_quite_together_are_written_together_after_one_pickup(trio):
    assert (round(trio.tempo), trio.meter, trio.key) == (100, "4/4", "G major")
    scores = parts_of(trio)
    assert list(scores) == list(PARTS)
    for name, score in scores.items():
        staves = (1,) if name == "bass" else (1, 2)
        notes = [note for note in read_notes(ElementTree.tostring(score)) if note.staff in staves]
        assert [note[:3] for note in notes] == [(start + 1, length, note) for start, length, note in WRITTEN[name]]
        assert [bar.get("number") for bar in score.iter("measure")] == list("01234")
    assert [[clef.text for clef in score.iter("sign")] for score in scores.values()] == [
        ["G"],
        ["G", "F"],
        ["F", "TAB"],
    ]
    for tag in ("metronome", "harmony"):
        assert [score.find(f".//{tag}") is not None for score in scores.values()] == [True, False, False]


@pytest.mark.parametrize("seed", [0, 7, 13])
def test_whatever_is_played_every_part_has_the_same_bars(seed):
    rng = np.random.default_rng(seed)
    notes = [
        TranscribedNote(onset=note.onset, offset=note.offset, note=note.note, part=name)
        for name in PARTS
        for note in random_playing(rng, rng.integers(1, 25), 40, 80).notes
    ]
    result = tonewire.transcribe(notes, parts=PARTS, tab=bool(seed % 2))
    ends = [
        dict(sorted((bar, start + length) for _, bar, start, length in timed_notes(score)))
        for score in parts_of(result).values()
    ]
    assert ends[0] == ends[1] == ends[2]
    assert b"fiddle" in result.to_bytes("svg")


def test_the_page_names_each_part_and_only_the_keyboard_has_a_brace(trio):
    page = ElementTree.fromstring(trio.to_bytes("svg"))
    system = next(group for group in page.iter(f"{SVG}g") if group.get("class") == "system")
    assert set(PARTS) <= set(system.itertext())
    assert [child.get("class") for child in system].count("grpSym") == 1
    assert trio.to_bytes("tab").decode().startswith("bass\n")


def test_sixteen_keyboards_fit_on_the_page_and_their_names_stay_text():
    names = [f"<{number}&#é>" for number in range(16)]
    notes = [TranscribedNote(onset=0, offset=2, note=note, part=name) for name in names for note in (36, 84)]
    result = tonewire.transcribe(notes, paper="a4")
    assert list(parts_of(result)) == list(tracks_of(result)) == names
    assert float(ElementTree.fromstring(result.to_bytes("svg")).get("height").removesuffix("mm")) <= 297
    assert result.warnings == ["<15&#é> is on MIDI channel 10, which General MIDI plays as drums."]


@pytest.mark.parametrize("quantize", [False, True])
def test_each_part_has_a_named_track_with_its_own_channel_and_program(quantize):
    parts = {"fiddle": PARTS["fiddle"], "keys": {"midi_channel": 1, "program": 5}, "bass": {"midi_channel": 1}}
    tracks = tracks_of(tonewire.transcribe(band(), parts=parts, quantize=quantize))
    assert [set(sent(track, "note_on", "channel")) for track in tracks.values()] == [{1}, {0}, {2}]
    assert [sent(track, "program_change", "program") for track in tracks.values()] == [[40], [4], []]
    for name, track in tracks.items():
        assert sent(track, "note_on", "note") == [note for *_, note in WRITTEN[name]]
        assert len(sent(track, "note_off", "note")) == len(WRITTEN[name])


def test_bends_of_one_pitch_in_two_parts_and_within_a_chord_do_not_collide(tmp_path):
    cents = {("lead", 64): 100, ("pad", 64): -50, ("pad", 60): 30}
    notes = [
        TranscribedNote(onset=0.5, offset=2, note=note, part=part, bends=((1.0, bend),))
        for (part, note), bend in cents.items()
    ]
    tonewire.transcribe(notes, bends=True).save(path := tmp_path / "band.mid")
    again = tonewire.transcribe(path, parts={"lead": {}, "PAD": {}}, bends=True)
    assert {(note.part.lower(), note.note): round(note.bends[-1][1]) for note in again.notes} == cents


def test_a_table_has_the_parts_and_reads_back(tmp_path):
    names = dict(zip(PARTS, ("=1+1", 'say "hi"; x', "'bass"), strict=True))
    first = tonewire.transcribe([replace(note, part=names[note.part]) for note in band()])
    first.save(path := tmp_path / "band.csv")
    assert path.read_text().splitlines()[1].endswith(",D5,'=1+1")
    again = tonewire.transcribe(path)
    assert again.parts == tuple(names.values()) and again.to_bytes("csv") == path.read_bytes()
    assert tonewire.transcribe(path, parts={}).to_bytes("csv").startswith(b"onset,offset,midi,velocity,note,name\n")
    path.write_text("onset,offset,note,part\n0,1,60,a\n1,2,62,\n")
    with pytest.raises(tonewire.TonewireError, match="line 3: The row has no part"):
        tonewire.transcribe(path)


def test_edited_notes_keep_their_parts_and_a_part_may_be_left_empty(trio):
    edited = trio.with_notes(note for note in trio.notes if note.part != "bass")
    assert [len(sent(track, "note_on", "note")) for track in tracks_of(edited).values()] == [17, 32, 0]
    assert len(parts_of(edited)) == len(parts_of(trio.with_notes([]))) == 3
    with pytest.raises(tonewire.TonewireError, match="part"):
        trio.with_notes([TranscribedNote(onset=0, offset=1, note=60)])


@pytest.mark.parametrize("suffix", ["mid", "csv"])
def test_a_file_of_notes_keeps_to_a_range_and_a_least_velocity_and_can_be_split(tmp_path, suffix):
    played = [(48, 80), (60, 20), (62, 80), (72, 80)]
    notes = [TranscribedNote(onset=i, offset=i + 1, note=note, velocity=v) for i, (note, v) in enumerate(played)]
    tonewire.transcribe(notes).save(path := tmp_path / f"tune.{suffix}")
    assert [note.note for note in tonewire.transcribe(path, lowest="C4", highest=71, min_velocity=30).notes] == [62]
    split = tonewire.transcribe(path, parts={"high": {"lowest": "C4"}, "low": {"highest": 59}})
    assert [note.part for note in split.notes] == ["low", "high", "high", "high"]
    with pytest.raises(tonewire.TonewireError, match="no notes of 'horn'"):
        tonewire.transcribe(path, parts={"horn": {}})
