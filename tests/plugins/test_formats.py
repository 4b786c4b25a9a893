"""A third party's format is the equal of the built-in ones."""

import pytest

from helpers.running import assert_refused, install_plugins, run
from tonewire.engines.review.process import format_choices
from tonewire.plugins.registry import Registry

NAMES = """
class Odd(Format):
    '''The names of the notes'''
    def write(self, transcription):
        transcription.warnings.append("It has no rhythm.")
        assert b"<step>A" in transcription.to_bytes("musicxml")
        return {result}
"""


def test_it_is_written_by_its_suffix_and_offered_by_the_app(install_here, run_here, take):
    source = NAMES.format(result="' '.join(note.name for note in transcription.notes).encode()")
    install_here(source, formats={"names": "Odd"})
    done = run_here("transcribe", take, "-o", take.with_suffix(".NAMES"))
    assert (take.with_suffix(".NAMES").read_text(), done.stderr) == ("A3 C4 E4", "tonewire: It has no rhythm.\n")
    assert ("names", "", "The names of the notes") in format_choices(Registry())
    assert "musicxml, names, pdf" in " ".join(run_here("transcribe", "--help").stdout.split())
    assert "The names of the notes" in run_here("plugins").stdout.partition("Formats, for")[2]


def test_the_shell_completes_it(tmp_path):
    env = install_plugins(tmp_path, NAMES.format(result="b''"), formats={"names": "Odd"})
    words = {"_TONEWIRE_COMPLETE": "bash_complete", "COMP_WORDS": "tonewire transcribe --format n", "COMP_CWORD": "3"}
    assert run(env=env | words).stdout == "plain,names\n"


@pytest.mark.parametrize(("result", "fault"), [("'text'", "a str where bytes belong"), ("1 / 0", "line 8")])
def test_one_that_fails_leaves_no_file_at_all(install_here, run_here, take, result, fault):
    install_here(NAMES.format(result=result), formats={"names": "Odd"})
    done = run_here("transcribe", take, "--format", "mid", "--format", "names")
    assert_refused(done, 1, "format 'names'", fault, "Nothing was written")
    assert not take.with_suffix(".mid").exists()
