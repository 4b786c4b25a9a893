from __future__ import annotations

from .passes import Band


class Bandstop(Band):
    """Takes out one band."""

    kind = "bandstop"
