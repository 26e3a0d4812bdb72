"""Results to a folder of files."""

from __future__ import annotations

from pathlib import Path

from reportgen.errors import Notice, UserError
from reportgen.formats.folder import write_files
from reportgen.formats.latex.pdf import TexMissing, compile_appendix
from reportgen.formats.painter import Painter, paint_here
from reportgen.formats.render import render
from reportgen.results.model import Results


def publish(
    results: Results, folder: Path, templates: Path | None, *, pdf: bool, painter: Painter = paint_here
) -> tuple[list[str], list[Notice]]:
    """The names of the files written, and what the user should know. Nothing is written unless all can be."""
    if pdf and "latex" not in results.output.formats:
        raise UserError("--pdf needs the LaTeX appendix. Add latex to `output.formats`.")
    rendered = render(results, templates, painter)
    files = dict(rendered.files)
    notices = list(rendered.notices)
    if pdf:
        try:
            files["appendix.pdf"] = compile_appendix(rendered.files)
        except TexMissing as missing:
            notices.append(Notice(f"no PDF was made: {missing} The other files were written.", warning=True))
    notices += write_files(folder, files)
    return list(files), notices
