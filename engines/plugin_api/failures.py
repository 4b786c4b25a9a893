"""Says how a plugin failed: in which file and line, and where the traceback is."""

from __future__ import annotations

import sys
from traceback import walk_tb

from ..diagnostics.error_log import log_traceback
from ..diagnostics.errors import describe
from .base import KINDS, PluginError

NOTHING_WRITTEN = ". Nothing was written"  # offline, since a result without the plugin would pass for good
_BUILT_IN_MODULES = tuple(f"tonewire.plugins.{kind}s." for kind in KINDS.values())
_CALLING_PACKAGES = {"tonewire", "numpy", *sys.stdlib_module_names}  # whose frames may come before a plugin's


def failure_warning(kind: str, spec: str, error: BaseException, consequence: str = ", and is set aside") -> str:
    """Return one line on how a plugin of this `kind`, such as "filter", failed. Log its traceback, if any."""
    fault = error if isinstance(error, PluginError) else PluginError(f"raised {describe(error)}")
    raised = error.__cause__ if fault is error else error
    subject = f"The {kind} {spec.partition(':')[0]!r} {fault}"
    if raised is None:
        return f"{subject}{consequence}. {fault.remedy}."
    package, place = _origin(raised)
    remedy = "This is a bug in tonewire. Please report it" if package == "tonewire" else fault.remedy
    return f"{subject}{place}{consequence}. {remedy}. {log_traceback(raised)}"


def _origin(error: BaseException) -> tuple[str | None, str]:
    """Return the plugin's package, and the words for the last line of it that ran, though a library raised."""
    package, place = None, ""
    for frame, line in walk_tb(error.__traceback__):
        module = str(frame.f_globals.get("__name__"))
        top_level = module.partition(".")[0]
        if package is None and (module.startswith(_BUILT_IN_MODULES) or top_level not in _CALLING_PACKAGES):
            package = top_level
        if top_level == package:
            place = f" at {frame.f_code.co_filename}, line {line}"
    if isinstance(error, SyntaxError) and error.filename:  # such a file never ran
        place = f" at {error.filename}, line {error.lineno}"
    return package, place
