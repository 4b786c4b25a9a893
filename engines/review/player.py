"""The process that plays a take and draws its pitch content. It is apart so that transcribing makes no dropout."""

from __future__ import annotations

import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import singledispatchmethod
from itertools import islice

import numpy as np

from ..audio.speaker import Speaker
from ..diagnostics.error_log import report_unexpected
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats, ramp
from ..protocol.events import Event, Notice
from ..protocol.link import Link
from ..protocol.requests import Request
from ..protocol.review import (
    EditTake,
    GetPitchContent,
    NotesFound,
    Playhead,
    PlayTake,
    ShowPart,
    SoundNotes,
    TakeSummary,
    TranscribeTake,
)
from ..transcription.inputs import holds_notes
from .edits import Edits, Note, NoteIndex
from .journal import from_line
from .pitch_content import pitch_content
from .playback import BLOCK_SECONDS, Music, played, sounded

_QUEUED_SECONDS = 0.1  # ahead of what is heard
_POLL_SECONDS = 0.005
_IDLE_SECONDS = 20.0  # after so long a silence the output is closed
_TAIL_BLOCKS = round(_QUEUED_SECONDS / BLOCK_SECONDS) + 1  # of silence, which pushes the last sound out
_CLOSE_SECONDS = 1.0

Send = Callable[[Event], None]


def run_player(link: Link) -> None:
    """Serve the app at the other end of `link` until it leaves."""
    messages = link.messages()
    if isinstance(first := next(messages, None), TranscribeTake):
        with closing(Player(first, lambda event: link.send_events([event]))) as player:
            for message in messages:
                player.handle(message)


class Player:
    def __init__(self, first: TranscribeTake, send: Send) -> None:
        self._send = send
        self._music = Music(recording=None if holds_notes(first.take) else first.take, a4_hz=first.settings.a4_hz)
        self._detected: list[Note] = []
        self._edits = Edits()
        self._output = _Output(self._music, first.speaker, send)
        self._content_requests: queue.SimpleQueue[GetPitchContent] = queue.SimpleQueue()
        threading.Thread(target=self._send_pitch_content, daemon=True).start()

    def close(self) -> None:
        self._output.close()

    @singledispatchmethod
    def handle(self, message: Request | Event) -> None:
        """Run the handler of the message's class, if it has one."""

    @handle.register
    def _take_notes(self, found: NotesFound) -> None:
        notes = list(map(Note._make, found.notes))
        self._detected = [note for note in self._detected if note.onset_ms < found.from_ms] + notes
        self._music.bends |= {notes[index][:2]: bends for index, bends in found.bends}
        self._music.tuning_cents, self._music.channel = found.tuning_cents, found.channel
        self._music.notes = NoteIndex(self._edits.notes_from(self._detected))

    @handle.register
    def _take_beats(self, summary: TakeSummary) -> None:
        self._music.beats, self._music.downbeats = summary.beats, frozenset(seconds for seconds, _ in summary.bars)

    @handle.register
    def _show_part(self, request: ShowPart) -> None:
        self._detected, self._edits = [], Edits()
        self._music.notes, self._music.bends = NoteIndex([]), {}

    @handle.register
    def _edit(self, request: EditTake) -> None:
        self._edits.apply(from_line(request.line)[1])
        self._music.notes = NoteIndex(self._edits.notes_from(self._detected))

    @handle.register
    def _play(self, request: PlayTake | SoundNotes) -> None:
        self._output.requests.put(request)

    @handle.register
    def _get_pitch_content(self, request: GetPitchContent) -> None:
        self._content_requests.put(request)

    def _send_pitch_content(self) -> None:
        music = self._music
        while music.recording:
            request = self._content_requests.get()
            if self._content_requests.empty():
                with suppress(TonewireError):  # the file has gone, which playing it will say
                    a4_hz = music.a4_hz * 2 ** (music.tuning_cents / 1200)
                    self._send(pitch_content(music.recording, request, a4_hz, music.channel))


