import mir_eval
import pytest

from helpers.running import hear, only, transcribed
from helpers.sounds import join, mix, pluck, silence, strum, tune
from tonewire.engines.theory.chords import QUALITIES, Harmony, read_label
from tonewire.engines.theory.keys import likeliest_key
from tonewire.engines.theory.scales import Scale

VOICINGS = {
    "C:maj": [48, 52, 55, 60, 64],
    "A:min": [45, 52, 57, 60, 64],
    "B:dim": [47, 53, 59, 62],
    "C:aug": [48, 52, 56, 60],
    "D:sus2": [50, 57, 62, 64],
    "D:sus4": [50, 57, 62, 67],
    "E:5": [40, 47, 52],
    "C:maj6": [48, 55, 57, 64],
    "A:min6": [45, 52, 60, 66],
    "G:7": [43, 47, 50, 55, 65],
    "F:maj7": [53, 57, 60, 64],
    "A:min7": [45, 52, 55, 60, 64],
    "B:hdim7": [47, 53, 57, 62],
    "B:dim7": [47, 53, 56, 62],
    "C:maj/3": [40, 48, 55, 60],
    "C:maj/5": [43, 48, 52, 60],
}
EXTENDED_VOICINGS = {
    "A:sus4(b7)": [45, 52, 55, 62, 64],
    "C:maj(9)": [48, 52, 55, 62, 64],
    "C:maj6(9)": [48, 52, 57, 62, 67],
    "D:9": [50, 54, 60, 64],
    "E:min9": [40, 47, 50, 55, 59, 66],
    "C:maj9": [48, 52, 59, 62],
}


def chords_in(*strums, seconds=1.2, **options):
    return only(
        hear(join(silence(0.2), *(strum(notes, seconds) for notes in strums), silence(1.5)), **options), "chord"
    )


@pytest.mark.parametrize("label", VOICINGS)
def test_a_chord_is_named_once_and_stays_while_it_rings(label):
    chord, none = chords_in(VOICINGS[label], seconds=2.5)
    assert (chord.label, none.label) == (label, "N")
    assert chord.at < 0.55 and none.at > 2.6


def test_a_chord_comes_with_its_name_notes_and_runners_up():
    chord, _ = chords_in(VOICINGS["A:min7"])
    assert (chord.name, chord.notes) == ("Am7", ("A", "C", "E", "G"))
    assert len(chord.runners_up) == 3 and {"C6", "Am"} & set(dict(chord.runners_up))
    assert chord.confidence >= max(dict(chord.runners_up).values())


def live_label(sound):
    return only(hear(join(silence(0.2), sound, silence(1.5))), "chord")[-2].label


def filed_label(sound):
    (chord,) = transcribed(join(silence(0.2), sound, silence(0.3)), poly=True).chords
    return chord.harmony.spell(bass=chord.bass).label


both_ways = pytest.mark.parametrize("label_of", [live_label, filed_label], ids=["live", "file"])


@both_ways
@pytest.mark.parametrize("label", EXTENDED_VOICINGS)
def test_a_chord_with_an_added_tone_is_named(label_of, label):
    assert label_of(strum(EXTENDED_VOICINGS[label], 1.8)) == label


@both_ways
@pytest.mark.parametrize("label", ["C:maj", "G:7", "F:maj7", "A:min7", "C:maj6", "D:sus4"])
def test_a_partial_is_no_added_tone(label_of, label):
    assert label_of(strum(VOICINGS[label], 1.8)) == label


@both_ways
@pytest.mark.parametrize(
    ("label", "others", "third"), [("A:min", [45, 52, 57, 64], 60), ("E:min", [40, 47, 52, 59], 55)]
)
def test_a_soft_third_still_makes_a_minor_chord(label_of, label, others, third):
    assert label_of(strum(others, 1.8) + pluck(third, 1.8, peak=0.045)) == label


def test_an_added_tone_comes_and_goes_while_the_rest_is_strummed():
    plain, added = VOICINGS["C:maj"], EXTENDED_VOICINGS["C:maj(9)"]
    assert [chord.label for chord in chords_in(plain, added, plain, seconds=1.5)] == ["C:maj", "C:maj(9)", "C:maj", "N"]


