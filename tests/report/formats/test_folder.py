import errno
import json
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import filelock
import pytest

from reportgen import UserError
from reportgen.report.formats.folder import MANIFEST, write_files
from tests.support import ROOT

STOPPED_PART_WAY = """
import os, pathlib, sys
from reportgen.report.formats.folder import write_files
replace = pathlib.Path.replace
def replace_and_stop(source, target):
    replace(source, target)
    os.kill(os.getpid(), int(sys.argv[2]))
pathlib.Path.replace = replace_and_stop
write_files(pathlib.Path(sys.argv[1]), {"a.tex": b"new", "tables/b.tex": b"new"})
"""
KILLED_AFTER_SOME_MOVES = """
import itertools, os, pathlib, sys
from reportgen.report.formats.folder import write_files
replace, moves = pathlib.Path.replace, itertools.count()
def replace_or_die(source, target):
    if next(moves) == int(sys.argv[2]):
        os._exit(9)
    replace(source, target)
pathlib.Path.replace = replace_or_die
write_files(pathlib.Path(sys.argv[1]), dict.fromkeys(["a.tex", "tables/b.tex", "extra.tex"], sys.argv[2].encode()))
"""
OVER_AND_OVER = """
import pathlib, sys
from reportgen.report.formats.folder import write_files
for turn in range(40):
    files = dict.fromkeys(["a.tex", "tables/b.tex", f"figures/{sys.argv[2]}.pdf"], f"{sys.argv[2]} {turn}".encode())
    assert write_files(pathlib.Path(sys.argv[1]), files) == []
"""


def everything_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


def test_a_rerun_removes_only_its_own_unedited_files(project):
    write_files(project.out, {"a.tex": b"1", "tables/stale.tex": b"2", "tables/edited.tex": b"3"})
    project.write("out/tables/edited.tex", "my edit")
    project.write("out/tables/mine.tex", "mine")
    assert write_files(project.out, {"a.tex": b"new"}) == []
    left = project.files()
    del left[MANIFEST]
    assert left == {"a.tex": b"new", "tables/edited.tex": b"my edit", "tables/mine.tex": b"mine"}


def test_someone_elses_file_in_the_way_is_kept(project):
    project.write("out/appendix.tex", "my own appendix")
    [finding] = write_files(project.out, {"appendix.tex": b"new"})
    assert "appendix.tex.1.bak" in finding.facts
    assert project.files()["appendix.tex.1.bak"] == b"my own appendix"


def test_the_list_of_own_files_cannot_reach_outside_the_folder(project):
    write_files(project.out, {"a.tex": (project.folder / "sites.csv").read_bytes()})
    digest = json.loads(project.files()[MANIFEST])["a.tex"]
    project.write(f"out/{MANIFEST}", json.dumps({"../sites.csv": digest}))
    write_files(project.out, {"b.tex": b"2"})
    assert (project.folder / "sites.csv").exists()


def test_a_failure_part_way_is_undone(project, monkeypatch):
    write_files(project.out, {"a.tex": b"1", "b.pdf": b"2", "stale.tex": b"3"})
    before, replace = project.files(), Path.replace

    def locked(source, target):
        if source.name == "b.pdf":
            raise PermissionError(13, "Permission denied", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(UserError, match=r"b\.pdf: Permission denied"):
        write_files(project.out, {"a.tex": b"new", "b.pdf": b"new"})
    assert project.files() == before


def test_a_file_is_no_folder(project):
    with pytest.raises(UserError, match="is a file"):
        write_files(project.folder / "sites.csv", {"a.tex": b"1"})


@pytest.mark.parametrize("umask", [0o022, 0o002])
def test_files_are_staged_and_left_with_the_permissions_of_any_new_ones(project, monkeypatch, umask):
    """On Windows a file keeps the permissions of the folder that it was made in, so that folder's count too."""

    def mode(path):
        return stat.S_IMODE(path.stat().st_mode)

    staged_in = set()
    replace = Path.replace

    def watched(source, target):
        staged_in.add(mode(source.parent))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", watched)
    previous = os.umask(umask)
    try:
        write_files(project.out, {"a.tex": b"1", "tables/b.tex": b"2"})
        new_file = project.write("new/file", "")
    finally:
        os.umask(previous)
    assert staged_in == {mode(project.out), mode(project.out / "tables")} == {mode(new_file.parent)}
    assert {mode(project.out / name) for name in project.files()} == {mode(new_file)}


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without asking it")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_request_to_stop_waits_until_every_file_is_new(project, name):
    write_files(project.out, {"a.tex": b"old", "tables/b.tex": b"old", "stale.tex": b"old"})
    number = getattr(signal, name)
    command = [sys.executable, "-c", STOPPED_PART_WAY, project.out, str(int(number))]
    done = subprocess.run(command, cwd=ROOT, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    left = project.files()
    assert set(json.loads(left.pop(MANIFEST))) == set(left)
    assert (done.returncode, left) == (-number, {"a.tex": b"new", "tables/b.tex": b"new"})


@pytest.mark.parametrize("kills", [*([moves] for moves in range(8)), [5, 2]], ids=str)
def test_the_next_run_clears_all_that_a_killed_one_left(project, kills):
    write_files(project.out, {"a.tex": b"old", "tables/b.tex": b"old", "stale.tex": b"old"})
    project.write("out/.reportgen-notes/mine.txt", "mine")
    for moves in kills:
        done = subprocess.run([sys.executable, "-c", KILLED_AFTER_SOME_MOVES, project.out, str(moves)], cwd=ROOT)
        assert done.returncode == 9
    assert write_files(project.out, {"a.tex": b"new", "tables/b.tex": b"new"}) == []
    mine = {".reportgen-notes", ".reportgen-notes/mine.txt"}
    assert everything_in(project.out) == {MANIFEST, "a.tex", "tables", "tables/b.tex", *mine}


def test_runs_at_once_take_turns(project):
    runs = [subprocess.Popen([sys.executable, "-c", OVER_AND_OVER, project.out, name], cwd=ROOT) for name in "xyz"]
    assert [run.wait() for run in runs] == [0, 0, 0]
    last = project.files()["a.tex"].decode()[0]
    assert everything_in(project.out) == {MANIFEST, "a.tex", "tables", "tables/b.tex", "figures", f"figures/{last}.pdf"}
    assert {data for name, data in project.files().items() if name != MANIFEST} == {f"{last} 39".encode()}


def test_a_run_that_never_ends_is_not_waited_for(project, monkeypatch):
    write_files(project.out, {"a.tex": b"old"})
    monkeypatch.setattr("reportgen.report.formats.folder._SECONDS_TO_WAIT", 0.1)
    with filelock.FileLock(project.out / ".reportgen.lock"), pytest.raises(UserError, match="another run"):
        write_files(project.out, {"a.tex": b"new"})
    assert project.files()["a.tex"] == b"old"


def test_a_drive_without_locks_is_still_written_to(project, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    write_files(project.out, {"a.tex": b"1"})
    assert everything_in(project.out) == {MANIFEST, "a.tex"}
