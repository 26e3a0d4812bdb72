"""Jinja2's sandbox, with a format's escaping. Jinja2's own autoescaping knows only HTML."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from functools import partial, wraps
from typing import Any

import jinja2
from jinja2 import nodes
from jinja2.compiler import CodeGenerator, Frame
from jinja2.runtime import Context
from jinja2.sandbox import ImmutableSandboxedEnvironment

from reportgen.formats.base import Format
from reportgen.formats.templating.escaper import Escaper, Operation
from reportgen.formats.templating.marked import Marked, concatenate, has_source, literal, source

_STRING_FILTERS = (
    "capitalize",
    "center",
    "format",
    "indent",
    "join",
    "lower",
    "replace",
    "title",
    "trim",
    "truncate",
    "upper",
    "wordwrap",
)
_END_OF_BLOCK = "end of filter block"


class _Compiler(CodeGenerator):
    """Compiles quoted strings and `~` to calls that remember where text came from."""

    def visit_Const(self, node: nodes.Const, frame: Frame) -> None:
        if isinstance(node.value, str):
            self.write(f"environment.literal({node.value!r})")
        else:
            super().visit_Const(node, frame)

    def visit_Concat(self, node: nodes.Concat, frame: Frame) -> None:
        self.write("environment.concatenate(")
        self.visit(nodes.List(node.nodes), frame)
        self.write(")")

    def visit_Template(self, node: nodes.Template, frame: Frame | None = None) -> None:
        """Jinja2 would print the result of a filter block without finalizing it."""
        for block in list(node.find_all(nodes.FilterBlock)):
            block.filter = nodes.Filter(block.filter, _END_OF_BLOCK, [], [], None, None, lineno=block.lineno)
        super().visit_Template(node, frame)


class Environment(ImmutableSandboxedEnvironment):
    code_generator_class = _Compiler
    intercepted_binops = frozenset({"+", "*", "%"})
    literal = staticmethod(literal)
    concatenate = staticmethod(concatenate)

    def __init__(self, output_format: Format, loader: jinja2.BaseLoader) -> None:
        self.escaper = Escaper(output_format)
        delimiters = output_format.delimiters
        super().__init__(
            *delimiters.statement,
            *delimiters.value,
            *delimiters.comment,
            loader=loader,
            undefined=jinja2.StrictUndefined,
            finalize=self._finalize,
            optimized=False,  # Folding constants would lose their origin.
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self.filters["safe"] = source
        self.filters[_END_OF_BLOCK] = self._end_of_block
        self.tests["escaped"] = has_source
        for name in _STRING_FILTERS:
            self.filters[name] = self._tracking(name, self.filters[name])

    @staticmethod
    def concat(parts: Iterable[str]) -> Marked:
        """Jinja2 joins all captured output here: that of macros, call, set and filter blocks, `super()` and loops."""
        return source("".join(parts))

    def call_binop(self, context: Context, symbol: str, left: Any, right: Any) -> Any:
        if symbol == "+" and isinstance(left, str) and isinstance(right, str):
            return concatenate([left, right])
        if symbol == "%" and isinstance(left, str):
            return self.escaper.apply(symbol, operator.mod, left, right)
        if symbol == "*" and isinstance(left, Marked) and isinstance(right, int):
            return concatenate([left] * right)
        if symbol == "*" and isinstance(right, Marked) and isinstance(left, int):
            return concatenate([right] * left)
        return super().call_binop(context, symbol, left, right)

    def getattr(self, obj: Any, attribute: str) -> Any:
        sandboxed = super().getattr
        found = sandboxed(obj, attribute)
        if not isinstance(obj, str) or not callable(found) or isinstance(found, jinja2.Undefined):
            return found

        def method(subject: str, /, *arguments: Any, **options: Any) -> Any:
            return sandboxed(subject, attribute)(*arguments, **options)

        # A function, because a template could reach through the attributes of a `partial`.
        def tracked(*arguments: Any, **options: Any) -> Any:
            return self.escaper.apply(attribute, method, obj, *arguments, **options)

        return tracked

    @jinja2.pass_context  # Jinja2 then never prints a constant ahead of time.
    def _finalize(self, context: Context, value: object) -> str:
        return self.escaper.printed(value)

    def _end_of_block(self, value: object) -> object:
        if has_source(value):
            return self.escaper.printed(value)
        return value

    def _tracking(self, name: str, builtin: Operation) -> Operation:
        takes_context = hasattr(builtin, "jinja_pass_arg")

        @wraps(builtin)
        def tracked(*arguments: Any, **options: Any) -> Any:
            if takes_context:
                return self.escaper.apply(name, partial(builtin, arguments[0]), *arguments[1:], **options)
            return self.escaper.apply(name, builtin, *arguments, **options)

        return tracked
