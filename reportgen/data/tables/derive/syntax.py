"""An expression's text to a tree of the few things that it may hold.

Python's parser finds the structure, and nothing is compiled or run. It never sees the user's words: each value becomes
the name `v`, and each operator becomes the one that has R's precedence, such as `and` for `&`.
"""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from reportgen import limits
from reportgen.data.values.labels import by_spelling
from reportgen.errors import counted, suggest

ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "positive": np.positive,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
COMPARISONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
PANEL_FUNCTIONS = ("ever", "at")
_FUNCTIONS = {
    "log": ["x"],
    "exp": ["x"],
    "sqrt": ["x"],
    "abs": ["x"],
    "missing": ["x"],
    "ifelse": ["test", "a", "b"],
    "ever": ["x"],
    "at": ["x", "PERIOD"],
}
_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Not: "not",
    ast.And: "and",
    ast.Or: "or",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_IN_PYTHON = {"^": "**", "&": "and", "|": "or", "!": "not"}
_TOKEN_WIDTH = 4
"""Each token is padded to this for Python, so that a position in its tree gives the token."""
_TOKEN = re.compile(
    r"""(?P<date>(?:[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}|[0-9]{1,2}[-/][0-9]{1,2}[-/][0-9]{4}
        |[0-9]{4}[-/](?:0[1-9]|1[0-2]))(?![\w.]))
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    | (?P<foreign>&&|\|\||~=|<>|=>|=<|<-(?=\ )|%in%|=(?!=))
    | (?P<sign>\*\*|[<>=!]=|[-+*/^<>&|!(),]|(?:and|or|not)(?![\w.]))
    | (?P<NA>(?:NA|\.)(?![\w.]))
    | (?P<truth>(?:TRUE|FALSE)(?![\w.]))
    | (?P<column>[^\W\d][\w.]*|`[^`]*`)
    | (?P<text>'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”)
    | (?P<other>\S)""",
    re.VERBOSE,
)
_ALTERNATIVES = "x == 1 | x == 2"
_EQUIVALENTS = {
    "=": "==",
    "&&": "&",
    "||": "|",
    "~=": "!=",
    "<>": "!=",
    "~": "!",
    "=>": ">=",
    "=<": "<=",
    "≥": ">=",
    "≤": "<=",
    "−": "-",
    "–": "-",
    "×": "*",
    "%in%": _ALTERNATIVES,
    "inlist": _ALTERNATIVES,
    "inrange": "x >= 1 & x <= 2",
    "ln": "log(x)",
    "log10": "log(x) / log(10)",
    "is.na": "missing(x)",
    "mi": "missing(x)",
    "cond": "ifelse(test, a, b)",
    "if_else": "ifelse(test, a, b)",
    "if": "ifelse(test, a, b)",
    "min": "ifelse(a < b, a, b)",
    "max": "ifelse(a > b, a, b)",
}
"""What to write for what Stata, R or a word processor has."""
_SHOWN_AROUND = 45


@dataclass(frozen=True)
class Term:
    """A part of an expression."""

    kind: str
    """`number`, `text`, `column` or `NA`; or else its operator or function."""
    start: int
    end: int
    text: str = ""
    """A value or a column's name, without quotes."""
    operands: tuple[Term, ...] = ()

    def walk(self) -> Iterator[Term]:
        """Yield this term and all that are within it."""
        yield self
        for operand in self.operands:
            yield from operand.walk()


@dataclass(frozen=True)
class Expression:
    text: str
    root: Term

    @property
    def columns(self) -> list[Term]:
        """Return the terms that name columns."""
        return [term for term in self.root.walk() if term.kind == "column"]

    @property
    def panel_terms(self) -> list[Term]:
        """Return the terms that look at a unit's other periods."""
        return [term for term in self.root.walk() if term.kind in PANEL_FUNCTIONS]

    def source(self, term: Term) -> str:
        """Return a term as the user typed it."""
        return self.text[term.start : term.end]


def pointing_at(text: str, term: Term, message: str) -> str:
    """Return a message, followed by the expression with the term marked."""
    first = max(term.start - _SHOWN_AROUND, 0)
    end = min(term.end, term.start + _SHOWN_AROUND)
    before = text[first : term.start]
    after = text[term.start : end + _SHOWN_AROUND]
    if first > 0:
        before = f"...{before}"
    if end + _SHOWN_AROUND < len(text):
        after += "..."
    shown = "".join(character if character.isprintable() else "?" for character in before + after)
    return f"{message}\n    {shown}\n    {' ' * len(before)}{'^' * max(end - term.start, 1)}"


def column_in_expression(name: str) -> str:
    """Return a column's name as an expression must spell it."""
    found = _TOKEN.fullmatch(name)
    if found and found.lastgroup == "column":
        return name
    return f"`{name}`"