class _Output:
    """Plays in a thread, and keeps the output open between sounds. It sends each `Playhead`."""

    def __init__(self, music: Music, device: str | None, send: Send) -> None:
        self.requests: queue.SimpleQueue[PlayTake | SoundNotes | None] = queue.SimpleQueue()
        self._music, self._device, self._send = music, device, send
        self._number: int | None = None  # of the `PlayTake` that is being played
        self._take: Iterator[tuple[float, Floats]] = iter(())
        self._chord: Iterator[Floats] = iter(())
        self._fading: list[Floats] = []
        self._is_closed = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self.requests.put(None)
        self._thread.join(_CLOSE_SECONDS)

    def _run(self) -> None:
        has_warned = False  # a machine with no output is not to warn at each move of the cursor
        while not self._is_closed and (request := self.requests.get()):
            if isinstance(request, PlayTake):
                if request.from_seconds is None:
                    continue
                self._number = request.number
            try:
                with closing(Speaker(self._device)) as speaker:
                    self._start(request, speaker.rate)
                    self._play(speaker)
            except Exception as error:
                if self._number is not None or not has_warned:
                    problem = str(error) if isinstance(error, TonewireError) else report_unexpected(error)
                    self._send(Notice(at=0, message=problem))
                has_warned = True
                self._stop()

    def _play(self, speaker: Speaker) -> None:
        """Play what is asked for, until there has long been nothing."""
        queued: deque[float | None] = deque(maxlen=2 * _TAIL_BLOCKS)  # the last blocks' times in the take
        silent_blocks = 0
        while True:
            is_idle = silent_blocks >= _TAIL_BLOCKS
            is_full = speaker.queued_seconds > _QUEUED_SECONDS
            try:
                request = self.requests.get(is_idle or is_full, _IDLE_SECONDS if is_idle else _POLL_SECONDS)
            except queue.Empty:
                if is_idle:
                    return
            else:
                if request is None:
                    self._is_closed = True
                    return
                self._start(request, speaker.rate)
                silent_blocks = 0
                if isinstance(request, PlayTake):
                    queued.clear()
                continue
            if not is_full:
                seconds, block = self._next_block(round(BLOCK_SECONDS * speaker.rate))
                silent_blocks = 0 if seconds is not None or block.any() else silent_blocks + 1
                queued.append(seconds)
                speaker.play(block, speaker.rate)
                unheard_blocks = min(max(round(speaker.queued_seconds / BLOCK_SECONDS), 1), len(queued))
                self._report(None if silent_blocks >= _TAIL_BLOCKS else queued[-unheard_blocks])

    def _start(self, request: PlayTake | SoundNotes, rate: int) -> None:
        if isinstance(request, SoundNotes):
            self._fade_out(self._chord)
            self._chord = sounded(request.notes, self._music, rate)
            return
        self._fade_out(block for _, block in self._take)
        if request.from_seconds is None:
            self._take, self._number = iter(()), None
        else:
            self._take, self._number = played(self._music, request, rate), request.number

    def _next_block(self, frames: int) -> tuple[float | None, Floats]:
        seconds, block = next(self._take, (None, np.zeros((frames, 2), np.float32)))
        for other in (*islice(self._chord, 1), *self._fading):
            block[: len(other)] += other[: len(block)]
        self._fading = []
        return seconds, block

    def _fade_out(self, blocks: Iterator[Floats]) -> None:
        """End a sound within the next block, since cutting it off would click."""
        if not self._fading:
            self._fading = [block * ramp(len(block))[::-1] for block in islice(blocks, 1)]

    def _report(self, heard_seconds: float | None) -> None:
        if heard_seconds is None:
            self._stop()
        elif self._number is not None:
            self._send(Playhead(seconds=heard_seconds, number=self._number))

    def _stop(self) -> None:
        if self._number is not None:
            self._send(Playhead(seconds=None, number=self._number))
        self._take, self._number = iter(()), None
