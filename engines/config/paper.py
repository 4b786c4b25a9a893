"""Paper sizes, and the one that the user's locale implies."""

from __future__ import annotations

import locale
import os
import re
import sys

PAPER_SIZES_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}  # width and height
# The territories for which the Unicode CLDR gives US Letter.
_LETTER_TERRITORIES = {"BZ", "CA", "CL", "CO", "CR", "GT", "MX", "NI", "PA", "PH", "PR", "SV", "US", "VE"}
_LOCALE_VARIABLES = ("LC_ALL", "LC_PAPER", "LANG")  # the first that is set decides


def locale_paper() -> str:
    """Return the key of `PAPER_SIZES_MM` that is usual in the locale's territory."""
    name = next(filter(None, map(os.environ.get, _LOCALE_VARIABLES)), None) or _system_locale()
    territory = re.search(r"[_-]([A-Z]{2})\b", name)
    return "letter" if territory and territory[1] in _LETTER_TERRITORIES else "a4"


def _system_locale() -> str:
    """Return the locale's name on Windows, which does not put it in the environment."""
    if sys.platform == "win32":
        import ctypes

        return locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultLCID(), "")
    return ""
