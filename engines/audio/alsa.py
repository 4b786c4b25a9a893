"""What sounddevice does not offer of ALSA: the devices that are busy, and a buffer of many short periods."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

_PROC = Path("/proc")
_CARD = re.compile(r"^ *(\d+) \[.*?\]: .*? - (.*)$", re.MULTILINE)  # 1 [USB    ]: USB-Audio - Scarlett 2i2 USB
_FIELD = re.compile(r"^(\w+)\s*:\s*(.*)$", re.MULTILINE)
_SERVERS = ("pipewire", "pulseaudio", "jackd", "jackdbus")
_USUAL_PERIODS = 4  # PortAudio's own
_MANY_PERIODS = 32


@dataclass(frozen=True)
class BusyDevice:
    name: str  # as PortAudio would list it
    program: str | None  # that has it open, if that can be seen
    process_id: str | None

    @property
    def full_name(self) -> str:
        return f"{self.name} (ALSA)"

    def problem(self, kind: str) -> str:
        """Return the message for the user. `kind` is "input" or "output"."""
        busy = f"The {kind} {self.name!r} is busy"
        if not self.program:
            return f"{busy}: another program is using it. Close that, or pick another from `tonewire devices`."
        cause = f"{busy}: {self.program} (process {self.process_id}) is using it."
        if self.program in _SERVERS:
            return f"{cause} Share it through that sound server, by its name in `tonewire devices` or as the default."
        return f"{cause} Close that program, or pick another from `tonewire devices`."


def busy_devices(kind: str) -> list[BusyDevice]:
    """Return the devices of one `kind`, "input" or "output", that have no subdevice free. PortAudio omits those."""
    found = []
    for card, card_name in _CARD.findall(_read(_PROC / "asound" / "cards")):
        for folder in sorted(_PROC.glob(f"asound/card{card}/pcm*{'c' if kind == 'input' else 'p'}")):
            info = _fields(folder / "info")
            if info.get("subdevices_avail") != "0":
                continue
            name = f"{card_name}: {_without_card_name(info['name'], card_name)} (hw:{card},{info['device']})"
            thread_id = _fields(folder / "sub0" / "status").get("owner_pid")
            process_id = _fields(_PROC / f"{thread_id}" / "status").get("Tgid")
            found.append(BusyDevice(name, _fields(_PROC / f"{process_id}" / "status").get("Name"), process_id))
    return found


@contextmanager
def many_periods() -> Iterator[None]:
    """Have a stream that is opened in the block divide its buffer finely, so that a long one has short periods."""
    library = ctypes.CDLL("libportaudio.so.2")
    library.PaAlsa_SetNumPeriods(_MANY_PERIODS)
    try:
        yield
    finally:
        library.PaAlsa_SetNumPeriods(_USUAL_PERIODS)


def _without_card_name(device_name: str, card_name: str) -> str:
    """Drop the first words of a device's name for as long as they are in its card's, in order, as PortAudio does."""
    words = device_name.split()
    for word in card_name.split():
        if words[:1] == [word]:
            del words[0]
    return re.sub(r"^[-:] ", "", " ".join(words)) or "-"


def _fields(path: Path) -> dict[str, str]:
    return dict(_FIELD.findall(_read(path)))


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""
