"""A MIDI file as the input."""

import random
import struct

import mido
import pytest

import tonewire
from tonewire.engines.transcription import midi_input
from tonewire.engines.transcription.midi_input import read_midi_file

QUARTER = 100  # ticks, which are 5 ms each at the default tempo


def note(start, end, number, channel=0):
    on = mido.Message("note_on", note=number, channel=channel)
    return [(start, on), (end, on.copy(velocity=0))]


def control(tick, number, value, channel=0):
    return [(tick, mido.Message("control_change", control=number, value=value, channel=channel))]


def rpn(tick, number, value, channel=0):
    return control(tick, 101, 0, channel) + control(tick, 100, number, channel) + control(tick, 6, value, channel)


def wheel(tick, share, channel=0):
    return [(tick, mido.Message("pitchwheel", pitch=round(8192 * share), channel=channel))]


def sysex(text):
    return [(0, mido.Message("sysex", data=bytes.fromhex(text)))]


def tempo(tick, bpm):
    return [(tick, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm)))]


def raw(track, *, file_type=0, division=QUARTER, before=b""):
    return (
        struct.pack(">4sIHHh", b"MThd", 6, file_type, 1, division) + before + b"MTrk" + len(track).to_bytes(4) + track
    )


@pytest.fixture
def midi(tmp_path):
    """Save bytes, or tracks of (tick, message), and return the path."""

    def midi(*tracks):
        path = tmp_path / "in.mid"
        if isinstance(tracks[0], bytes):
            path.write_bytes(tracks[0])
            return str(path)
        file = mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=QUARTER)
        for track in tracks:
            timed = sorted(track, key=lambda each: each[0])
            earlier = [0] + [tick for tick, _ in timed]
            file.tracks.append(
                [each.copy(time=tick - last) for (tick, each), last in zip(timed, earlier, strict=False)]
            )
        file.save(path)
        return str(path)

    return midi


def spans(path):
    return [(round(n.onset, 3), round(n.offset, 3), n.note) for n in read_midi_file(path, bends=False).notes]


def bends(path):
    return {each.note: each.bends for each in read_midi_file(path, bends=True).notes}


def test_the_tempo_map_times_the_notes_of_every_track(midi):
    path = midi(tempo(0, 60) + tempo(200, 240), note(0, 100, 60) + note(100, 300, 62), note(300, 400, 48, channel=1))
    assert spans(path) == [(0, 1, 60), (1, 2.25, 62), (2.25, 2.5, 48)]


def test_the_pedal_holds_its_own_channels_notes_until_it_lifts_or_they_are_played_again(midi):
    notes = note(0, 50, 60) + note(100, 150, 64) + note(200, 250, 60) + note(0, 50, 40, channel=1)
    path = midi(notes, control(10, 64, 127) + control(400, 64, 0))
    assert spans(path) == [(0, 0.25, 40), (0, 1, 60), (0.5, 2, 64), (1, 2, 60)]
    assert [each.key_offset for each in read_midi_file(path, bends=False).notes] == [0.25, 0.25, 0.75, 1.25]


def test_repeats_unisons_and_notes_that_are_never_ended(midi):
    overlapping_repeat = note(0, 110, 60) + note(100, 200, 60)
    unison = note(200, 250, 64) + note(200, 300, 64, channel=1)
    never_ended = note(300, 0, 67)[:1] + control(400, 123, 0) + note(400, 0, 69)[:1] + control(500, 7, 90)
    wanted = [(0, 0.5, 60), (0.5, 1, 60), (1, 1.5, 64), (1.5, 2, 67), (2, 2.5, 69)]
    assert spans(midi(overlapping_repeat + unison + never_ended)) == wanted


def test_drums_are_left_out_but_channel_10_of_an_mpe_zone_is_not(midi):
    notes = note(0, 100, 60) + note(0, 100, 36, channel=9)
    result = tonewire.transcribe(midi(notes))
    assert [each.note for each in result.notes] == [60] and "drums" in result.warnings[0]
    zone = control(0, 101, 0) + control(0, 100, 6) + control(0, 6, 15)
    assert spans(midi(zone + notes)) == [(0, 0.5, 36), (0, 0.5, 60)]


GS_RESET, XG_RESET = sysex("41 10 42 12 40 00 7f 00 41"), sysex("43 10 4c 00 00 7e 00")
GS_DRUMS_ON_11 = sysex("41 10 42 12 40 1a 15 02 0f")


