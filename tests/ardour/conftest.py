"""`make test-ardour` runs these, with a headless Ardour on the tests' JACK server."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from helpers.rig import ENV
from helpers.sounds import RATE

_PROGRAMS = [f"ardour{version}-lua" for version in (9, 8, 7)]
_TIMEOUT_SECONDS = 120


class Ardour:
    def __init__(self, process, folder):
        self.folder = folder
        self._process = process

    def run(self, lua):
        """Run a line of Lua to its end. It may call the functions of agent.lua."""
        print(lua, file=self._process.stdin, flush=True)
        while (line := self._process.stdout.readline()) != "DONE\n":
            assert line, f"Ardour ended during {lua}"
            print(line, end="")  # which pytest shows on a failure

    def take(self):
        """Return the path of the MIDI file that has been recorded."""
        (path,) = self.folder.rglob("*.mid")
        return path

    def open_session(self):
        self.run(f'open_session("{self.folder}", {RATE})')


@pytest.fixture
def ardour(rig, home):
    """An Ardour with a new session, which has no tracks."""
    program = next(filter(shutil.which, _PROGRAMS))
    command = ["timeout", "--signal=KILL", str(_TIMEOUT_SECONDS), program, Path(__file__).with_name("agent.lua")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=os.environ | ENV, text=True, errors="replace", **pipes) as process:
        ardour = Ardour(process, home / "song")
        ardour.open_session()
        yield ardour
        process.communicate()
