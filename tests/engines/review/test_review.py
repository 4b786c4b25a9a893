"""A take is transcribed once, and then corrected and saved."""

import socket
import threading
from dataclasses import asdict

import mido
import numpy as np
import pytest

from helpers.running import only
from helpers.sounds import bowed, held, join, silence, tune
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.config.part_choice import PartChoice
from tonewire.engines.config.preferences import Preferences
from tonewire.engines.config.settings import Settings
from tonewire.engines.protocol.link import Link
from tonewire.engines.protocol.review import EditTake, GetPitchContent, SaveTake, ShowPart, TranscribeTake
from tonewire.engines.review.edits import Change, Corrections, Note
from tonewire.engines.review.journal import to_line
from tonewire.engines.review.pitch_content import pitch_content
from tonewire.engines.review.process import Reviewer, run_review
from tonewire.plugins.registry import Registry
from tonewire.transcription import save_files


def first_request(take, **settings):
    return TranscribeTake(take=str(take), settings=Settings(**settings))


def found_in(take, **settings):
    events = []
    Reviewer(first_request(take, **settings), Registry(), save_files, events.append).transcribe(lambda: None)
    return only(events, "notes_found")


def saving(output_format, **options):
    midi = MidiSettings(program=41)
    return SaveTake(output_format=output_format, preferences=asdict(Preferences()), midi=midi, **options)


def test_corrections_reach_the_files_which_replace_none_and_are_written_after_the_app_has_left(wav, tmp_path):
    take = wav(tune([57, 60, 64, 59, 57], 0.4))
    take.with_suffix(".mid").write_text("mine")
    ours, theirs = map(Link, socket.socketpair())
    process = threading.Thread(target=run_review, args=(theirs, Registry(), save_files))
    process.start()
    events, seen = ours.events(), []

    def answer(request, kind):
        ours.request(request)
        return next(event for event in events if seen.append(event) or event.type == kind)

    notes = list(map(Note._make, answer(first_request(take), "notes_found").notes))
    assert [note.note for note in notes] == [57, 60, 64, 59, 57]
    assert next(event for event in events if event.type == "take_summary").key == "A minor"
    shares = [event.share for event in only(seen, "review_progress") if event.share is not None]
    assert shares == sorted(shares) and shares[-1] == 1
    assert "format" in answer(saving("wav"), "notice").message
    onset = notes[0].onset_ms / 1000
    corrections = Corrections(), Corrections(tempo_bpm=150, meter="3/4", key="Bb major", downbeat_seconds=onset)
    change = Change(removed=notes[2:3], added=[notes[2]._replace(note=65, string=3)], corrections=corrections)
    fixed = answer(EditTake(line=to_line(change)), "take_summary")
    assert (fixed.tempo_bpm, fixed.meter, fixed.key) == (150, "3/4", "Bb major")
    bars = {number: seconds for seconds, number in fixed.bars}
    assert (bars[1], bars[2]) == pytest.approx((onset, onset + 1.2), abs=0.03)
    for request in (saving("mid"), saving("musicxml", tab=True), saving("txt")):
        ours.request(request)
    ours.disconnect()
    process.join()
    messages = {message.type: message for message in mido.MidiFile(tmp_path / "take-v2.mid").tracks[0]}
    assert (messages["set_tempo"].tempo, messages["key_signature"].key) == (400_000, "Bb")
    assert (messages["time_signature"].numerator, messages["program_change"].program) == (3, 40)
    assert "<fret>15</fret>" in take.with_suffix(".musicxml").read_text() and take.with_suffix(".txt").exists()
    assert take.with_suffix(".mid").read_text() == "mine"


@pytest.mark.parametrize(
    ("channels", "chosen", "gate", "wanted"), [(2, 2, None, [64]), (1, 4, None, [64]), (2, 2, -3, [])]
)
def test_a_take_is_heard_with_the_channel_and_the_gate_in_force(wav, channels, chosen, gate, wanted):
    """A stereo take stores both channels, and one of a wider source only the channel that was analysed."""
    loud, quiet = bowed(held(57, 0.6), peak=0.5), bowed(held(64, 0.6), peak=0.05)
    take = wav(np.column_stack([loud] * (channels - 1) + [quiet]), "take-2025-01-31-203000.wav")
    assert [note[1] for note in found_in(take, channel=chosen, gate_dbfs=gate)[0].notes] == wanted


@pytest.mark.parametrize("detector", ["default", "yin"])
def test_a_long_recordings_notes_come_in_excerpts_from_any_detector_and_then_all_at_once(wav, detector):
    """One note is held over the end of the first excerpt."""
    sound = join(tune([57, 60]), silence(6), bowed(held(64, 1)), silence(17), tune([59]), silence(0.6))
    *excerpts, whole = found_in(wav(sound), detector=detector)
    assert [[note[1] for note in each.notes] for each in excerpts] == [[57, 60, 64], [], [59]]
    assert [each.is_final for each in (*excerpts, whole)] == [False, False, False, True]
    times = [np.array([note[:3] for each in some for note in each.notes]) for some in (excerpts, [whole])]
    assert times[0] == pytest.approx(times[1], abs=40) and whole.from_ms == 0


def test_a_review_gives_the_part_that_is_asked_for_with_its_channel_and_its_strings(wav):
    take = wav(np.stack([tune([57, 60]), tune([45, 40])], axis=1))
    given = {"lead": {"channel": 1}, "bass": {"channel": 2, "instrument": "bass", "capo": 1}}
    first = TranscribeTake(take=str(take), settings=Settings(), parts=PartChoice(given=given))
    events = []
    reviewer = Reviewer(first, Registry(), save_files, events.append)
    reviewer.transcribe(lambda: None)
    reviewer.handle(ShowPart(name="bass"))
    assert events[0].parts == ("lead", "bass")
    lead, bass = only(events, "notes_found")
    assert [[note[1] for note in found.notes] for found in (lead, bass)] == [[57, 60], [45, 40]]
    assert (bass.part, bass.channel, bass.strings) == ("bass", 2, (29, 34, 39, 44))
    request = GetPitchContent(start_seconds=0.45, column_seconds=0.1, columns=1)
    [column] = pitch_content(str(take), request, 440, lead.channel).columns
    assert (column[45], column[57]) == ("0", "3")
