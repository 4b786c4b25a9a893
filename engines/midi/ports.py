"""Finds and opens MIDI output ports."""

from __future__ import annotations

from contextlib import ExitStack, closing

from ..config.midi_settings import VIRTUAL_PORT, MidiSettings
from ..diagnostics.errors import TonewireError, describe, unknown
from ..diagnostics.stderr import hushed
from ..diagnostics.system import HAS_VIRTUAL_PORTS, midi_remedy
from .client import new_client
from .output_port import OutputPort
from .port_names import USUAL_APIS, ListedPort, matching_ports, stable_port_name

__all__ = ["open_port", "stable_port_name", "systems"]

_CLIENT = f"{VIRTUAL_PORT}-out"  # of a connection to a named port, which is not to be taken for the virtual port


def systems(api: str | None = None) -> dict[str, list[str]]:
    """Return the MIDI APIs that work, best first, each with the names of its output ports."""
    found = {}
    tried = [api] if api else USUAL_APIS
    for name in tried:
        try:
            with hushed(), closing(new_client(name, "probe")) as client:
                found[name] = client.destinations()
        except TonewireError:
            raise
        except Exception:
            continue
    if not found:
        raise TonewireError(f"There is no MIDI system (tried {' and '.join(tried)}). {midi_remedy()}")
    return found


def open_port(settings: MidiSettings, own_name: str | None = None) -> OutputPort:
    """Open the named output port or, with no name or with `own_name`, a new virtual one."""
    available = systems(settings.api)
    api = next(iter(available))
    wanted = settings.port or VIRTUAL_PORT
    target = None
    is_own = wanted in (VIRTUAL_PORT, own_name)
    if not is_own or api == "windows":
        api, target = _find(wanted, available, is_own=is_own)
    try:
        with hushed():
            return _open(api, target, wanted)
    except Exception as error:
        raise TonewireError(
            f"Cannot open the MIDI port {target or wanted!r} ({describe(error)}). Close what is using it."
        ) from error


def _open(api: str, target: str | None, wanted: str) -> OutputPort:
    with ExitStack() as on_failure:
        client = new_client(api, _CLIENT if target else wanted)
        on_failure.callback(client.close)
        port = OutputPort(api, client, target=target, wanted=wanted)
        on_failure.pop_all()
        return port


def _find(wanted: str, available: dict[str, list[str]], *, is_own: bool) -> ListedPort:
    """Return the one port that `wanted` matches."""
    ports = [(api, name) for api, names in available.items() for name in names]
    matches = matching_ports(wanted, ports)
    if len(matches) > 1:
        names = ", ".join(stable_port_name(name, api) for api, name in matches)
        raise TonewireError(f"Several MIDI ports match {wanted!r}. Name one of: {names}.")
    if not matches and is_own:
        raise TonewireError(midi_remedy() if wanted == VIRTUAL_PORT else f"{wanted!r} is missing. {midi_remedy()}")
    if not matches:
        missing = unknown("MIDI port", wanted, (stable_port_name(name, api) for api, name in ports))
        remedy = "Leave out --midi-port to make a virtual one." if HAS_VIRTUAL_PORTS else midi_remedy()
        raise TonewireError(f"{missing} {remedy}")
    return matches[0]
