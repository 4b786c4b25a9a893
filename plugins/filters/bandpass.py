from __future__ import annotations

from .passes import Band


class Bandpass(Band):
    """Keeps one band."""

    kind = "bandpass"
