"""The works that a report can cite. Prose only writes a work's name, and `with_citations` finds it there."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from reportgen.report.prose.text import Span, Text, say, series

_BIBTEX = str.maketrans({"’": "'", "–": "--", "é": r"{\'e}"})
_AFTER_A_COAUTHOR = re.compile(r"[A-Z][a-z]+,? (?:and|&) $")
"""A name that follows this ends a longer list of authors, whose work is another."""


@dataclass(frozen=True)
class Work:
    usual_key: str
    """The key under which a paper's own bibliography is likely to hold it: author, year and first word."""
    authors: tuple[str, ...]
    """Each as 'Surname, Given names'."""
    year: int
    title: str
    """With braces round the words that keep their capitals in every style."""
    journal: str = ""
    volume: int = 0
    issue: int = 0
    pages: str = ""
    arxiv: str = ""
    has_usual_key: bool = False
    """Whether references.bib uses that key too. BibTeX stops at a key that two of a paper's files hold."""

    @property
    def key(self) -> str:
        """Return the work's key in references.bib."""
        if self.has_usual_key:
            return self.usual_key
        return f"reportgen-{self.usual_key}"

    @property
    def surnames(self) -> Text:
        """Return the authors as a sentence names them: 'Sun and Abraham'."""
        return series([say(author.partition(",")[0]) for author in self.authors])

    @property
    def name(self) -> str:
        """Return the name to write in prose: 'Sun and Abraham (2021)'."""
        return f"{self.surnames} ({self.year})"

    @property
    def reference(self) -> Text:
        """Return the work's entry in a list of references."""
        first, *others = self.authors
        names = [first, *(" ".join(reversed(author.split(", "))) for author in others)]
        if others:
            names[-1] = f"and {names[-1]}"
        title = re.sub("[{}]", "", self.title)
        if not title.endswith("?"):
            title += "."
        where = f"{self.journal} {self.volume} ({self.issue}): {self.pages}"
        if self.arxiv:
            where = f"arXiv:{self.arxiv}"
        return say(f"{', '.join(names).rstrip('.')}. {self.year}. “{title}” {where}.")

    @property
    def bibtex(self) -> str:
        """Return the work's entry in references.bib."""
        kind = "article"
        fields = {"author": " and ".join(self.authors), "title": self.title, "year": self.year}
        if self.arxiv:
            kind = "misc"
            fields |= {"eprint": self.arxiv, "archivePrefix": "arXiv", "note": f"arXiv:{self.arxiv}"}
        else:
            fields |= {"journal": self.journal, "volume": self.volume, "number": self.issue, "pages": self.pages}
        lines = ",\n".join(f"  {name} = {{{value}}}" for name, value in fields.items())
        return f"@{kind}{{{self.key},\n{lines}\n}}".translate(_BIBTEX)

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        """Return what matches the name, with its year or, where it can mean no other work, without."""
        first, *others = (author.partition(",")[0].replace("’", "['’]") for author in self.authors)
        names = f"(?i:{first[0]}){first[1:]}"
        before_a_bare_name = "estimator of "
        if others:
            listed = "".join(f", {name}" for name in others[:-1]) + f",? (?:and|&) {others[-1]}"
            if len(others) > 1:
                listed += r"| et al\."
            names += f"(?:{listed})"
            before_a_bare_name = "[a-z] "
        dated = rf"\b{names}(?: \({self.year}\)|,? {self.year}\b)"
        bare = rf"(?<={before_a_bare_name}){names}(?![\w'’-]|,? \(?\d{{4}}|,? (?:and|&) [A-Z])"
        return re.compile(f"{dated}|{bare}")


WORKS = (
    Work(
        "borusyak2024revisiting",
        ("Borusyak, Kirill", "Jaravel, Xavier", "Spiess, Jann"),
        2024,
        "Revisiting Event-Study Designs: Robust and Efficient Estimation",
        "Review of Economic Studies",
        volume=91,
        issue=6,
        pages="3253–3285",
    ),
    Work(
        "callaway2021difference",
        ("Callaway, Brantly", "Sant’Anna, Pedro H. C."),
        2021,
        "Difference-in-Differences with Multiple Time Periods",
        "Journal of Econometrics",
        volume=225,
        issue=2,
        pages="200–230",
    ),
    Work(
        "cengiz2019effect",
        ("Cengiz, Doruk", "Dube, Arindrajit", "Lindner, Attila", "Zipperer, Ben"),
        2019,
        "The Effect of Minimum Wages on Low-Wage Jobs",
        "Quarterly Journal of Economics",
        volume=134,
        issue=3,
        pages="1405–1454",
    ),
    Work(
        "de2024level",
        ("de Chaisemartin, Clément", "Ramirez-Cuellar, Jaime"),
        2024,
        "At What Level Should One Cluster Standard Errors in Paired and Small-Strata Experiments?",
        "American Economic Journal: Applied Economics",
        volume=16,
        issue=1,
        pages="193–212",
    ),
    Work(
        "sant2020doubly",
        ("Sant’Anna, Pedro H. C.", "Zhao, Jun"),
        2020,
        "Doubly Robust Difference-in-Differences Estimators",
        "Journal of Econometrics",
        volume=219,
        issue=1,
        pages="101–122",
    ),
    Work(
        "sun2021estimating",
        ("Sun, Liyang", "Abraham, Sarah"),
        2021,
        "Estimating Dynamic Treatment Effects in Event Studies with Heterogeneous Treatment Effects",
        "Journal of Econometrics",
        volume=225,
        issue=2,
        pages="175–199",
    ),
    Work(
        "vilfort2026robust",
        ("Vilfort, Vod",),
        2026,
        "Robust Inference for Weighted Estimands",
        arxiv="2607.07524",
        has_usual_key=True,
    ),
    Work(
        "wooldridge2025two",
        ("Wooldridge, Jeffrey M.",),
        2025,
        "Two-Way Fixed Effects, the Two-Way {Mundlak} Regression, and Difference-in-Differences Estimators",
        "Empirical Economics",
        volume=69,
        issue=5,
        pages="2545–2587",
    ),
)
"""In the order of a list of references."""


def with_citations(text: Text) -> Text:
    """Return the same words, with each name of a work as a citation."""
    return Text(tuple(part for span in text.spans for part in _split(span)))


def works_cited(texts: Iterable[Text]) -> list[Work]:
    """Return the works that these texts cite, in alphabetical order."""
    keys = {span.latex for text in texts for span in text.spans if span.kind == "citation"}
    return [work for work in WORKS if work.key in keys]


def _split(span: Span) -> Iterator[Span]:
    if span.kind not in ("prose", "user"):
        yield span
        return
    words = span.text.replace("\u00a0", " ")
    names = sorted((found.span(), work.key) for work in WORKS for found in work.pattern.finditer(words))
    done = 0
    for (start, end), key in names:
        if start < done or _AFTER_A_COAUTHOR.search(words, 0, start):
            continue
        if start > done:
            yield replace(span, text=span.text[done:start])
        yield Span("citation", words[start:end], key)
        done = end
    if done < len(words) or not done:
        yield replace(span, text=span.text[done:])
