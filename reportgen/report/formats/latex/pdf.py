"""Compiles the appendix with pdflatex, in a scratch folder and without shell escape."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from reportgen.errors import UserError

_COMMAND = ("-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "-file-line-error", "appendix.tex")
_SECONDS = 300
_FAILED_WRITE = re.compile(r"(?:fwrite|putc|fflush)\(\) failed|: No space left on device|: Disk quota exceeded")


class TexMissing(Exception):
    """TeX, or a part of it, is not installed."""


def compile_appendix(files: Mapping[str, bytes]) -> bytes:
    """Compile appendix.tex among these files, and return the PDF."""
    program = shutil.which("pdflatex")
    if program is None:
        raise TexMissing(
            "pdflatex was not found. Install TeX Live, MacTeX or MiKTeX, or upload the folder to Overleaf."
        )
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            return _compile_in(Path(scratch), program, files)
    except OSError as error:
        raise _no_scratch_space(error.strerror or str(error)) from None


def _compile_in(folder: Path, program: str, files: Mapping[str, bytes]) -> bytes:
    for name, data in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    for _ in range(2):  # The second pass fills in the references.
        _run(program, folder)
    return (folder / "appendix.pdf").read_bytes()


def _no_scratch_space(cause: str) -> UserError:
    place = tempfile.tempdir or "the temporary folder"  # Python leaves it unset if it can write to none.
    return UserError(
        f"the PDF cannot be compiled in {place}: {cause}. Earlier output is unchanged. Free some "
        "space there, or set TMPDIR to another folder, or run without --pdf."
    )


def _run(program: str, folder: Path) -> None:
    environment = os.environ | {"SOURCE_DATE_EPOCH": "0", "max_print_line": "1000"}
    try:
        done = subprocess.run(
            [program, *_COMMAND],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise UserError(f"pdflatex did not finish in {_SECONDS} seconds. Check any raw LaTeX and templates.") from None
    except OSError as error:
        raise UserError(
            f"{program} cannot be started: {error.strerror}. Reinstall TeX, or run without --pdf."
        ) from None
    if done.returncode or not (folder / "appendix.pdf").exists():
        raise _failure((done.stdout + done.stderr).decode(errors="replace"))


def _failure(log: str) -> Exception:
    if _FAILED_WRITE.search(log):
        return _no_scratch_space("pdflatex could not write its files, so the disk is probably full")
    if missing := re.search(r"File `([\w-]+)\.(?:sty|cls)' not found", log):
        return TexMissing(
            f"the LaTeX package {missing[1]} is not installed. Run `tlmgr install {missing[1]}`, or on Debian and "
            f"Ubuntu install texlive-latex-extra."
        )
    if re.search(
        "Unable to read an entire line|TeX capacity exceeded.*(?:buffer|memory) size|Dimension too large", log
    ):
        return UserError(
            "pdflatex stopped because some text is too long for it. Shorten the title, or the longest label or name. "
            "Without --pdf, the other files are written."
        )
    excerpt = log[-400:]
    if found := re.search(r"^(?:\./\S+:\d+:|!) .*(?:\n.*){0,3}", log, re.MULTILINE):
        excerpt = found[0]
    return UserError(
        f"pdflatex stopped:\n{excerpt.strip()}\n"
        "Check any `latex:` label and your templates. Without --pdf, the LaTeX is written so that you can look at it."
    )
