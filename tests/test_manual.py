"""The manual is current: its generated pages, its links, and the commands that it shows a newcomer."""

import re
import runpy
import shlex
import tomllib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile

from helpers.running import ROOT, Terminal, run
from helpers.sounds import RATE, tune
from tonewire.cli.main import commands

DOCS = ROOT / "docs"
GUIDES = [ROOT / "README.md", DOCS / "start.md", *sorted((DOCS / "guide").glob("*.md"))]
SHOWN = sorted(
    {
        shlex.join(shlex.split(line, comments=True))
        for page in GUIDES
        for line in re.findall(r"^    tonewire\b(.*)$", page.read_text(), re.MULTILINE)
    }
)
SETUP = "[presets.lead]\nbend = true\n"
SOUND_SUFFIXES = (".wav", ".mp3", ".m4a", ".mp4")
# These need a room, another machine or another package, so they are only parsed.
NEEDS_MORE = re.compile(r"--ssh|measure .*--(device|recording)|boost|swiftf0")


def test_the_generated_pages_are_current():
    for name, make in runpy.run_path(DOCS / "make_reference.py")["PAGES"].items():
        assert (DOCS / "reference" / name).read_text() == make(), "Run python -m docs.make_reference"


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_example_of_a_config_is_toml():
    broken = []
    for page in [ROOT / "README.md", *DOCS.rglob("*.md")]:
        text = page.read_text()
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
        assert all(map(tomllib.loads, re.findall(r"```toml\n(.*?)```", text, re.DOTALL)))
    assert not broken, "\n".join(broken)


def make_inputs(words):
    """Make each sound file that a command reads. They are WAV under any name."""
    for before, word in pairwise(["", *words]):
        for name in re.findall(r"[\w-]+\.\w+", word):
            if name.endswith(SOUND_SUFFIXES) and before != "-o":
                silence = np.zeros(70 * RATE if "--from" in words else 0)
                sound = np.concatenate([silence, tune([57, 60, 64, 69] * 3, 0.3)])
                soundfile.write(name, np.stack([sound] * (1 + ("--part" in words)), axis=1), RATE, format="WAV")


@pytest.mark.parametrize("line", SHOWN)
def test_a_command_that_is_shown_works(line, config, serve, wav, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config(SETUP)
    words = shlex.split(re.sub(r"--device \S+", "", line) if not NEEDS_MORE.search(line) else line)
    name, *arguments = words if words and words[0] in commands.commands else ["app", *words]
    make_inputs(arguments)
    band = [] if "--demo" in arguments else [wav(np.stack([tune([57] * 40, 0.3)] * 2, axis=1), "band.wav")]
    if name in ("attach", "set", "status") and not NEEDS_MORE.search(line):
        serve(*band, "--no-midi", "--part", "guitar")
    if NEEDS_MORE.search(line):
        assert commands.commands[name].make_context(name, arguments)
    elif name == "serve":
        assert serve(*band, *arguments).facts()
    elif name in ("app", "review", "attach"):
        with Terminal(*words, *band * (name == "app")) as terminal:
            terminal.wait_for("note_on" if "--json" in words else "? help")
            terminal.press("\x03" if "--json" in words else "q")
            assert terminal.process.wait(20) == 0
    else:
        done = run(*words, *band * (name == "listen"))
        assert done.returncode == (name == "doctor"), done.stderr  # there is no input here
        outputs = [word for before, word in pairwise(words) if before == "-o"]
        assert all(Path(output).stat().st_size for output in outputs)
