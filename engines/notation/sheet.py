"""What goes on the page: a score's staves in measures, with its chord symbols, its tablature, or its chart."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..config.settings import Settings
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..theory.keys import Key
from ..theory.notes import SHARP_NAMES, fifths_of
from .chart import chart_bars
from .chord_shapes import Diagram
from .chord_symbols import ChordSymbol, chord_symbols, written_key
from .measures import Measure, NoteValue, first_tick, measures, multi_bar_rests
from .staves import MIDDLE_LINES, Staff, WrittenChord, lay_out
from .strum_chart import StrumChart
from .strums import repeated_strokes
from .tablature import Tablature

_FIFTHS_PER_SHARP = 7


@dataclass(frozen=True, kw_only=True)
class Sheet:
    score: Score
    staves: list[list[Measure]]  # from the top, without the tablature's
    instrument: str | None
    transposition: int = 0  # how many semitones above their sound the notes are written
    symbols: dict[int, ChordSymbol] = field(default_factory=dict)  # by tick
    diagrams: dict[ChordSymbol, Diagram] = field(default_factory=dict)
    tablature: Tablature | None = None
    tab_staff: list[Measure] = field(default_factory=list)  # the tablature's bars
    caption: str = ""  # words for the top of the page
    line_starts: set[int] = field(default_factory=set)  # the bars that must begin a line, by index

    @property
    def key(self) -> Key:
        """The key as it is written."""
        return written_key(self.score, self.transposition)

    @property
    def for_print(self) -> Sheet:
        """The sheet as it is engraved. A page is not played back, so a chord that is strummed again is a slash."""
        if not self.tablature or not self.tablature.held_chords:
            return self
        repeated = repeated_strokes(self.tablature.score.notes, self.tablature.held_chords)
        staff = self.tablature.staff
        voices = [
            [_slash(each, staff.clefs[0], self.key) if each.start in repeated else each for each in voice]
            for voice in staff.voices
        ]
        return replace(self, staves=[_measures(replace(staff, voices=voices), self.score, self.key)])

    @property
    def multi_bar_rests(self) -> dict[int, int]:
        """How many bars each lasts, by the index of its first."""
        with_symbols = {tick // self.score.meter.bar for tick in self.symbols}
        bars = enumerate(zip(*self.staves, strict=True))
        return multi_bar_rests([index not in with_symbols and all(m.is_empty for m in bar) for index, bar in bars])


def staff_sheet(score: Score, options: ScoreOptions, settings: Settings) -> Sheet:
    """Return the notes on one staff or a grand staff, transposed for the instrument that they are written for."""
    transposition = options.transposition
    key = written_key(score, transposition)
    staves = lay_out(
        score.notes,
        key,
        score.meter.bar,
        score.bar_count,
        instrument=settings.instrument,
        poly=settings.poly,
        transposition=transposition,
    )
    return Sheet(
        score=score,
        staves=[_measures(staff, score, key) for staff in staves],
        instrument="piano" if len(staves) > 1 else settings.instrument,
        transposition=transposition,
        symbols=chord_symbols(score, transposition) if options.chords else {},
    )


def tablature_sheet(tablature: Tablature, options: ScoreOptions) -> Sheet:
    """Return a staff at concert pitch, over tablature."""
    score = tablature.score
    staff = _measures(tablature.staff, score, score.key)
    return Sheet(
        score=score,
        staves=[staff],
        instrument=tablature.instrument,
        symbols=chord_symbols(score, 0) if options.chords else {},
        tablature=tablature,
        tab_staff=staff,
        caption=tablature.set_up,
    )


def chart_sheet(score: Score, options: ScoreOptions, settings: Settings) -> Sheet:
    """Return a staff of slashes, with each chord named where it changes and at the start of each line."""
    transposition = options.transposition
    key = written_key(score, transposition)
    bars = chart_bars(score, chord_symbols(score, transposition))
    staff = []
    symbols: dict[int, ChordSymbol] = {}
    for bar in bars:
        ticks = bar.slashes
        if bar.rest_bars:
            length = ticks.stop - ticks.start
            values = [NoteValue(WrittenChord(ticks.start, ticks.stop, []), ticks.start, length, length)]
        else:
            slashes = (_slash(WrittenChord(tick, tick + ticks.step, []), "treble", key) for tick in ticks)
            values = [NoteValue(slash, slash.start, ticks.step, ticks.step, stem="none") for slash in slashes]
        staff.append(Measure("treble", [values]))
        symbols |= bar.shown_symbols
    return Sheet(
        score=score,
        staves=[staff],
        instrument=settings.instrument,
        transposition=transposition,
        symbols=symbols,
        caption=f"Key: {key.name}",
        line_starts={index for index, bar in enumerate(bars) if bar.begins_line},
    )


def strum_sheet(chart: StrumChart) -> Sheet:
    """Return a chart with a slash for each stroke, and with its chords' diagrams."""
    score = chart.score
    bars = chart_bars(score, chart.symbols, strummed=True)
    strokes = [WrittenChord(note.start, note.end, [], staccato=note.staccato) for note in score.notes]
    staff = Staff([[_slash(stroke, "treble", score.key) for stroke in strokes]], ["treble"] * score.bar_count)
    return Sheet(
        score=score,
        staves=[measures(staff, score.key, score.meter, bars[0].slashes.start)],
        instrument=chart.instrument,
        symbols={tick: symbol for bar in bars for tick, symbol in bar.shown_symbols.items()},
        diagrams=chart.diagrams,
        caption=f"Key: {score.key.name}. {chart.set_up}",
        line_starts={index for index, bar in enumerate(bars) if bar.begins_line},
    )


def _measures(staff: Staff, score: Score, key: Key) -> list[Measure]:
    return measures(staff, key, score.meter, first_tick(score))


def _slash(chord: WrittenChord, clef: str, key: Key) -> WrittenChord:
    """Return a slash on the middle line. It is the key's own note, or an editor would give it an accidental."""
    natural = fifths_of(SHARP_NAMES[MIDDLE_LINES[clef] % 12])
    alter = -((natural - key.fifths + 1) // _FIFTHS_PER_SHARP)
    spelling = natural + _FIFTHS_PER_SHARP * alter
    return replace(chord, notes=[MIDDLE_LINES[clef] + alter], spellings=[spelling], is_slash=True)
