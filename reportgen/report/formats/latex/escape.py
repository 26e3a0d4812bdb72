"""Text to LaTeX that pdflatex compiles with no package at all."""

from __future__ import annotations

import re
import unicodedata
from functools import cache

from reportgen.report.formats.layout import width
from reportgen.report.prose.text import Span, Text

_ASCII = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "[": "{[}",
    "]": "{]}",
}
_TYPESET = {
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
    "–": "--",
    "—": "---",
    "\u00a0": "~",
    "−": "$-$",
    "×": r"$\times$",
}
_NOTE_MARKS = {
    "†": r"\textsuperscript{\dag}",
    "‡": r"\textsuperscript{\ddag}",
    "§": r"\textsuperscript{\S}",
    "¶": r"\textsuperscript{\P}",
}
_PROSE = str.maketrans(_ASCII | _TYPESET | _NOTE_MARKS)
_MATH = {
    "  ": r"\qquad ",
    "−": "-",
    "·": r"\,",
    "±": r"\pm ",
    "≥": r"\geq ",
    "∞": r"\infty ",
    "²": "^2",
    "*": "^{*}",
    "cv": r"\mathrm{cv}",
    "_GLS": r"_{\mathrm{GLS}}",
    "ε": r"\epsilon ",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0331",
        "`'^~=u.\"rHvdcb",
        strict=True,
    )
)
# Letters and quotation marks that only the T1 encoding has; the switch is local, so any document can use them.
_NEEDS_T1 = re.compile(r"\\(k\b|DH|dh|TH|th|DJ|dj|NG|ng|guil|quotedblbase|quotesinglbase)")
_NEEDS_NO_PACKAGE = re.compile("[¡-ňŊ-ž‐‒-‴‹›₡-₱฿℃ℓ№™←-↙⇐-⇕∀∂∃∆∇∈∉∏∑∓∗∙√∝∞∧-∫∼≃≈≠≡≤≥≪≫⊂⊃⊆⊇⊥⋅⟨⟩]")
_LATIN_LOOKALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_AT_WORD_START = r"(?<![^\s(\[{“‘])"
_OPENING_DOUBLE = re.compile(rf'{_AT_WORD_START}"(?=\S)|(?<!\w)"(?=\w)')
# An apostrophe can start a word too, as in '90s and 'til, but nothing closes it.
_OPENING_SINGLE = re.compile(rf"(?:{_AT_WORD_START}|(?<=[=/–—]))'(?!\d0s\b)(?=\S(?:[^']|\b'\b){{0,200}}(?<!\s)'(?!\w))")
_LONGEST_WORD = 7.0
_PIECE = 2.5
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def escape(text: Text) -> str:
    """Turn text into LaTeX."""
    lines = ["".join(map(_span, line.spans)) for line in text.lines]
    if len(lines) == 1:
        return lines[0]
    return r"\begin{tabular}[t]{@{}c@{}}" + r"\\{}".join(lines) + r"\end{tabular}"


def unprintable(text: Text) -> set[str]:
    """Return the characters that pdflatex has no font for, and that are shown by their code instead."""
    typed = (unicodedata.normalize("NFC", span.text) for span in text.spans if span.kind == "user")
    return {character for words in typed for character in words if _character(character) is None}


def _span(span: Span) -> str:
    if span.kind == "raw":
        return f"{{{span.latex}}}"
    if span.kind == "reference":
        return f"\\ref{{{span.latex}}}"
    if span.kind == "anchor":
        return f"\\label{{{span.latex}}}"
    if span.kind == "citation":
        return _citation(span)
    if span.kind == "math":
        return f"${math_source(span.text)}$"
    if span.kind == "number":
        return _number(span.text)
    if span.kind == "prose":
        return span.text.translate(_PROSE)
    return " ".join(map(_word, _with_opening_quotes(unicodedata.normalize("NFC", span.text)).split(" ")))


def _with_opening_quotes(text: str) -> str:
    """TeX prints every straight quote as a closing one."""
    return _OPENING_SINGLE.sub("‘", _OPENING_DOUBLE.sub("“", text))


def _citation(span: Span) -> str:
    """Where citations.tex.j2 has not defined the command, TeX passes over it and prints the name as it was typed."""
    command = "citet"
    if span.text[-1].isdigit():  # As in "(Sun and Abraham 2021)", which has its parentheses already.
        command = "citealt"
    return f"\\csname {command}:{span.latex}\\endcsname{{{span.text.translate(_PROSE)}}}"


