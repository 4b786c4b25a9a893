"""The plugin API. See docs/plugins.md."""

from ..engines.plugin import Detector, Filter, Option, Tone

__all__ = ["Detector", "Filter", "Option", "Tone"]
