"""Nothing in a file or an argument can send the terminal a command."""

import io
import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

from reportgen.cli import main
from reportgen.cli.terminal import visible
from tests.support import SITES, has

CODES = "\x1b[31m\x07\x08\x7f\x9b\u202e\u2066"
SHOWN = r"\x1b[31m\x07\x08\x7f\x9b\u202e\u2066"


@pytest.fixture
def said(monkeypatch):
    """Runs the command from its real entry point, and returns all that it prints."""

    def run(*arguments):
        stream = io.StringIO()
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(sys, "argv", ["reportgen", *map(str, arguments)])
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            main()
        assert stream.getvalue().replace("\n", "").isprintable()
        return stream.getvalue()

    return run


def test_every_command_shows_control_codes_as_text(project, said):
    data = project.write("sites.csv", SITES.replace("site", f"site{CODES}"))
    assert has(said("init", project.folder / "draft", "--from", data), "\\u202e")
    assert has(said("check", project.spec({"group": "other"})), SHOWN)
    assert has(said("check", f"--{CODES}"), "No such option", "\\u202e")

    source = {"file": "sites.csv", "estimate": "estimate", "se": "se", "label": f"Zoë{CODES}"}
    spec = project.spec(inputs={f"main{CODES}": source})
    assert has(said("check", spec), f"main{SHOWN}")
    assert has(said("simulate", spec, "--draws", 100), f"main{SHOWN}")
    assert has(said("run", spec, "--out", project.out), f"Zoë{SHOWN}")
    assert has(said("reader", project.out, "--class", "near", "--epsilon", 0.1), f"main{SHOWN}")
    assert has(said("render", project.out, "--out", project.folder / "a\u202e"), "a\\u202e")
    assert f"main{CODES}" in json.loads(said("simulate", spec, "--draws", 100, "--json"))[0].values()


def test_lines_tabs_and_the_joiners_of_other_scripts_stay():
    assert visible("a\tb\nc\r\nمی\u200cرود\rd") == "a\tb\nc\r\nمی\u200cرود\\x0dd"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_progress_bar_keeps_its_own_codes_and_shows_no_others(project):
    spec = project.spec(classes={f"near{CODES}": {"kind": "truncated_simplex", "epsilon": 0.1}})
    terminal, child_end = os.openpty()
    arguments = [sys.executable, "-m", "reportgen", "run", spec, "--out", project.out]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
    shown = b""
    with subprocess.Popen(arguments, stderr=child_end, env=environment), io.FileIO(terminal) as screen:
        os.close(child_end)
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while more := screen.read(10_000):
                shown += more
    assert has(shown.decode(), f"near{SHOWN}", "\x1b[?25l")
    assert not set("\x07\x9b\u202e") & set(shown.decode())
