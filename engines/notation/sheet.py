"""What goes on the page: a score's staves in measures, with its chord symbols, its tablature, or its chart."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..config.settings import Settings
from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..theory.keys import Key
from ..theory.notes import fifths_of
from .chart import chart_bars
from .chord_symbols import ChordSymbol, chord_symbols, written_key
from .measures import Measure, NoteValue, first_tick, measures, multi_bar_rests
from .staves import WrittenChord, lay_out
from .tablature import Tablature

_B4 = 71
_MOST_SHARPS_WITHOUT_B = 6
_FIFTHS_PER_SHARP = 7


@dataclass(frozen=True, kw_only=True)
class Sheet:
    score: Score
    staves: list[list[Measure]]  # from the top, without the tablature's
    instrument: str | None
    transposition: int = 0  # how many semitones above their sound the notes are written
    symbols: dict[int, ChordSymbol] = field(default_factory=dict)  # by tick
    tablature: Tablature | None = None
    caption: str = ""  # words for the top of the page
    line_starts: set[int] = field(default_factory=set)  # the bars that must begin a line, by index

    @property
    def key(self) -> Key:
        """The key as it is written."""
        return written_key(self.score, self.transposition)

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
        staves=[measures(staff, key, score.meter, first_tick(score)) for staff in staves],
        instrument="piano" if len(staves) > 1 else settings.instrument,
        transposition=transposition,
        symbols=chord_symbols(score, transposition) if options.chords else {},
    )


def tablature_sheet(tablature: Tablature, options: ScoreOptions) -> Sheet:
    """Return a staff at concert pitch, over tablature."""
    score = tablature.score
    return Sheet(
        score=score,
        staves=[measures(tablature.staff, score.key, score.meter, first_tick(score))],
        instrument=tablature.instrument,
        symbols=chord_symbols(score, 0) if options.chords else {},
        tablature=tablature,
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
            values = [_slash(tick, ticks.step, key) for tick in ticks]
        staff.append(Measure("treble", [values]))
        symbols |= {tick: each for tick, each in bar.symbols.items() if not (bar.is_repeat and tick == ticks.start)}
    return Sheet(
        score=score,
        staves=[staff],
        instrument=settings.instrument,
        transposition=transposition,
        symbols=symbols,
        caption=f"Key: {key.name}",
        line_starts={index for index, bar in enumerate(bars) if bar.begins_line},
    )


def _slash(start: int, length: int, key: Key) -> NoteValue:
    """Return a slash on the middle line. It is the key's own B, or an editor would give it an accidental."""
    alter = (key.fifths > _MOST_SHARPS_WITHOUT_B) - (key.fifths < 0)
    chord = WrittenChord(start, start + length, [_B4 + alter], [fifths_of("B") + _FIFTHS_PER_SHARP * alter])
    return NoteValue(chord, start, length, length, is_slash=True)
