"""The app under Textual's pilot, on made-up events. UPDATE_SNAPSHOTS=1 writes the snapshots anew."""

import json
import os
import queue
import time
from contextlib import asynccontextmanager
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from tonewire.engines.config.preferences import Preferences
from tonewire.engines.config.settings import Settings
from tonewire.engines.config.take_settings import MetronomeSettings
from tonewire.engines.protocol.events import Chord, Gate, NoteOff, NoteOn, Pitch, Start
from tonewire.engines.protocol.review import NotesFound, ReviewProgress, TakeOpened, TakeSummary
from tonewire.engines.protocol.status import Catalogue, MidiStatus, SpectrumFrame, Status
from tonewire.plugins import Filter
from tonewire.plugins.registry import Registry
from tonewire.tui.app import TonewireApp
from tonewire.tui.host import Host
from tonewire.tui.textual_internals import shown_notifications

SNAPSHOTS = Path(__file__).parents[1] / "tui" / "snapshots"
CATALOGUE = Catalogue(filters=json.loads(json.dumps(Registry().catalogue(Filter))))
TAKE = "/takes/take-2025-01-31-203000.wav"
MELODY = (57, 60, 64, 62, 60, 59, 57, 52) * 4
NOTES = NotesFound(
    seconds=18,
    notes=tuple((1000 + 500 * index, note, 1400 + 500 * index, 80, 0) for index, note in enumerate(MELODY)),
    confidences=tuple(0.3 if index in (5, 20) else 0.9 for index in range(len(MELODY))),
    chords=((1000, 3000, "A:min"), (3000, 5000, "E:7")),
)
SUMMARY = TakeSummary(
    beats=tuple(index / 2 for index in range(36)),
    bars=tuple((1.0 + 2 * index, index + 1) for index in range(9)),
    tempo_bpm=120.2,
    meter="4/4",
    key="A minor",
    is_on_click=False,
)


class MadeUpReview:
    def __init__(self, first):
        self.requests, self.events, self.closed = [first], [], False
        self.request = self.requests.append

    def transcribe(self, notes=NOTES):
        """Its edits are kept in the test's own home."""
        opened = TakeOpened(path=str(Path.home() / "take.wav"), has_sound=True)
        self.events += [opened, notes, SUMMARY, ReviewProgress()]

    def new_events(self):
        events, self.events = self.events, []
        return events

    def close(self):
        self.closed = True


def spectrum_frame(at, note=57, clipping=False):
    spectrum = np.full(389, -100)
    for partial in range(1, 7):
        spectrum[round((note - 21 + 12 * np.log2(partial)) * 4)] = -12 - 8 * partial
    wave, bands = np.sin(np.arange(240) / 9) * 100, -20 - np.arange(160) / 4
    whole = lambda *rows: tuple(tuple(np.round(row).astype(int).tolist()) for row in rows)  # noqa: E731
    return SpectrumFrame(
        at=at, spectrum_db=whole(spectrum)[0], level_db=-23, gate_db=-60, clipping=clipping, channel=1,
        waves=whole(wave, wave / 2), bands_db=whole(bands, bands - np.maximum(np.arange(160) - 90, 0)),
    )  # fmt: skip


def playing(cents=0.2, source="Scarlett 2i2", clipping=False, **settings):
    """A low E in tune, a D that comes up to pitch, and then an A3 that is still sounding."""
    events = [
        Status(settings=asdict(Settings(**settings)), detectors=("default",), metronome=asdict(MetronomeSettings())),
        MidiStatus(port="tonewire"),
        CATALOGUE,
        Start(rate=48000, source=source, channels=2),
        Gate(at=0, open=True),
    ]
    for start, (note, offs) in zip((0, 2, 4), [(40, (1, 1)), (50, (-30, -4)), (57, (cents, cents))], strict=True):
        events.append(NoteOn(at=start, time=start, note=note, name="", velocity=88))
        for at, off in zip(np.arange(start, start + 1.8, 0.06).tolist(), np.linspace(*offs, 30).tolist(), strict=False):
            hz = 440 * 2 ** ((note - 69 + off / 100) / 12)
            events += [
                Pitch(at=at, time=at, hz=hz, note=note, cents=off, confidence=1),
                spectrum_frame(at, note, clipping),
            ]
        if note != 57:
            events.append(NoteOff(at=start + 1.8, time=start + 1.8, note=note))
    notes, runners_up = ("A", "C", "E", "G"), (("C6", 0.12),)
    return [
        *events,
        Chord(at=5, time=4, label="A:min7", name="Am7", notes=notes, confidence=0.8, runners_up=runners_up),
    ]


class Session:
    def __init__(self, app, pilot, inbox, requests):
        self.app, self.pilot, self._inbox, self.requests = app, pilot, inbox, requests
        self.saved, self.saved_tables = [], []

    def post(self, *events):
        for event in events:
            self._inbox.put(event)

    async def send(self, *events):
        """Post the events, and wait until the app has taken them."""
        self.post(*events, marker := MidiStatus(port="tonewire"))
        while self.app.state.midi is not marker:
            self.app.raise_unhandled()
            await self.pilot.pause(0.02)

    async def lines(self, *keys):
        await self.pilot.press(*keys)
        await self.pilot.pause()
        self.app.view.show()
        await self.pilot.pause()
        return [strip.text.rstrip() for strip in self.app.screen._compositor.render_strips()]

    async def text(self, *keys):
        return "\n".join(await self.lines(*keys))

    async def shown(self, words):
        """Wait until the words are on the screen, and return all of it."""
        deadline = time.monotonic() + 30
        while words not in (text := await self.text()):
            assert time.monotonic() < deadline, f"{words!r} never showed:\n{text}"
            await self.pilot.pause(0.1)
        return text

    def said(self):
        return " ".join(shown_notifications(self.app))

    def last(self, kind):
        return [fields for each, fields in self.requests if each == kind][-1]


@asynccontextmanager
async def opened(events, size=(80, 24), open_review=None, attached_to=None, **preferences):
    inbox, requests = queue.SimpleQueue(), []

    def request(message):
        fields = json.loads(message.to_json())  # as it goes over the socket
        kind = fields.pop("type")
        requests.append((kind, fields))
        if not app.state.status:
            return
        if kind == "set":  # as the engine would
            inbox.put(replace(app.state.status, settings=app.state.settings | fields["changes"]))
        elif kind == "metronome":
            inbox.put(replace(app.state.status, metronome=app.state.metronome | fields["changes"]))

    def save_settings(changes, tables):
        session.saved.append(changes)
        session.saved_tables.append(tables)
        return "Saved."

    host = Host(
        events=iter(inbox.get, None),
        request=request,
        folder=Path.home() / ".config" / "tonewire",
        save_settings=save_settings,
        open_review=open_review,
        attached_to=attached_to,
    )
    app = TonewireApp(host, Preferences(**preferences))
    async with app.run_test(size=size, notifications=True) as pilot:
        session = Session(app, pilot, inbox, requests)
        await session.send(*events)
        yield session
    inbox.put(None)


def assert_as_in_snapshot(name, shots):
    """`shots` has the text of each screen, by a title."""
    path, text = SNAPSHOTS / f"{name}.txt", "".join(f"{title}\n{shot}\n\n" for title, shot in shots.items())
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8")
