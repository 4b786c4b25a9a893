"""Every key of the app. The bindings, the help, the palette and the config's [keys] all come from this table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..engines.config.key_names import key_named
from ..engines.diagnostics.errors import SettingError, unknown

VIEWS = ("live", "tuner", "roll", "spectrogram", "filters")  # those that have a number and a tab
TAKE_VIEW = "take"
PARTS_VIEW = "parts"  # it has the next number, and a tab once there are parts
ALL_VIEWS = (*VIEWS, PARTS_VIEW, TAKE_VIEW)
_PARTS = (PARTS_VIEW,)
_EDITOR = (TAKE_VIEW,)
# The keys of every screen that an app with only the editor keeps.
_WITHOUT_ENGINE = (
    "help", "quit", "command_palette", "keep", "instrument", "poly", "scale", "detector", "gate", "a4", "names",
    "theme", "save", "pause", "beat_back", "beat_forward", "bar_back", "bar_forward", "rewind", "next_part",
)  # fmt: skip


@dataclass(frozen=True)
class Key:
    name: str  # in the config, and of the action
    default: str
    help: str
    views: tuple[str, ...] = ()  # all, if none is named


KEYS = [
    Key("help", "?", "Show these keys"),
    Key("quit", "q", "End all notes, and quit"),
    Key("command_palette", "ctrl+p", "Find any command by its name"),
    Key("panic", "!", "Panic: end every MIDI note now"),
    *(Key(view, str(number), f"Go to the {view} screen") for number, view in enumerate((*VIEWS, PARTS_VIEW), 1)),
    Key("next_part", ",", "Turn the screens and the menus to the next part"),
    Key("mute", "X", "Mute the MIDI and the outputs, or unmute"),
    Key("next_preset", "N", "Go to the next preset"),
    Key("presets", "D", "Choose a preset, or save these settings as one"),
    Key("sound_check", "G", "Check the input's gain and hum, and fit the gate and the velocity"),
    Key("record", "r", "Record a take, or stop and review it"),
    Key("keep", "k", "Edit the last take or the file, and then save it"),
    Key("pause", "P", "Pause a file, or play on"),
    Key("beat_back", "<", "Go back a beat in a file"),
    Key("beat_forward", ">", "Go forward a beat"),
    Key("bar_back", "{", "Go back a bar"),
    Key("bar_forward", "}", "Go forward a bar"),
    Key("rewind", "home", "Go to the start of a file"),
    Key("metronome", "z", "Start or stop the metronome"),
    Key("metronome_options", "Z", "Set the metronome's tempo, meter, count-in and level"),
    Key("tap", ".", "Tap the metronome's tempo"),
    Key("input", "d", "Choose the input device, the last take or the demo"),
    Key("channel", "c", "Choose the input channel"),
    Key("port", "m", "Choose the MIDI port"),
    Key("midi_options", "O", "Set the MIDI channel, transposition, bend, MPE, velocity…"),
    Key("outputs", "U", "Switch the outputs of --send on and off"),
    Key("pedals", "E", "Choose the control port, and learn its pedals"),
    Key("instrument", "i", "Keep to an instrument's range and articulation"),
    Key("note_limits", "I", "Leave out the notes that are too low, too high or too soft"),
    Key("poly", "p", "Detect one note at a time, or several"),
    Key("response", "e", "Trade latency for accuracy"),
    Key("scale", "s", "Snap the notes that are sent to a scale"),
    Key("detector", "t", "Choose the detector"),
    Key("gate", "g", "Set the gate"),
    Key("a4", "a", "Set the pitch of A4"),
    Key("names", "n", "Choose how notes are named"),
    Key("theme", "v", "Choose the theme"),
    Key("save", "w", "Write these settings to the config file"),
    Key("monitor", "l", "Listen to the sound, or stop"),
    Key("original", "b", "Listen before or after the filters"),
    Key("large_chord", "x", "Fill the screen with the chord, or go back", ("live",)),
    Key("zoom_in", "+", "Zoom in on the spectrum", ("live",)),
    Key("zoom_out", "-", "Zoom out", ("live",)),
    Key("cursor_left", "left", "Move the spectrum's cursor down", ("live",)),
    Key("cursor_right", "right", "Move it up", ("live",)),
    Key("cursor_off", "escape", "Put the cursor away", ("live",)),
    Key("freeze", "space", "Freeze the display, or pause a file", VIEWS[:-1]),
    Key("tuning", "u", "Choose the strings", ("tuner",)),
    Key("tone", "o", "Play a reference tone, or stop it", ("tuner",)),
    Key("temperament", "j", "Choose the temperament", ("tuner",)),
    Key("lock_lower", "left", "Lock to the string before", ("tuner",)),
    Key("lock_higher", "right", "Lock to the next string", ("tuner",)),
    Key("unlock", "escape", "Unlock; if unlocked, clear the ticks or the intonation", ("tuner",)),
    Key("capo_up", "+", "Move the capo up a fret", ("tuner",)),
    Key("capo_down", "-", "Move it down", ("tuner",)),
    Key("table", "x", "Show the whole table of notes played, or hide it", ("tuner",)),
    Key("intonation", "y", "Check each string's intonation at the twelfth fret", ("tuner",)),
    Key("trace", "f", "Trace the pitch over the notes, and measure vibrato", ("tuner",)),
    Key("tuner_mutes", "M", "Mute while this screen is shown, or not", ("tuner",)),
    Key("higher", "up", "Look at higher notes", ("spectrogram",)),
    Key("lower", "down", "Look at lower notes", ("spectrogram",)),
    Key("add", "+", "Add a filter", ("filters",)),
    Key("remove", "-", "Remove this filter", ("filters",)),
    Key("bypass", "space", "Bypass this filter, or bring it back", ("filters",)),
    Key("earlier", "[", "Move this filter up the chain", ("filters",)),
    Key("later", "]", "Move it down", ("filters",)),
    Key("row_up", "up", "Go to the row above", ("filters",)),
    Key("row_down", "down", "Go to the row below", ("filters",)),
    Key("less", "left", "Turn this slider down", ("filters",)),
    Key("more", "right", "Turn it up", ("filters",)),
    Key("type", "enter", "Type its value", ("filters",)),
    Key("part_above", "up", "Pick the part above", _PARTS),
    Key("part_below", "down", "Pick the part below", _PARTS),
    Key("part_open", "enter", "Go to its live screen", _PARTS),
    Key("part_add", "+", "Add a part", _PARTS),
    Key("part_rename", "R", "Rename this part", _PARTS),
    Key("part_remove", "-", "Remove this part", _PARTS),
    Key("part_mute", "space", "Mute this part, or unmute it", _PARTS),
    Key("mute_all", "A", "Mute all the parts, or unmute them", _PARTS),
    Key("take_play", "space", "Play from the playhead, or pause", _EDITOR),
    Key("take_once", "enter", "Play the note or the selection once", _EDITOR),
    Key("take_loop", "o", "Loop the selection or the bar, or end the loop", _EDITOR),
    Key("take_slower", "y", "Play slower, at the same pitch", _EDITOR),
    Key("take_faster", "Y", "Play faster", _EDITOR),
    Key("take_hear", "h", "Hear the recording, the notes, or one in each ear", _EDITOR),
    Key("take_clicks", "B", "Click on the beats, or stop", _EDITOR),
    Key("take_follow", "F", "Follow the playhead, or stay put", _EDITOR),
    Key("take_end", "end", "Go to the end", _EDITOR),
    Key("note_previous", "left", "Go to the note before", _EDITOR),
    Key("note_next", "right", "Go to the next note", _EDITOR),
    Key("note_unsure", "j", "Jump to the next note that the detector was unsure of", _EDITOR),
    Key("select_previous", "shift+left", "Select as far as the note before", _EDITOR),
    Key("select_next", "shift+right", "Select as far as the next note", _EDITOR),
    Key("select_bar", "V", "Select the bar, or one more", _EDITOR),
    Key("select_all", "ctrl+a", "Select every note", _EDITOR),
    Key("note_up", "up", "Move the notes up a semitone", _EDITOR),
    Key("note_down", "down", "Move them down a semitone", _EDITOR),
    Key("octave_up", "shift+up", "Move them up an octave", _EDITOR),
    Key("octave_down", "shift+down", "Move them down an octave", _EDITOR),
    Key("note_earlier", "H", "Move them a column earlier", _EDITOR),
    Key("note_later", "L", "Move them a column later", _EDITOR),
    Key("note_shorter", "(", "Shorten them by a column", _EDITOR),
    Key("note_longer", ")", "Lengthen them by a column", _EDITOR),
    Key("note_delete", "x", "Delete the notes", _EDITOR),
    Key("note_add", "A", "Add a note at the playhead", _EDITOR),
    Key("note_split", "S", "Split the notes at the playhead, or in half", _EDITOR),
    Key("note_join", "J", "Join the notes, or this one to the next", _EDITOR),
    Key("note_string", "f", "Choose the notes' string, for tablature", _EDITOR),
    Key("take_chord", "C", "Change the chord symbol", _EDITOR),
    Key("undo", "u", "Undo", _EDITOR),
    Key("redo", "R", "Redo", _EDITOR),
    Key("take_tempo", "T", "Correct the tempo", _EDITOR),
    Key("take_meter", "M", "Correct the meter", _EDITOR),
    Key("take_key", "K", "Correct the key", _EDITOR),
    Key("bars_earlier", "[", "Move the bar lines a beat earlier", _EDITOR),
    Key("bars_later", "]", "Move the bar lines a beat later", _EDITOR),
    Key("take_back", "pageup", "Go back a page", _EDITOR),
    Key("take_forward", "pagedown", "Go forward a page", _EDITOR),
    Key("take_zoom_in", "+", "Zoom in on the notes", _EDITOR),
    Key("take_zoom_out", "-", "Zoom out of the notes", _EDITOR),
    Key("take_rows", "W", "Choose how wide a range of pitch is shown", _EDITOR),
    Key("take_close", "escape", "End the selection, then the loop, then go back", _EDITOR),
]
# The actions that each screen's bottom line offers, and its word for each. Those that fit are taken in this order.
_PLAYING_HINTS = {"instrument": "instrument", "midi_options": "MIDI", "record": "record", "poly": "poly"}
HINTS = {
    "live": {**_PLAYING_HINTS, "input": "device", "freeze": "freeze"},
    "tuner": {"tuning": "strings", "tone": "tone", "lock_higher": "lock", "intonation": "intonation", "trace": "trace"},
    "roll": {**_PLAYING_HINTS, "keep": "edit"},
    "spectrogram": {"freeze": "freeze", "instrument": "instrument"},
    "filters": {"add": "add", "remove": "remove", "bypass": "bypass", "monitor": "listen", "original": "before"},
    PARTS_VIEW: {
        "part_add": "add",
        "part_mute": "mute",
        "part_rename": "rename",
        "part_remove": "remove",
        "instrument": "instrument",
        "midi_options": "MIDI",
    },
    TAKE_VIEW: {"keep": "save", "take_play": "play"},
}


def keys_on(view: str, *, is_review_only: bool = False) -> list[Key]:
    return [
        key
        for key in KEYS
        if view in key.views or (not key.views and (key.name in _WITHOUT_ENGINE or not is_review_only))
    ]


def keys_in_force(written: Mapping[str, str]) -> dict[str, str]:
    """Return each action's key. An action whose default was given to another action has none."""
    by_name = {key.name: key for key in KEYS}
    changes = {}
    for name, text in written.items():
        if name not in by_name:
            raise SettingError(unknown("action", name, by_name))
        if not (pressed := key_named(text)):
            raise SettingError(
                f"The key for {name} cannot be {text!r}. Give one character, or a name such as f5 or ctrl+r."
            )
        changes[name] = pressed

    def clash(key: Key, other: Key) -> bool:
        share_a_view = not key.views or not other.views or bool(set(key.views) & set(other.views))
        return share_a_view and key is not other and changes.get(key.name, key.default) == changes[other.name]

    in_force: dict[str, str] = {}
    for key in KEYS:
        conflicts = [name for name in changes if clash(key, by_name[name])]
        if conflicts and key.name in changes:
            raise SettingError(f"{key.name} and {conflicts[0]} both have the key {changes[key.name]!r}. Change one.")
        if not conflicts:
            in_force[key.name] = changes.get(key.name, key.default)
    return in_force
