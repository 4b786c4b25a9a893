"""Made-up events of a band, for the app."""

from dataclasses import asdict, replace

from tonewire.engines.config.lineup import TUNING_KEYS, values_in
from tonewire.engines.config.midi_settings import MidiSettings
from tonewire.engines.config.schema import SETTINGS
from tonewire.engines.config.settings import Settings
from tonewire.engines.protocol.events import Alert, Chord, Gate, NoteOff, NoteOn, Pitch, Start
from tonewire.engines.protocol.parts import PartsStatus
from tonewire.engines.protocol.status import Status

from .screens import CATALOGUE, spectrum_frame

PRESETS = {"lead": {"bend": True}, "octave": {"transpose": 12}}


def lineup(names, **values):
    """The second part is muted, and has a preset. `values` are by part."""
    tuning = {key: SETTINGS[key].default for key in TUNING_KEYS}
    parts = {
        name: {
            "preset": "octave" if number == 2 else None,
            "muted": number == 2,
            "values": values_in(MidiSettings(channel=number, transpose=12 * (number == 2)))
            | tuning
            | values.get(name, {}),
            "own": {"channel": number},
            "port": "tonewire",
            "problem": None,
        }
        for number, name in enumerate(names, 1)
    }
    return PartsStatus(parts=parts, presets=PRESETS)


def band(names):
    """Each part holds a note, but for every fourth. The second plays a chord, and the third clips."""
    settings = {name: asdict(Settings(channel=number)) for number, name in enumerate(names, 1)}
    peaks_db = [0 if index == 2 else -110 if index % 4 == 3 else -12 - 3 * index for index in range(16)]
    events = [Status(**Status.fields_for(settings)), lineup(names), CATALOGUE]
    events.append(Start(rate=48000, source="Scarlett 18i20", channels=16))
    for index, name in enumerate(names):
        if index % 4 == 3:
            continue
        note, cents = 40 + 3 * index, (0.4, -12, 31)[index % 3]
        own = [Gate(at=0, open=True), NoteOn(at=3, time=3, note=note + 7, name="", velocity=80)]
        own += [NoteOff(at=4, time=4, note=note + 7), NoteOn(at=5, time=5, note=note, name="", velocity=80)]
        own.append(
            Pitch(at=6, time=6, hz=440 * 2 ** ((note - 69 + cents / 100) / 12), note=note, cents=cents, confidence=1)
        )
        own += [Chord(at=5, time=5, label="G:maj7", name="Gmaj7", notes=("G", "B", "D", "F#"))] * (index == 1)
        own += [Alert(at=5, name="clipping", active=True, message="")] * (index == 2)
        meters = {"inputs_db": tuple(peaks_db), "parts_db": dict(zip(names, peaks_db, strict=False))}
        own.append(replace(spectrum_frame(6, note), channel=index + 1, **meters))
        events += [replace(event, part=name) for event in own]
    return events
