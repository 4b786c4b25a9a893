"""A take is transcribed once, and then corrected, played and saved."""

import socket
import threading
from dataclasses import asdict

import mido
import numpy as np
import pytest

from helpers.running import notes_in, only
from helpers.sounds import RATE, bowed, held, tune
from tonewire.engines.config.preferences import Preferences
from tonewire.engines.config.settings import MidiSettings, Settings
from tonewire.engines.protocol.link import Link
from tonewire.engines.protocol.review import CorrectTake, SaveTake, TakeSummary, TranscribeTake
from tonewire.engines.review import playback
from tonewire.engines.review.process import Reviewer, run_review
from tonewire.engines.transcription.performance import PlayedNote
from tonewire.plugins.registry import Registry
from tonewire.transcription import save_files


def first_request(take, **settings):
    return TranscribeTake(take=str(take), settings=Settings(**settings), corrections=CorrectTake())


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

    found = answer(first_request(take), "take_summary")
    assert [note for _, _, note in found.notes] == [57, 60, 64, 59, 57] and found.key == "A minor"
    shares = [event.share for event in only(seen, "review_progress") if event.share is not None]
    assert shares == sorted(shares) and shares[-1] == 1
    assert "cannot be" in answer(CorrectTake(meter="9"), "notice").message
    onset = found.notes[0][0]
    fixed = answer(CorrectTake(tempo_bpm=150, meter="3/4", key="Bb major", downbeat_seconds=onset), "take_summary")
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
    assert "<fret>" in take.with_suffix(".musicxml").read_text() and take.with_suffix(".txt").exists()
    assert take.with_suffix(".mid").read_text() == "mine"


@pytest.mark.parametrize(
    ("channels", "chosen", "gate", "wanted"), [(2, 2, None, [64]), (1, 4, None, [64]), (2, 2, -3, [])]
)
def test_a_take_is_heard_with_the_channel_and_the_gate_in_force(wav, channels, chosen, gate, wanted):
    """A stereo take stores both channels, and one of a wider source only the channel that was analysed."""
    loud, quiet = bowed(held(57, 0.6), peak=0.5), bowed(held(64, 0.6), peak=0.05)
    take, events = wav(np.column_stack([loud] * (channels - 1) + [quiet])), []
    Reviewer(
        first_request(take, channel=chosen, gate_dbfs=gate), Registry(), save_files, events.append, lambda share: None
    )
    assert [note for _, _, note in only(events, "take_summary")[0].notes] == wanted


NOTES = [PlayedNote(0.1, 0.4, 40), PlayedNote(0.5, 0.9, 57), PlayedNote(1.0, 1.3, 76)]
SUMMARY = TakeSummary(
    seconds=2, notes=(), chords=(), beats=(0.1, 0.6, 1.1), bars=((0.1, 1),), tempo_bpm=120, meter="4/4", key="C major",
    is_on_click=False,
)  # fmt: skip


def test_the_notes_that_are_played_back_are_the_takes_from_there_on():
    sound = np.concatenate(list(playback.synthesised(NOTES, SUMMARY, 0.45, 440, RATE)))
    assert notes_in(sound) == [57, 76] and len(sound) / RATE == pytest.approx(1.15, abs=0.04)
