"""Every declared setting, by its key in the config file."""

from __future__ import annotations

from typing import get_args

from .declaration import Group, Setting, declared_in
from .midi_settings import MidiSettings
from .pedals import ControlSettings
from .preferences import Preferences
from .server_settings import AlertSettings, ServerSettings
from .settings import DeviceSettings, LineupSettings, Settings
from .take_settings import MetronomeSettings, OutputSettings, TakeSettings

_SECTIONS = (
    DeviceSettings,
    MidiSettings,
    ControlSettings,
    Settings,
    LineupSettings,
    OutputSettings,
    MetronomeSettings,
    TakeSettings,
    ServerSettings,
    AlertSettings,
    Preferences,
)
# In the order of --help and `tonewire config`.
SETTINGS: dict[str, Setting] = {
    setting.key: setting
    for group in get_args(Group)
    for section in _SECTIONS
    for setting in declared_in(section).values()
    if setting.group == group
}