def typeset(text: str) -> str:
    """Return an expression with opening and closing quotes for print, which means the same if it is pasted back."""

    def curled(token: re.Match[str]) -> str:
        if token.lastgroup == "text" and token[0][0] in "'\"" and "”" not in token[0]:
            return f"“{token[0][1:-1]}”"
        return token[0]

    return _TOKEN.sub(curled, text)


def without_names(text: str, names: Collection[str]) -> str:
    """Return an expression with all its texts hidden if one is among `names`, since the others may be names too."""
    texts = [token[0][1:-1] for token in _TOKEN.finditer(text) if token.lastgroup == "text"]
    if not texts or set(map(by_spelling, texts)).isdisjoint(map(by_spelling, names)):
        return text
    return _TOKEN.sub(lambda token: "'…'" if token.lastgroup == "text" else token[0], text)


def parse_expression(text: str) -> Expression:
    """Return the expression that a text spells, or raise a ValueError that shows the place and the fix."""
    text = re.sub(r"\s", " ", text).strip()
    if not text:
        raise ValueError("this has no expression. Write one, such as log(wage).")
    return Expression(text, _ExpressionParser(text).parse())


class _ExpressionParser:
    def __init__(self, text: str) -> None:
        self._text = text
        if len(text) > limits.EXPRESSION_LENGTH:
            past = Term("other", limits.EXPRESSION_LENGTH, len(text))
            finding = f"the expression passes the limit of {limits.EXPRESSION_LENGTH:,} characters."
            raise self._error(past, f"{finding} Derive its parts under names of their own.")
        self._tokens = [Term(str(each.lastgroup), *each.span(), each[0]) for each in _TOKEN.finditer(text)]

    def parse(self) -> Term:
        """Return the whole expression's term."""
        self._check_tokens()
        self._check_brackets()
        source = "".join(_for_python(token).ljust(_TOKEN_WIDTH) for token in self._tokens)
        try:
            tree = ast.parse(source, mode="eval")
        except SyntaxError as error:
            position = min(max((error.offset or 1) - 1, 0) // _TOKEN_WIDTH, len(self._tokens) - 1)
            raise self._error(self._tokens[position], "this cannot stand here. Check the operators.") from None
        except (RecursionError, MemoryError):  # How Python's parser refuses what is nested past its own limit.
            raise self._too_deep(self._tokens[0]) from None
        return self._term(tree.body, 0)

    def _error(self, term: Term, message: str) -> ValueError:
        return ValueError(pointing_at(self._text, term, message))

    def _too_deep(self, term: Term) -> ValueError:
        finding = f"the expression is nested past the limit of {limits.EXPRESSION_DEPTH} levels."
        return self._error(term, f"{finding} Derive its parts under names of their own.")

    def _check_tokens(self) -> None:
        """Python would find these too, but could not say how to mend them."""
        start = Term("sign", 0, 0, "(")
        for before, token in pairwise([start, *self._tokens]):
            if token.kind in ("foreign", "other"):
                raise self._error(token, _not_in_the_language(token.text))
            if token.kind == "date":
                fix = f"Write '{token.text}' in quotes; or, for arithmetic, put spaces around each sign."
                raise self._error(token, f"this looks like a date, but would be computed as a number. {fix}")
            follows_value = before.kind != "sign" or before.text == ")"
            if follows_value:
                self._check_after_value(before, token)
            elif token.text in ("!", "not") and before.text not in ("(", ",", "!", "not", "&", "and", "|", "or"):
                raise self._error(token, "a negation needs brackets here, as in x * (!y).")
            elif token.kind == "sign" and token.text not in ("(", "+", "-", "!", "not"):
                raise self._error(token, f"a value is missing before '{token.text}'. Add a number or a column.")
        last = self._tokens[-1]
        if last.kind == "sign" and last.text != ")":
            raise self._error(last, f"a value is missing after '{last.text}'. Add a number or a column.")

    def _check_after_value(self, before: Term, token: Term) -> None:
        if token.text == "(" and before.kind == "column":
            if before.text not in _FUNCTIONS:
                fix = suggest(before.text, _FUNCTIONS, "functions")
                if before.text in _EQUIVALENTS:
                    fix = f"Write it like {_EQUIVALENTS[before.text]}."
                raise self._error(before, f"'{before.text[:60]}' is not a function that `derive` has. {fix}")
        elif token.text == "if":
            raise self._error(token, _not_in_the_language(token.text))
        elif token.kind != "sign" or token.text in ("(", "!", "not"):
            fix = "Add one, such as *. Put text in 'quotes', and a column's name in `backticks` unless it is one word."
            raise self._error(token, f"an operator is missing before this. {fix}")

    def _check_brackets(self) -> None:
        opened = []
        for token in self._tokens:
            if token.text == "(":
                opened.append(token)
                if len(opened) > limits.EXPRESSION_DEPTH:
                    raise self._too_deep(token)
            elif token.text == ")":
                if not opened:
                    raise self._error(token, "this bracket closes nothing. Remove it, or open one.")
                opened.pop()
        if opened:
            fix = 'Close it. Within { }, YAML cuts an expression at a comma unless it is in "quotes".'
            raise self._error(opened[-1], f"this bracket is never closed. {fix}")

    def _term(self, node: ast.expr, depth: int, *, is_branch: bool = False) -> Term:
        first = self._tokens[node.col_offset // _TOKEN_WIDTH]
        last = self._tokens[((node.end_col_offset or 1) - 1) // _TOKEN_WIDTH]
        whole = Term("other", first.start, last.end)
        if depth > limits.EXPRESSION_DEPTH:
            raise self._too_deep(whole)
        if isinstance(node, ast.Name):
            return self._value(first, is_branch=is_branch)
        kind, parts = self._structure(node, first, whole)
        operands = []
        for position, part in enumerate(parts):
            operands.append(self._term(part, depth + 1, is_branch=kind == "ifelse" and position > 0))
        term = replace(whole, kind=kind, operands=tuple(operands))
        if kind == "at" and operands[1].kind not in ("number", "text"):
            raise self._error(operands[1], "this should be one period, such as 2010 or '2010q3'.")
        if kind in ("and", "or"):
            self._check_alternatives(operands)
        if first.text == "!" and isinstance(node, ast.UnaryOp) and _is_bare_operation(node):
            negated = self._text[operands[0].start : operands[0].end]
            raise self._error(whole, f"R reads this as !({negated}), and Stata negates only its start. Add brackets.")
        if kind in ARITHMETIC and all(operand.kind == "number" for operand in operands):
            return self._folded(term)
        return term

    def _check_alternatives(self, operands: list[Term]) -> None:
        """In R and Stata alike, x == 1 | 2 is always true, which nobody means."""
        for before, operand in pairwise(operands):
            is_bare = operand.kind == "number" and self._text[operand.start : operand.end] not in ("TRUE", "FALSE")
            if is_bare and before.kind in ("==", "!=") and before.operands[0].kind == "column":
                raise self._error(operand, f"this number is compared with nothing. Write it like {_ALTERNATIVES}.")

    def _structure(self, node: ast.expr, first: Term, whole: Term) -> tuple[str, list[ast.expr]]:
        """The list of what is allowed."""
        match node:
            case ast.BinOp():
                return _OPERATORS[type(node.op)], [node.left, node.right]
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)], [node.operand]
            case ast.BoolOp():
                return _OPERATORS[type(node.op)], node.values
            case ast.Compare(ops=[operator]):
                return _OPERATORS[type(operator)], [node.left, *node.comparators]
            case ast.Compare():
                raise self._error(whole, "comparisons cannot be chained. Join them with &, as in 1 < x & x < 5.")
            case ast.Call() if len(node.args) == len(_FUNCTIONS[first.text]):
                return first.text, node.args
            case ast.Call():
                names = _FUNCTIONS[first.text]
                finding = f"{first.text} takes {counted(len(names), 'value')}, and has {len(node.args)}."
                raise self._error(whole, f"{finding} Write {first.text}({', '.join(names)}), with decimals like 0.5.")
        raise self._error(whole, "a comma only separates a function's values. Write decimals with a point, like 0.5.")

    def _value(self, token: Term, *, is_branch: bool) -> Term:
        if token.kind == "NA" and not is_branch:
            fix = "Test for it with missing(x), and give it with ifelse(test, NA, x)."
            raise self._error(token, f"'{token.text}' is a missing value, which can only be a result of ifelse. {fix}")
        if token.kind == "truth":
            return replace(token, kind="number", text=str(int(token.text == "TRUE")))
        if token.kind == "number":
            return self._finite(token)
        if token.kind == "text" or token.text.startswith("`"):
            return replace(token, text=token.text[1:-1])
        return token

    def _folded(self, term: Term) -> Term:
        """In floating point, so that 9^9^9 overflows at once."""
        with np.errstate(all="ignore"):
            number = float(ARITHMETIC[term.kind](*(float(operand.text) for operand in term.operands)))
        return self._finite(Term("number", term.start, term.end, repr(number).removesuffix(".0")))

    def _finite(self, term: Term) -> Term:
        if not math.isfinite(float(term.text)):
            raise self._error(term, "this is undefined, or past the limit of about 1e308 for a number. Correct it.")
        return term


def _for_python(token: Term) -> str:
    if token.kind == "sign":
        return _IN_PYTHON.get(token.text, token.text)
    return "v"


def _is_bare_operation(node: ast.UnaryOp) -> bool:
    return isinstance(node.operand, ast.BinOp | ast.Compare) and node.operand.end_col_offset == node.end_col_offset


def _not_in_the_language(text: str) -> str:
    if text in "'\"`‘“":
        return "this quote is never closed. Close it."
    if text == "<-":
        return "the name goes before the colon, and only its expression after. To compare, write x < -1."
    fix = "Remove it; or, if it is part of a column's name, put the name in `backticks`."
    if text in _EQUIVALENTS:
        fix = f"Write it like {_EQUIVALENTS[text]}"
    return f"{text!r} has no meaning in an expression. {fix}"
