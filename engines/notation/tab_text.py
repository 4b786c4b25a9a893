"""Writes tablature as plain text, with bar lines, and its notes spaced by their rhythm."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from ..rhythm.options import ScoreOptions
from ..rhythm.signatures import signatures_of
from ..theory.meters import EIGHTH
from .measures import first_tick, multi_bar_rests, silent_bars
from .plain_text import LINE_CHARACTERS, heading, meter_text, rest_text, section_heading
from .staves import WrittenChord
from .tab_marks import Link, Marks
from .tablature import Tablature

_CHARACTERS_PER_TICK = 3 / EIGHTH
_UNPLAYABLE = "?"
_LINK_SIGNS = {Link.HAMMER_ON: "h", Link.PULL_OFF: "p", Link.SLIDE_UP: "/", Link.SLIDE_DOWN: "\\"}
_BEND, _PRE_BEND, _RELEASE, _VIBRATO = "b", "pb", "r", "~"
_MEANINGS = {sign: link.value for link, sign in _LINK_SIGNS.items()} | {
    _BEND: "bend up to that fret's pitch", _PRE_BEND: "pre-bend", _RELEASE: "release", _VIBRATO: "vibrato",
}  # fmt: skip

Lines = list[str]  # one of marks, and then one for each string from the first


def tab_text(tablature: Tablature, options: ScoreOptions) -> str:
    """Return a heading, the systems, what their marks mean, and a list of any notes that cannot be played."""
    paragraphs = [[*heading(tablature.score, tablature.score.key, options), tablature.set_up], *_systems(tablature)]
    if legend := _legend(tablature):
        paragraphs.append(legend)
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
        lead_ins, cells = _cells(tablature, chords)
        rows = zip(_padded(lines, width), lead_ins, cells, strict=True)
        lines = [line[: len(line) - len(lead_in)] + lead_in + cell for line, lead_in, cell in rows]
        width += max(1 + max(map(len, cells)), round((end - chords[0].start) * _CHARACTERS_PER_TICK))
    return _padded(lines, width)


def _cells(tablature: Tablature, chords: list[WrittenChord]) -> tuple[Lines, Lines]:
    """Return any sign that takes the place of the dash before a moment, and the moment's mark and frets.

    A grace note's fret is in parentheses.
    """
    cells = ["tr" if any(chord.trill for chord in chords) else "", *[""] * len(tablature.fretboard.tuning)]
    lead_ins = [""] * len(cells)
    for chord in chords:
        for note in chord.notes:
            if place := tablature.place(chord, note):
                marks = tablature.marks(chord, note)
                after = "".join(sign + ("" if step is None else str(place.fret + step)) for sign, step in _signs(marks))
                cells[place.string] = f"{place.fret}{after}" if chord.end > chord.start else f"({place.fret}{after})"
                lead_ins[place.string] = _lead_in(marks)
            else:
                cells[0] = _UNPLAYABLE
    return lead_ins, cells


def _lead_in(marks: Marks) -> str:
    link = marks.arrival or (Link.SLIDE_UP if marks.technique.slide_in else None)
    return _LINK_SIGNS[link] if link else ""


def _signs(marks: Marks) -> Iterator[tuple[str, int | None]]:
    """Yield the signs that follow a fret, each with the semitones above it that it goes to, if it names any."""
    technique = marks.technique
    if technique.bend and technique.bend[0]:
        yield _PRE_BEND, technique.bend[0]
    yield from ((_BEND if step > before else _RELEASE, step) for before, step in pairwise(technique.bend))
    if technique.vibrato:
        yield _VIBRATO, None
    if technique.slide_out:
        yield _LINK_SIGNS[Link.SLIDE_UP if technique.slide_out > 0 else Link.SLIDE_DOWN], None


def _legend(tablature: Tablature) -> list[str]:
    used = {sign for marks in tablature.all_marks for sign in (_lead_in(marks), *dict(_signs(marks)))}
    return [f"{sign:<2} {meaning}" for sign, meaning in _MEANINGS.items() if sign in used]


def _padded(lines: Lines, width: int) -> Lines:
    return [lines[0].ljust(width), *(line.ljust(width, "-") for line in lines[1:])]