def _number(text: str) -> str:
    text = re.sub("×10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", lambda found: f"$\\times$10$^{{{found[1].translate(_SUPERSCRIPTS)}}}$", text)
    text = text.replace("−∞", r"$-\infty$").replace("∞", r"$\infty$").replace("−", "$-$").replace("%", r"\%")
    if " " in text:
        return f"\\mbox{{{text}}}"
    return text


def math_source(text: str) -> str:
    """Turn mathematics in Unicode into what stands between dollar signs."""
    text = re.sub(r"√\(((?:[^()]|\([^()]*\))*)\)", r"\\sqrt{\1}", text)
    for symbol, source in _MATH.items():
        text = text.replace(symbol, source)
    text = re.sub("[α-ω]", lambda found: f"\\{_greek_name(found[0])} ", text)
    return text.replace(" _", "_").replace(" ^", "^").replace("  ", " ").strip()


def _word(word: str) -> str:
    """A word too long for a table's cell may break anywhere, though only as a last resort."""
    breakable = width(word) > _LONGEST_WORD
    if breakable and len(parts := re.split(r"(?<=_)(?=[^_])", word)) > 1:
        return r"\nolinebreak[3]".join(map(_word, parts))  # A column's name reads best if it breaks between its words.
    pieces = []
    unbroken = 0.0
    for previous, character in zip(f" {word}", word, strict=False):
        if breakable and unbroken >= _PIECE:
            pieces.append(r"\nolinebreak[3]")
            unbroken = 0.0
        elif _would_join(previous, character):
            pieces.append("{}")
        source = _character(character)
        if source is None:
            source = f"{{[}}U+{ord(character):04X}{{]}}"
        pieces.append(source)
        unbroken += width(character)
    return "".join(pieces)


def _would_join(previous: str, character: str) -> bool:
    """Whether TeX would make another sign of the two."""
    return previous + character in ("--", "''", "'\"", ",,") or (previous in "!?-–—‘’" and not character.isascii())


@cache
def _character(character: str) -> str | None:
    if not character.isprintable():
        return ""
    if character.isascii():
        return _ASCII.get(character, character)
    if character in "“”‘’–—−×":
        return _TYPESET[character]
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if "Α" <= letter <= "ω" and letter.isalpha():
        return _greek(letter)
    if accents and letter.isascii() and letter.isalpha() and all(accent in _ACCENTS for accent in accents):
        return _accented(letter, accents)
    return _from_table(character) or _from_parts(character)


def _accented(letter: str, accents: list[str]) -> str:
    source = letter
    is_above = accents[0] < "\u0320"
    if letter == "i" and is_above:
        source = r"\i"
    for accent in accents:
        source = f"\\{_ACCENTS[accent]}{{{source}}}"
    return source


def _greek_name(letter: str) -> str:
    if letter == "ς":
        return "varsigma"
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    if letter.isupper():
        return name.capitalize()
    return name


def _greek(letter: str) -> str:
    """From the mathematics fonts, which every TeX has; capitals that look Latin have no command."""
    return _LATIN_LOOKALIKES.get(letter) or f"\\ensuremath{{\\{_greek_name(letter)}}}"


def _from_table(character: str) -> str | None:
    from pylatexenc.latexencode import get_builtin_uni2latex_dict

    source = get_builtin_uni2latex_dict().get(ord(character))
    if not source or not _NEEDS_NO_PACKAGE.match(character):
        return None
    if _NEEDS_T1.search(source):
        return f"{{\\fontencoding{{T1}}\\selectfont{source}}}"
    return f"{{{source}}}"


def _from_parts(character: str) -> str | None:
    """A ligature, superscript or the like, from the plain characters that it stands for."""
    plain = unicodedata.normalize("NFKC", character)
    if plain == character:
        return None
    if plain.isascii() and plain.isalnum():
        decomposition = unicodedata.decomposition(character)
        if decomposition.startswith("<super>"):
            return f"\\textsuperscript{{{plain}}}"
        if decomposition.startswith("<sub>"):
            return f"\\textsubscript{{{plain}}}"
    parts = [_character(part) for part in plain]
    if None in parts:
        return None
    return "".join(filter(None, parts))
