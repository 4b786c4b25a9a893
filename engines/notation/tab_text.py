"""Writes tablature as plain text, with bar lines, and its notes spaced by their rhythm."""

from __future__ import annotations

from collections.abc import Iterator

from ..rhythm.options import ScoreOptions
from ..rhythm.signatures import signatures_of
from ..theory.meters import EIGHTH
from .measures import first_tick, multi_bar_rests, silent_bars
from .plain_text import LINE_CHARACTERS, heading, meter_text, rest_text, section_heading
from .staves import WrittenChord
from .tablature import Tablature

_CHARACTERS_PER_TICK = 3 / EIGHTH
_UNPLAYABLE = "?"

Lines = list[str]  # one of marks, and then one for each string from the first


def tab_text(tablature: Tablature, options: ScoreOptions) -> str:
    """Return a heading, the systems, and a list of any notes that cannot be played."""
    paragraphs = [[*heading(tablature.score, tablature.score.key, options), tablature.set_up], *_systems(tablature)]
    if unplayable := tablature.unplayable:
        paragraphs.append([f"{_UNPLAYABLE} marks a note that cannot be played:", *unplayable])
    return "\n\n".join("\n".join(map(str.rstrip, lines)).strip("\n") for lines in paragraphs) + "\n"


def _systems(tablature: Tablature) -> list[Lines]:
    """Return as many bars side by side as fit on a line, after the strings' names and under the first one's number."""
    names = tablature.string_names[::-1]
    if names[0] == names[-1]:
        names[0] = names[0].lower()  # a guitar's high e
    width = max(map(len, names))
    systems: list[Lines] = []
    sections: dict[int, str] = {}  # by system
    for number, section, bar in _bars(tablature):
        if section:
            sections[len(systems)] = section
        if section or not systems or len(systems[-1][-1] + bar[-1]) > LINE_CHARACTERS:
            systems.append([str(number or ""), *(f"{name:<{width}}|" for name in names)])
        marks, *strings = systems[-1]
        marks = marks.ljust(len(strings[0]))
        systems[-1] = [line + more for line, more in zip([marks, *strings], bar, strict=True)]
    return [[sections[index], *system] if index in sections else system for index, system in enumerate(systems)]


def _bars(tablature: Tablature) -> Iterator[tuple[int, str, Lines]]:
    """Yield each bar or multi-bar rest, with its number and any new key or tempo."""
    score = tablature.score
    signatures, start = signatures_of(score), first_tick(score)
    moments: list[list[list[WrittenChord]]] = [[] for _ in range(score.bar_count)]
    for chords in tablature.moments:
        moments[signatures.bars.at(chords[0].start).number].append(chords)
    rests = multi_bar_rests(silent_bars(score), signatures.changed_bars)
    index = 0
    while index < score.bar_count:
        if index in rests:
            words = f"   {rest_text(rests[index])} "
            marks, *strings = _padded([words, *[""] * len(tablature.fretboard.tuning)], len(words))
        else:
            bar = signatures.bars.numbered(index)
            marks, *strings = _bar(tablature, moments[index], range(max(start, bar.start), bar.end))
        meter = meter_text(signatures, index).rstrip()
        lines = [(meter + marks).rstrip(), *(f"{'-' * len(meter)}{line}|" for line in strings)]
        yield index if start else index + 1, section_heading(signatures, index), lines
        index += rests.get(index, 1)


def _bar(tablature: Tablature, moments: list[list[WrittenChord]], ticks: range) -> Lines:
    starts = [*(chords[0].start for chords in moments), ticks.stop]
    lines = [""] * (1 + len(tablature.fretboard.tuning))
    width = 1 + round((starts[0] - ticks.start) * _CHARACTERS_PER_TICK)
    for chords, end in zip(moments, starts[1:], strict=True):
        cells = _cells(tablature, chords)
        lines = [line + cell for line, cell in zip(_padded(lines, width), cells, strict=True)]
        width += max(1 + max(map(len, cells)), round((end - chords[0].start) * _CHARACTERS_PER_TICK))
    return _padded(lines, width)


def _cells(tablature: Tablature, chords: list[WrittenChord]) -> Lines:
    """Return one moment's mark, and its fret on each string. A grace note's is in parentheses."""
    cells = ["tr" if any(chord.trill for chord in chords) else "", *[""] * len(tablature.fretboard.tuning)]
    for chord in chords:
        for note in chord.notes:
            if place := tablature.place(chord, note):
                cells[place.string] = str(place.fret) if chord.end > chord.start else f"({place.fret})"
            else:
                cells[0] = _UNPLAYABLE
    return cells


def _padded(lines: Lines, width: int) -> Lines:
    return [lines[0].ljust(width), *(line.ljust(width, "-") for line in lines[1:])]
