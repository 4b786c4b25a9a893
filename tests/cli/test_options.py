"""How the command line is read."""

import re

import click
import pytest

from helpers.running import run
from tonewire.cli.listen import listen
from tonewire.cli.shared.options import with_optional_values


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("--expression a.wav", ("a.wav", "pressure", None)),
        ("--expression -", ("-", "pressure", None)),
        ("--expression breath a.wav", ("a.wav", "breath", None)),
        ("--monitor a.wav --expression", ("a.wav", "pressure", "")),
        ("--monitor hw:1,0", (None, None, "hw:1,0")),
    ],
)
def test_an_option_whose_value_is_optional_does_not_take_the_file(tmp_path, monkeypatch, line, wanted):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.wav").touch()
    (tmp_path / "breath").mkdir()
    listen.parse_args(context := click.Context(listen), with_optional_values(listen, line.split()))
    assert tuple(context.params[name] for name in ("path", "expression", "monitor")) == wanted


def test_the_help_is_grouped_by_job_with_no_line_cut_short_and_ends_with_examples():
    text = run("--help").stdout
    titles = re.findall(r"^(\w[^:\n]*):$", text, re.MULTILINE)
    assert titles[:3] == ["Commands", "Common options", "Input"] and titles[-2:] == ["Other", "Examples"]
    assert re.findall(r"--\w+", text.split("Other:")[1].split("Examples:")[0]) == [
        "--config",
        "--debug",
        "--version",
        "--help",
    ]
    assert "..." not in text.split("Commands:")[1].split("Common options:")[0]