@pytest.mark.parametrize(
    ("setup", "drums"),
    [
        pytest.param(GS_RESET + GS_DRUMS_ON_11 + control(0, 0, 0, channel=10), {9, 10}, id="a GS rhythm part"),
        pytest.param(sysex("41 10 42 12 40 11 15 01 19"), {0, 9}, id="GS block 1 is channel 1"),
        pytest.param(sysex("41 10 42 12 40 10 15 00 1b"), set(), id="GS pitches on channel 10"),
        pytest.param(sysex("41 10 42 12 40 12 14 01 01 18"), {1, 9}, id="two GS parameters at once"),
        pytest.param(
            sysex("41 10 42 12 40 10 02 0f 1f") + sysex("41 10 42 12 40 1f 02 09 16"), {15}, id="GS parts swapped"
        ),
        pytest.param(GS_RESET + control(0, 0, 127, channel=2), {9}, id="the MT-32 sounds of GS"),
        pytest.param(GS_DRUMS_ON_11 + sysex("7e 7f 09 01"), {9}, id="a later reset"),
        pytest.param(XG_RESET + control(0, 0, 127, channel=8) + control(0, 0, 126), {0, 8, 9}, id="XG banks"),
        pytest.param(control(0, 0, 127) + control(0, 0, 0), {9}, id="an XG bank, and then another"),
        pytest.param(GS_RESET + XG_RESET + sysex("43 10 4c 08 03 01 7f"), {3, 9}, id="an XG bank by SysEx"),
        pytest.param(sysex("43 10 4c 08 0a 07 02") + sysex("43 10 4c 08 09 07 00"), {10}, id="XG part modes"),
        pytest.param(XG_RESET + control(0, 0, 0, channel=9), {9}, id="bank 0 on channel 10"),
        pytest.param(control(0, 0, 121, channel=9) + control(0, 0, 120, channel=10), {10}, id="GM 2 banks"),
        pytest.param(rpn(0, 6, 15) + rpn(0, 6, 0), {9}, id="an MPE zone that has ended"),
        pytest.param(sysex("41 10 42 12 40 1a") + sysex("43 10 4c 08 40 07 01"), {9}, id="other SysEx"),
    ],
)
def test_the_drum_channels_are_those_that_a_sound_module_would_have(midi, setup, drums):
    path = midi(setup, *(note(10, 100, 60 + channel, channel) for channel in range(16)))
    assert set(range(16)) - {number - 60 for *_, number in spans(path)} == drums


def test_bends_follow_the_declared_range_to_the_cent_and_move_a_whole_chord(midi):
    path = midi(rpn(0, 0, 12) + control(0, 38, 50) + note(0, 200, 60) + note(0, 200, 64) + wheel(100, 0.5))
    assert bends(path) == {60: [(0, 0), (0.5, 625)], 64: [(0, 0), (0.5, 625)]}


def test_a_range_on_one_member_channel_holds_for_its_zone_alone(midi):
    zones = rpn(0, 6, 15) + rpn(0, 6, 3, channel=15) + rpn(0, 0, 12, channel=1)
    notes = [each for n in (0, 5, 11, 12, 15) for each in wheel(0, 0.5, n) + note(10, 100, 60 + n, n)]
    cents = {number - 60: moves[0][1] for number, moves in bends(midi(zones + notes)).items()}
    assert cents == {0: 100, 5: 700, 11: 700, 12: 2500, 15: 100}


def test_the_manager_channels_bend_adds_to_each_notes_own(midi):
    notes = wheel(0, 1 / 16, channel=1) + note(0, 200, 60, channel=1) + note(0, 200, 64, channel=2)
    later = note(150, 200, 67, channel=3) + note(0, 200, 40, channel=4)
    path = midi(rpn(0, 6, 3) + rpn(0, 0, 4) + notes + later + wheel(100, -0.5))
    assert bends(path) == {40: [], 60: [(0, 300), (0.5, 100)], 64: [(0, 0), (0.5, -200)], 67: [(0.75, -200)]}


@pytest.mark.parametrize("zone", [[], rpn(0, 6, 15)], ids=["one channel", "from a manager channel"])
def test_controller_121_centres_the_wheel_lifts_the_pedal_and_keeps_the_range(midi, zone):
    channel = 1 if zone else 0
    before = rpn(0, 0, 12, channel) + wheel(0, 0.5, channel) + control(0, 64, 127) + note(0, 200, 60, channel)
    after = control(110, 6, 1, channel) + note(200, 400, 62, channel) + wheel(300, 0.25, channel)
    path = midi(zone + before + control(100, 121, 0) + after)
    assert bends(path) == {60: [(0, 600), (0.5, 0)], 62: [(1, 0), (1.5, 300)]}
    assert spans(path) == [(0, 1, 60), (1, 2, 62)]


def test_too_many_bends_are_refused(midi, monkeypatch):
    monkeypatch.setattr(midi_input, "_MAX_BENDS", 3)
    with pytest.raises(tonewire.TonewireError, match="3 bends"):
        bends(midi(note(0, 200, 60) + note(0, 200, 64) + wheel(10, 0.5) + wheel(20, 0)))


