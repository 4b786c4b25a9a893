"""Which source the user asked for, as plain data that can be handed to another process."""

from __future__ import annotations

import os
import stat
from dataclasses import dataclass

from ..diagnostics.errors import SettingError, check_range
from .settings import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS


@dataclass(frozen=True, kw_only=True)
class SourceSpec:
    """A file or pipe, a device, or the demo. With none of them, it is the default input."""

    path: str | None = None  # "-" is standard input
    device: str | None = None
    demo: bool = False
    rate: int | None = None
    sample_format: str | None = None
    channels: int | None = None

    def __post_init__(self) -> None:
        if [self.path is not None, self.device is not None, bool(self.demo)].count(True) > 1:
            raise SettingError("More than one source was given. Give a file, --device or --demo.")
        if "\0" in (self.path or ""):
            raise SettingError("A file's name cannot hold a null character. Check the name.")
        if self.rate is not None:
            check_range("The rate", self.rate, LOWEST_RATE, HIGHEST_RATE, "Hz")
            if self.demo or self.path not in (None, "-"):
                raise SettingError("A file or the demo has its own rate. Leave the rate out.")
        if self.channels is not None:
            check_range("The number of channels", self.channels, 1, MAX_CHANNELS)
        if (self.sample_format or self.channels) and not (self.path == "-" and self.rate):
            raise SettingError("--format and --channels describe raw samples. Give - as the source, and --rate.")

    @property
    def is_device(self) -> bool:
        return self.path is None and not self.demo

    @property
    def is_pipe(self) -> bool:
        return self.path == "-" or bool(
            self.path and os.path.exists(self.path) and stat.S_ISFIFO(os.stat(self.path).st_mode)
        )
