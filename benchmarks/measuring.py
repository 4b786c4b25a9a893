"""What the benchmarks share."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import resample_poly

from tests.helpers.running import descendants
from tests.helpers.sounds import RATE


@contextmanager
def own_home() -> Iterator[Path]:
    """So that no config file has a say, and no server of the user's is touched."""
    with tempfile.TemporaryDirectory(prefix="tw") as folder:
        for name in [name for name in os.environ if name.startswith("XDG_")]:
            del os.environ[name]
        os.environ["HOME"] = folder
        yield Path(folder)


def recording(folder: Path, seconds: int) -> np.ndarray:
    """The first ten seconds of each clip in turn, at 48 kHz."""
    parts = []
    for path in sorted(path for path in folder.iterdir() if path.suffix in (".ogg", ".flac")):
        audio, rate = soundfile.read(path, dtype="float32")
        parts.append(resample_poly(audio[: 10 * rate], RATE, rate))
    return np.concatenate(parts)[: seconds * RATE]


def usage_of(pid: int) -> np.ndarray:
    """Processor seconds so far over all threads, and resident MB less the segment that JACK shares with all clients."""
    nanoseconds = sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir())
    status = Path(f"/proc/{pid}/status").read_text().split()
    return np.array(
        [nanoseconds / 1e9, sum(int(status[status.index(kind) + 1]) for kind in ("RssAnon:", "RssFile:")) / 1000]
    )


class Cost(NamedTuple):
    shares: np.ndarray  # of a core, for each process
    megabytes: np.ndarray

    def __str__(self) -> str:
        shares = " + ".join(f"{share:.1%}" for share in self.shares)
        return f"{shares} of a core, {' + '.join(f'{mb:.0f}' for mb in self.megabytes)} MB"


def cost(parents: int | list[int], seconds: float) -> Cost:
    """Of each process and then of each of its descendants, over so many seconds from now."""
    pids = [pid for parent in np.atleast_1d(parents).tolist() for pid in (parent, *descendants(parent))]
    before, started = np.array(list(map(usage_of, pids))), time.monotonic()
    time.sleep(seconds)
    after = np.array(list(map(usage_of, pids)))
    return Cost(shares=(after - before)[:, 0] / (time.monotonic() - started), megabytes=after[:, 1])


def run_cost(command: list[object]) -> tuple[float, float]:
    """Processor seconds, and the most MB resident."""
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert not status, command
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000
