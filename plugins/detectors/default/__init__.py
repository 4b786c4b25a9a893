"""The default detector: the note `networks`, the `decoding` of their outputs, and the work on a whole `recording`."""

from .detector import Default

__all__ = ["Default"]
