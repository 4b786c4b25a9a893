"""The plugin API. See docs/plugins.md."""

from ..engines.plugin_api.base import Detector, Filter, Option, Tone

__all__ = ["Detector", "Filter", "Option", "Tone"]
