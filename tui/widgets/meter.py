"""A level as a number and as a bar."""

from __future__ import annotations

from .canvas import Line, signed

SILENT_DB = -99.5  # shown as −∞
_RANGE_DB = 70
_HOT_DB = -6


def level_text(level_db: float) -> str:
    return f"{signed(level_db) if level_db > SILENT_DB else '−∞':>3}"


def meter(level_db: float, cells: int, style: str = "bright") -> Line:
    lit = min(max(round(cells * (1 + level_db / _RANGE_DB)), 0), cells)
    return [("▮" * lit, style), ("▯" * (cells - lit), "line")]


def peak_meter(peak_db: float, cells: int) -> Line:
    """Return the bar and the reading of a peak in whole dB, which at 0 is taken to clip."""
    if peak_db >= 0:
        return [*meter(0, cells, "bad"), (" CLIP", "bad")]
    return [*meter(peak_db, cells, "wary" if peak_db > _HOT_DB else "bright"), (f"  {level_text(peak_db)}", "plain")]
