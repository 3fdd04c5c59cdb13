"""A formula's text: the names in it, and arithmetic that formula syntax would silently drop."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator

from bayeslife._errors import ArgumentError

_QUOTED = re.compile(r"`[^`]*`|\{[^{}]*\}")


def names_in(*formulas: object) -> list[str]:
    """Return every word in some formulas that could be the name of a column."""
    text = " ".join(formula.rpartition("~")[2] for formula in formulas if isinstance(formula, str))
    return [
        quoted or plain
        for quoted, plain in re.findall(r"`([^`]*)`|([^\W\d][\w.]*)\b(?!\s*[(=])", text)
    ]


def _operations(node: ast.AST) -> Iterator[ast.BinOp]:
    """Yield the formula's own operators, outermost first, and not the arithmetic inside a call."""
    if isinstance(node, ast.BinOp):
        yield node
        yield from _operations(node.left)
        yield from _operations(node.right)


def _factors(node: ast.AST) -> list[str]:
    if isinstance(node, ast.BinOp):
        return _factors(node.left) + ([] if isinstance(node.op, ast.Pow) else _factors(node.right))
    return [ast.unparse(node)]


def _is_number(factor: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", factor))


def _is_arithmetic(node: ast.BinOp) -> bool:
    """Return whether an operator was meant as arithmetic, which a formula would misread."""
    left, right = _factors(node.left), _factors(node.right)
    if isinstance(node.op, ast.Add):
        return False
    if isinstance(node.op, ast.Sub):  # it takes away a term that is not there
        return not (set(right) <= {*left, "0", "1"})
    if isinstance(node.op, ast.Pow):
        return len(set(left)) == 1
    return any(map(_is_number, left + right)) or (len(set(left + right)) == 1)


class FormulaText:
    """The formula as Python would parse it, which groups these operators in the same way."""

    def __init__(self, text: str) -> None:
        self._quoted = _QUOTED.findall(text)
        plain = _QUOTED.sub(lambda found: f"_quoted_{self._quoted.index(found[0])}_", text)
        self._plain = " ".join(plain.strip(" ~").replace("^", "**").replace(":", "@").split())
        try:
            self._operations = list(_operations(ast.parse(self._plain, mode="eval").body))
        except (SyntaxError, ValueError, RecursionError):
            self._operations = []  # formulaic has its own rules, and its own messages

    def _source(self, node: ast.AST) -> str:
        text = (ast.get_source_segment(self._plain, node) or "").replace("@", "*")
        return re.sub(r"_quoted_(\d+)_", lambda found: self._quoted[int(found[1])], text)

    def refuse_arithmetic(self) -> None:
        for node in self._operations:
            if _is_arithmetic(node):
                written = self._source(node)
                if isinstance(node.op, ast.Sub) and isinstance(node.left, ast.BinOp):
                    written = f"{self._source(node.left.right)} - {self._source(node.right)}"
                raise ArgumentError(
                    f"In a formula, {written} is not arithmetic, and part of it would be lost. "
                    f"Write I({written}) in its place."
                )

    def nested(self) -> list[tuple[str, str]]:
        """Return the outer and the inner term of each a/b."""
        return [
            (self._source(node.left), self._source(node.right))
            for node in self._operations
            if isinstance(node.op, ast.Div)
        ]