def test_an_added_tone_needs_all_the_chords_tones_and_no_other():
    c_major = Harmony(0, "maj")
    assert c_major.extended({0, 2, 4, 7}, 0).spell().name == "Cadd9"
    assert c_major.extended({0, 2, 4, 9}, 0).spell().name == "C6/9"
    assert Harmony(0, "maj7").extended({9, 0, 4, 7, 11}, 9).spell().name == "Am9"
    for sounding, bass in [({0, 2, 7}, 0), ({0, 2, 4, 5, 7}, 0), ({0, 2, 4, 7}, 2), ({0, 2, 4, 7}, None)]:
        assert c_major.extended(sounding, bass) == c_major


def test_a_progression_has_no_chords_between_its_own():
    labels = ["C:maj", "A:min", "F:maj7", "G:7", "C:maj"]
    assert [chord.label for chord in chords_in(*(VOICINGS[label] for label in labels))] == [*labels, "N"]


@pytest.mark.parametrize("passing_note", [62, 65, 69])
def test_a_chord_holds_through_its_arpeggio_and_a_passing_note(passing_note):
    line = [48, 55, 60, 64, passing_note, 64, 60, 55] * 2
    picked = [
        (1 + 0.25 * beat, pluck(note, 0.25 if note == passing_note else 0.5, peak=0.14))
        for beat, note in enumerate(line)
    ]
    events = hear(mix((0.2, strum(VOICINGS["C:maj"], 2.8)), (3, strum(VOICINGS["C:maj"], 2.3)), *picked))
    assert [chord.label for chord in only(events, "chord")] == ["C:maj", "N"]


def test_a_lone_note_or_a_melody_is_no_chord():
    assert only(hear(tune([40, 57, 60, 64, 67, 62])), "chord") == []
    after = only(hear(join(strum(VOICINGS["C:maj"], 1), pluck(69, 3))), "chord")
    assert [chord.label for chord in after] == ["C:maj", "N"] and after[-1].at < 2.5


def test_the_key_spells_the_chord():
    in_f = chords_in([41, 48, 53, 57], [48, 52, 55, 58], [41, 48, 53, 57], [46, 53, 58, 62])
    assert (in_f[-2].name, in_f[-2].key) == ("Bb", "F major")
    in_e = chords_in([40, 47, 52, 56], [47, 54, 59, 63], [40, 47, 52, 56], [44, 51, 56, 59])
    assert in_e[-2].name == "G#m"


@pytest.mark.parametrize("key_fifths", range(-5, 7))
def test_every_label_is_harte_syntax_for_the_same_notes(key_fifths):
    for harmony in (Harmony(root, quality) for root in range(12) for quality in QUALITIES):
        for bass in harmony.pitch_classes:
            label = harmony.spell(key_fifths, bass).label
            assert read_label(label) == (harmony, None if bass == harmony.root else bass)
            root, tones, bass_step = mir_eval.chord.encode(label, reduce_extended_chords=True)
            assert {(root + step) % 12 for step in tones.nonzero()[0]} == set(harmony.pitch_classes)
            assert (root + bass_step) % 12 == bass


@pytest.mark.parametrize(
    ("key_fifths", "root", "quality", "name"),
    [(-1, 10, "maj", "Bb"), (0, 3, "maj", "Eb"), (0, 8, "maj", "Ab"), (0, 6, "min", "F#m"), (0, 1, "min", "C#m"),
     (2, 6, "7", "F#7"), (5, 10, "dim", "A#dim"), (-4, 1, "maj7", "Dbmaj7"), (0, 11, "maj", "B")],
)  # fmt: skip
def test_roots_are_spelled_as_musicians_write_them(key_fifths, root, quality, name):
    assert Harmony(root, quality).spell(key_fifths).name == name


def test_keys_are_found_from_their_notes():
    assert likeliest_key([3, 0, 1, 0, 1, 5, 0, 1, 0, 3, 1, 0]).name == "F major"
    assert likeliest_key([0, 3, 1, 0, 1, 0, 5, 0, 1, 3, 0, 1]).name == "F# minor"


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("D dorian", (2, "dorian")),
        (" bb  MAJOR ", (10, "major")),
        ("B blues", (11, "blues")),
        ("Bb blues", (10, "blues")),
        ("F♯ harmonic-minor", (6, "harmonic minor")),
        ("Am", (9, "minor")),
        ("G", (7, "major")),
    ],
)
def test_scales_are_read_as_people_write_them(text, scale):
    assert Scale.parse(text) == Scale(*scale)
