"""The plugin API. See docs/reference/plugins.md."""

from ..engines.plugin_api.base import Detector, Filter, Format, Note, Output, Tone
from ..engines.plugin_api.option import Option

__all__ = ["Detector", "Filter", "Format", "Note", "Option", "Output", "Tone"]
