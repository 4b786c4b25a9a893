"""What goes on the page: a score's staves in measures, with its chord symbols, its tablature, or its chart."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

from ..config.settings import Settings
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..rhythm.signatures import Signatures, signatures_of
from ..theory.notes import SHARP_NAMES, fifths_of
from .chart import chart_bars
from .chord_shapes import Diagram
from .chord_symbols import ChordSymbol, chord_symbols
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
    name: str = ""  # of its part
    program: int | None = None  # the part's General MIDI sound, if not its instrument's
    lower_parts: list[Sheet] = field(default_factory=list)  # which have the same bars

    @property
    def parts(self) -> list[Sheet]:
        return [self, *self.lower_parts]

    @cached_property
    def signatures(self) -> Signatures:
        """The meters, tempos and keys, as they are written."""
        return signatures_of(self.score).transposed(self.transposition)

    @property
    def for_print(self) -> Sheet:
        """The sheet as it is engraved. A page is not played back, so a chord that is strummed again is a slash."""
        return replace(self._with_slashes(), lower_parts=[part.for_print for part in self.lower_parts])

    def _with_slashes(self) -> Sheet:
        if not self.tablature or not self.tablature.held_chords:
            return self
        repeated = repeated_strokes(self.tablature.score.notes, self.tablature.held_chords)
        staff = self.tablature.staff
        voices = [
            [_slash(each, staff.clefs[0], self.signatures) if each.start in repeated else each for each in voice]
            for voice in staff.voices
        ]
        return replace(self, staves=[measures(replace(staff, voices=voices), self.signatures, first_tick(self.score))])

    @property
    def multi_bar_rests(self) -> dict[int, int]:
        """How many bars each lasts, by the index of its first. A score of parts shows every bar."""
        if self.name:
            return {}
        with_symbols = {self.signatures.bars.at(tick).number for tick in self.symbols}
        bars = enumerate(zip(*self.staves, strict=True))
        is_empty = [index not in with_symbols and all(m.is_empty for m in bar) for index, bar in bars]
        return multi_bar_rests(is_empty, self.signatures.changed_bars)


def staff_sheet(score: Score, options: ScoreOptions, settings: Settings) -> Sheet:
    """Return the notes on one staff or a grand staff, transposed for the instrument that they are written for."""
    transposition = options.transposition
    signatures = signatures_of(score).transposed(transposition)
    staves = lay_out(
        score.notes,
        signatures,
        score.bar_count,
        instrument=settings.instrument,
        poly=settings.poly,
        transposition=transposition,
    )
    return Sheet(
        score=score,
        staves=[measures(staff, signatures, first_tick(score)) for staff in staves],
        instrument="piano" if len(staves) > 1 else settings.instrument,
        transposition=transposition,
        symbols=chord_symbols(score, transposition) if options.chords else {},
    )


def tablature_sheet(tablature: Tablature, options: ScoreOptions) -> Sheet:
    """Return a staff at concert pitch, over tablature."""
    score = tablature.score
    staff = measures(tablature.staff, signatures_of(score), first_tick(score))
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
    signatures = signatures_of(score).transposed(transposition)
    bars = chart_bars(score, chord_symbols(score, transposition))
    staff = []
    symbols: dict[int, ChordSymbol] = {}
    for bar in bars:
        ticks = bar.slashes
        if bar.rest_bars:
            length = ticks.stop - ticks.start
            values = [NoteValue(WrittenChord(ticks.start, ticks.stop, []), ticks.start, length, length)]
        else:
            slashes = (_slash(WrittenChord(tick, tick + ticks.step, []), "treble", signatures) for tick in ticks)
            values = [NoteValue(slash, slash.start, ticks.step, ticks.step, stem="none") for slash in slashes]
        staff.append(Measure("treble", [values]))
        symbols |= bar.shown_symbols
    return Sheet(
        score=score,
        staves=[staff],
        instrument=settings.instrument,
        transposition=transposition,
        symbols=symbols,
        caption=f"Key: {signatures.keys[0].name}",
        line_starts={index for index, bar in enumerate(bars) if bar.begins_line},
    )


def strum_sheet(chart: StrumChart) -> Sheet:
    """Return a chart with a slash for each stroke, and with its chords' diagrams."""
    score, signatures = chart.score, signatures_of(chart.score)
    bars = chart_bars(score, chart.symbols, strummed=True)
    strokes = [WrittenChord(note.start, note.end, [], staccato=note.staccato) for note in score.notes]
    staff = Staff([[_slash(stroke, "treble", signatures) for stroke in strokes]], ["treble"] * score.bar_count)
    return Sheet(
        score=score,
        staves=[measures(staff, signatures, bars[0].slashes.start)],
        instrument=chart.instrument,
        symbols={tick: symbol for bar in bars for tick, symbol in bar.shown_symbols.items()},
        diagrams=chart.diagrams,
        caption=f"Key: {score.key.name}. {chart.set_up}",
        line_starts={index for index, bar in enumerate(bars) if bar.begins_line},
    )


def _slash(chord: WrittenChord, clef: str, signatures: Signatures) -> WrittenChord:
    """Return a slash on the middle line. It is the key's own note, or an editor would give it an accidental."""
    natural = fifths_of(SHARP_NAMES[MIDDLE_LINES[clef] % 12])
    alter = -((natural - signatures.key_at(chord.start).fifths + 1) // _FIFTHS_PER_SHARP)
    spelling = natural + _FIFTHS_PER_SHARP * alter
    return replace(chord, notes=[MIDDLE_LINES[clef] + alter], spellings=[spelling], is_slash=True)
