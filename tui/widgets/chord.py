"""The chord, its runners-up, and the chords before it."""

from __future__ import annotations

from .canvas import Canvas, Line, width_of


class ChordPanel(Canvas):
    def draws_from(self) -> object:
        return self.state.chord, len(self.state.chords), self.state.naming

    def draw(self, width: int, height: int) -> list[Line]:
        chord, gap = self.state.chord, [list[tuple[str, str]]()] * (height >= 10)
        say = self.state.naming.respelled
        if chord is None:
            lines: list[Line] = [*gap, [("no chord", "quiet")]]
        else:
            shares = [(chord.name, chord.confidence), *chord.runners_up][: max(3, height - 7)]
            lines = [*gap, [(f"{say(chord.name):<6} ", "accent"), (" ".join(map(say, chord.notes)), "plain")], *gap]
            lines += [
                _share(say(name), share, width, "accent" if name == chord.name else "deep") for name, share in shares
            ]
            lines += [*gap, [(f"key of {say(chord.key)}", "quiet")]] if chord.key else []
        lines += [[]] * height
        return [*lines[: height - 1], self._history(width)]

    def _history(self, width: int) -> Line:
        names = [self.state.naming.respelled(chord.name) for chord in list(self.state.chords)[-16:]]
        line: Line = [(f"{name}  ", "quiet") for name in names]
        if line and self.state.chord:
            line[-1] = (f"▸{names[-1]}", "accent")
        while width_of(line) > width:
            del line[0]
        return line


def _share(name: str, share: float, width: int, ink: str) -> Line:
    room = max(0, min(width - 15, 24))
    filled = round(share * room)
    return [(f"{name:<9} ", "plain"), (f"{share:4.0%} ", "quiet"), ("━" * filled, ink), ("─" * (room - filled), "line")]