@pytest.mark.parametrize(
    "data",
    [
        raw(b"\0\x90\x3c\x40\x64\x3c\0"),
        raw(b"\0\xff\x59\x02\x40\x09\0\x90\x3c\x40\0\xf0\x02\x7e\xf7\x64\x3c\0\0\xff\x2f\0junk"),
        raw(b"\0\x90\x3c\x40\x64\x3c\0", before=b"XFIH\0\0\0\2ab") + b"\x1a" * 9,
        raw(b"\0\xff\x51\x03\x01\0\0\0\x90\x3c\x40\x64\x3c\0", division=-25 << 8 | 8),
        b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + raw(b"\0\x90\x3c\x40\x64\x3c\0"),
    ],
    ids=["no end of track", "an impossible key, and SysEx", "a foreign chunk, and padding", "SMPTE time", "RMI"],
)
def test_what_players_take_is_taken(midi, data):
    assert spans(midi(data)) == [(0, 0.5, 60)]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"MThd", "cut short"),
        (raw(b"\0\x90\x3c\x40\x64\x3c\0")[:-2], "cut short"),
        (raw(b"\0\x3c\x40"), "damaged track"),
        (raw(b"", division=0), "damaged header"),
        (raw(b"", file_type=2), "type 2"),
        (raw(b"\0\x90\x3c\x40\xff\xff\xff\x7f\x3c\0"), "12 hours"),
        (raw(b"\0\x90\x3c\x40" + b"\0\x3c\x40" * 200_000), "200,000 notes"),
        (raw(bytes(16 << 20)), "16 MB"),
        (b"words", "not a MIDI file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_or_huge_file_gets_one_line(midi, data, words):
    with pytest.raises(tonewire.TonewireError, match=words):
        tonewire.transcribe(midi(data))


def test_no_damage_raises_anything_else(midi):
    whole = raw(b"\0\xff\x51\x03\x07\0\0\0\xb0\x40\x7f\0\xe0\0\x50" + b"\0\x90\x3c\x40\x64\x3c\0" * 4)
    rng = random.Random(0)
    outcomes = set()
    for _ in range(300):
        data = bytearray(whole)
        data[rng.randrange(4, len(data))] = rng.randrange(256)
        try:
            outcomes.add(all(each.offset > each.onset for each in read_midi_file(midi(bytes(data)), bends=True).notes))
        except tonewire.TonewireError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_legato_is_one_line_and_chords_are_several_unless_that_is_overruled(midi):
    legato = note(0, 110, 72) + note(100, 210, 74) + note(200, 300, 76)
    assert not tonewire.transcribe(midi(legato)).poly
    path = midi(legato + note(0, 300, 48) + note(130, 160, 55))
    assert tonewire.transcribe(path).poly
    line = tonewire.transcribe(path, poly=False).notes
    assert [(each.note, each.offset) for each in line] == [(72, 0.5), (74, 1), (76, pytest.approx(1.5))]


def test_chords_are_found_and_the_headers_tempo_is_not_believed(midi):
    chords = [[48, 60, 64, 67], [45, 57, 60, 64], [41, 57, 60, 65], [43, 59, 62, 65]]
    beats = [chord for chord in chords for _ in range(4)]
    track = [each for beat, chord in enumerate(beats) for n in chord for each in note(125 * beat, 125 * beat + 120, n)]
    result = tonewire.transcribe(midi(tempo(0, 120) + track))
    assert [chord.name for chord in result.chords] == ["C", "Am", "F", "G7"]
    assert (result.tempo, result.key) == (pytest.approx(96, abs=1), "C major")


def test_tracks_are_picked_by_name_or_by_number_among_those_with_notes_and_keep_the_others_pedal(midi):
    def named(name):
        return [(0, mido.MetaMessage("track_name", name=name))]

    pedal = control(0, 64, 127) + control(200, 64, 0)
    path = midi(
        named("Song") + tempo(0, 60),
        named("Flûte ") + note(0, 50, 72) + pedal,
        named("Left hand") + note(0, 100, 48),
        note(0, 100, 36, channel=1),
    )

    def picked(tracks):
        return [(each.note, each.offset) for each in tonewire.transcribe(path, tracks=tracks).notes]

    assert picked("left HAND") == picked(2) == [(48, 2)]
    assert picked(["Flûte", "3"]) == [(36, 1), (72, 2)]
    with pytest.raises(tonewire.TonewireError, match=r"no track 'Song' with notes.* 1 'Flûte', 2 'Left hand', 3\.$"):
        picked("Song")
