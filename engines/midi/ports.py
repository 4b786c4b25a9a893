"""Finds and opens MIDI output ports, through mido and python-rtmidi."""

from __future__ import annotations

import re
import sys
from typing import Any

from ..config.settings import MIDI_APIS, VIRTUAL_PORT, MidiSettings
from ..diagnostics.errors import TonewireError, describe, unknown
from ..diagnostics.stderr import hushed
from ..diagnostics.system import midi_remedy, pip_command

_USUAL_APIS = {"darwin": ("coremidi",), "win32": ("windows",)}.get(sys.platform, ("alsa", "jack"))


def _backend(api: str) -> Any:
    import mido

    try:
        return mido.Backend(f"mido.backends.rtmidi/{MIDI_APIS[api]}", load=True, use_environ=False)
    except ImportError as error:
        remedy = pip_command("--force-reinstall python-rtmidi")
        raise TonewireError(f"python-rtmidi cannot be loaded ({describe(error)}). Run: {remedy}") from error


def stable_port_name(name: str) -> str:
    """Return a port's name without the numbers that ALSA appends, which change from boot to boot."""
    return re.sub(r" \d+:\d+$", "", name)


def systems(api: str | None = None) -> dict[str, list[str]]:
    """Return the MIDI APIs that work, best first, each with the names of its output ports."""
    found = {}
    tried = [api] if api else _USUAL_APIS
    for name in tried:
        backend = _backend(name)
        try:
            with hushed():
                if name == "jack":  # with no server RtMidi lists no ports, and fails only on making one
                    backend.open_output("probe", client_name="probe").close()
                found[name] = backend.get_output_names()
        except Exception:  # RtMidi raises kinds of OSError, RuntimeError and ValueError alike
            continue
    if not found:
        raise TonewireError(f"There is no MIDI system (tried {' and '.join(tried)}). {midi_remedy()}")
    return found


def open_port(settings: MidiSettings) -> Any:
    """Open the named output port or, with no name, a new virtual one."""
    available = systems(settings.api)
    api = next(iter(available))
    wanted = settings.port or VIRTUAL_PORT
    if wanted == VIRTUAL_PORT and api != "windows":
        name = VIRTUAL_PORT
        options = {"client_name": VIRTUAL_PORT, "virtual": True}
    else:
        api, name = _find(wanted, available)
        options = {}
    try:
        with hushed():
            return _backend(api).open_output(name, **options)
    except Exception as error:
        raise TonewireError(
            f"Cannot open the MIDI port {name!r} ({describe(error)}). Close what is using it."
        ) from error


def _find(wanted: str, available: dict[str, list[str]]) -> tuple[str, str]:
    """Return the API and the full name of the one port that `wanted` matches."""
    ports = [(api, name) for api, names in available.items() for name in names]
    exact = [port for port in ports if stable_port_name(port[1]) == stable_port_name(wanted)]
    matches = exact[:1] or [port for port in ports if wanted.casefold() in port[1].casefold()]
    if len(matches) > 1:
        names = ", ".join(stable_port_name(name) for _, name in matches)
        raise TonewireError(f"Several MIDI ports match {wanted!r}. Name one of: {names}.")
    if not matches and wanted == VIRTUAL_PORT:
        raise TonewireError(midi_remedy())
    if not matches:
        missing = unknown("MIDI port", wanted, (stable_port_name(name) for _, name in ports))
        raise TonewireError(f"{missing} Leave out --midi-port to make a virtual one.")
    return matches[0]
