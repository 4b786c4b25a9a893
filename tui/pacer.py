"""Decides when a frame may be drawn, so that a slow terminal gets fewer frames and never late ones."""

from __future__ import annotations

import time
from collections import deque

from textual.driver import Driver

USUAL_BYTES, LOW_BYTES, IDLE_BYTES = 94_000, 13_000, 600  # a second
_SAVINGS_SECONDS = 0.5
_WHERE_IS_THE_CURSOR = "\x1b[6n"
_ASK_SECONDS, _LATE_SECONDS, _GIVE_UP_SECONDS = 0.3, 0.5, 5.0


class Pacer:
    """A link such as ssh hides megabytes of delay, so the terminal is now and then asked a question.

    Its answer comes once it has drawn all that went before.
    """

    def __init__(self, driver: Driver) -> None:
        self._driver, self._write = driver, driver.write
        driver.write = self._count  # type: ignore[method-assign]
        self._balance, self._now = 0.0, time.monotonic()
        self._asked: deque[float] = deque(maxlen=100)
        self._asked_at, self._answers = 0.0, False

    @property
    def awaits_answer(self) -> bool:
        return self._answers and bool(self._asked)

    def may_draw(self, bytes_a_second: int) -> bool:
        before, self._now = self._now, time.monotonic()
        most = _SAVINGS_SECONDS * bytes_a_second
        self._balance = min(self._balance + (self._now - before) * bytes_a_second, most)
        while self._asked and self._now - self._asked[0] > _GIVE_UP_SECONDS:
            self._asked.popleft()
        unwritten = getattr(getattr(self._driver, "_writer_thread", None), "_queue", None)
        late = self.awaits_answer and self._now - self._asked[0] > _LATE_SECONDS
        return self._balance >= 0 and not late and not (unwritten and unwritten.qsize())

    def forgive(self) -> None:
        """What the user does is shown at once."""
        self._balance = max(self._balance, 0)

    def ask(self) -> None:
        if self._now - self._asked_at > _ASK_SECONDS and (self._answers or not self._asked_at):
            self._asked_at = self._now
            self._asked.append(self._now)
            self._write(_WHERE_IS_THE_CURSOR)

    def hear_answer(self) -> None:
        self._answers = True
        if self._asked:
            self._asked.popleft()

    def _count(self, data: str) -> None:
        self._balance = max(self._balance - len(data.encode(errors="replace")), -USUAL_BYTES / 10)
        self._write(data)
