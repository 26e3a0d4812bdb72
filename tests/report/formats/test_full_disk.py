"""A disk that fills at any step gives its cause and its fix, and leaves earlier output whole."""

import errno
import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support import has, needs

FULL = os.strerror(errno.ENOSPC)


def refusal(project, *options):
    before = project.files()
    done = project.run(None, *options, title="Another title")
    assert (done.exit_code, project.files()) == (2, before)
    return done.stderr


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, FULL)


def test_the_output_folder(project, monkeypatch):
    project.run()
    write = Path.write_bytes
    monkeypatch.setattr(
        Path, "write_bytes", lambda path, data: (no_space if project.out in path.parents else write)(path, data)
    )
    assert has(refusal(project), f"{project.out}: {FULL}", "Free some space")


@needs("pdflatex")
@pytest.mark.parametrize("step", ["making the folder", "copying the files"])
def test_the_folder_in_which_the_pdf_is_compiled(project, monkeypatch, step):
    project.run()
    write = Path.write_bytes
    if step == "making the folder":
        monkeypatch.setattr(tempfile, "mkdtemp", no_space)
    else:
        monkeypatch.setattr(
            Path, "write_bytes", lambda path, data: (no_space if path.suffix == ".tex" else write)(path, data)
        )
    assert has(refusal(project, "--pdf"), FULL, "Free some space", "TMPDIR")


@needs("pdflatex")
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_pdflatex_itself(project, monkeypatch):
    project.run()
    run = subprocess.run

    def with_no_room_for_the_pdf(command, *, cwd, **options):
        (cwd / "appendix.pdf").symlink_to("/dev/full")
        return run(command, cwd=cwd, **options)

    monkeypatch.setattr(subprocess, "run", with_no_room_for_the_pdf)
    assert has(refusal(project, "--pdf"), "disk is probably full", "Free some space", "TMPDIR")
