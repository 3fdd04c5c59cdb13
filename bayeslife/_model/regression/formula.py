"""Formulas. formulaic parses them and builds the matrix, but is never left to run any code.

Each factor is worked out here, from columns, arithmetic and a short list of functions, so a
formula is as harmless in a saved fit as it is from the caller.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula as Parsed
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._arguments.durations import DIVIDE, as_seconds, seconds_in
from bayeslife._errors import ArgumentError, DataError, refuse_first, unknown_name, warn
from bayeslife._model.regression.bases import MOST_COLUMNS, Basis
from bayeslife._model.regression.formula_text import FormulaText, names_in
from bayeslife._model.regression.temperatures import as_term, doubts_about_kelvin, require_celsius
from bayeslife._numerics.ops import quiet

_INVERSE_BOLTZMANN = 11604.518  # kelvin per electronvolt
_LONGEST_FORMULA = 2000
_MOST_COLUMNS = 200
_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "arrhenius": lambda celsius: (
        _INVERSE_BOLTZMANN / np.where(celsius > -273.15, celsius + 273.15, np.nan)
    ),
    "inverse_power": lambda stress: -np.log(stress),
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "I": np.positive,
}
_FUNCTIONS["eyring"] = _FUNCTIONS["arrhenius"]  # and an offset of -log(kelvin)
_CURVE = re.compile(r"(poly|ns|cr)\((.+),\s*(?:(?:degree|df)\s*=\s*)?(\d+)\s*\)")
_OPERATORS: dict[type, Callable[..., Array]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
}


def matching_name(name: str, names: Iterable[str]) -> str:
    """Return the covariate of this name, in any letter case where that is unambiguous."""
    known = list(names)
    alike = [other for other in known if other.casefold() == name.casefold()]
    if name not in known and len(alike) != 1:
        raise unknown_name("covariate", name, known)
    return name if name in known else alike[0]


def complete_column(frame: pd.DataFrame, name: str) -> pd.Series:
    """Return a covariate's column, and refuse it if a value is missing."""
    column = frame[matching_name(name, frame.columns)]
    refuse_first(
        column.isna().to_numpy(),
        str(column.name),
        lambda _: (
            f"the covariate {column.name!r} is missing; fill it in, or leave such rows out with "
            f"{option('missing', 'drop')}."
        ),
    )
    return column


def levels_of(column: pd.Series) -> list[Any]:
    """Return the values that occur, in the column's own order if it has one."""
    return list(pd.Categorical(column).remove_unused_categories().categories.tolist())


def level_codes(column: pd.Series, levels: list[Any]) -> Array:
    """Return each value's place among the levels."""
    codes = pd.Index(levels, dtype=object, tupleize_cols=False).get_indexer(column.astype(object))
    if (codes < 0).any():  # the command line gives a level as text
        spelt = {str(level): code for code, level in enumerate(levels)}
        by_text = column.astype(object).map(lambda value: spelt.get(str(value), -1))
        codes = np.where(codes < 0, by_text.to_numpy(int), codes)
    if (codes < 0).any():
        value = column.astype(object).iloc[int(np.argmin(codes))]
        raise unknown_name(f"level of {column.name}:", value, map(str, levels))
    return np.asarray(codes)


def _terms(text: str) -> list[Term]:
    """Return a formula's terms, and refuse syntax that would be misread or is not supported."""
    if not isinstance(text, str) or len(text) > _LONGEST_FORMULA:
        raise ArgumentError("formula must be a short text, such as 'arrhenius(celsius)'.")
    if pooled := re.search(r"\(([^()|]*)\|+\s*(`[^`]+`|[^()|`]+?)\s*\)", text):
        column = pooled[2].strip("`")
        slopes = "" if pooled[1].strip() == "1" else " Only the time scale is pooled, not a slope."
        raise ArgumentError(
            f"To pool across {column}, take {pooled[0]} out of the formula and give "
            f"{option('group', column)}.{slopes}"
        )
    if "|" not in text:
        FormulaText(text).refuse_arithmetic()
    if re.search(r"(\*\*|\^)\s*\(*\s*(\d{2,}|[5-9])", re.sub(r"I\([^()]*\)", "", text)):
        raise ArgumentError("Interactions go up to order 4. For a power of x write I(x**5).")
    try:
        parsed = Parsed(text)
    except (FormulaicError, SyntaxError, ValueError, RecursionError) as error:
        reason = str(error).splitlines()[0]
        raise ArgumentError(f"Cannot read the formula {text!r}: {reason}") from None
    if "|" in text or hasattr(parsed, "lhs"):
        raise ArgumentError(
            "A formula lists the covariates alone, such as 'arrhenius(celsius) + log(volts)': "
            f"the lives come from the data, and pooling is asked for with {option('group')}."
        )
    if not any(str(term) == "1" for term in parsed):
        raise ArgumentError("The formula must keep its intercept; remove the '0 +' or '- 1'.")
    return list(parsed)


class Formula:
    """A formula as it applies to one table, and then to any new conditions."""

    def __init__(self, text: str, frame: pd.DataFrame, unit: str | None = None) -> None:
        self.text, self._unit = text, unit
        self._durations = {name for name in frame if as_seconds(frame[name].iloc[:1]) is not None}
        self.variables: list[str] = []
        self.doubts: list[str] = []
        self.levels: dict[str, list[Any]] = {}
        self._bases: dict[str, Basis] = {}
        terms = _terms(text)
        self._factors = {
            f.expr: f for term in terms for f in term.factors if f.eval_method.value != "literal"
        }
        values = self._values(frame)
        width = sum(
            np.prod([len(self.levels.get(f.expr, "x")) for f in term.factors]) for term in terms
        )
        if width > _MOST_COLUMNS:
            raise ArgumentError(
                f"The formula gives more than {_MOST_COLUMNS} columns. For a column with many "
                f"levels use {option('group')}; if it should be numeric, look for stray text in it."
            )
        looked_up = [
            Term(list(factors))
            for term in terms
            for factors in product(*map(self._columns_of, term.factors))
        ]
        self._spec = Parsed(looked_up).get_model_matrix(values.head(1), context={}).model_spec
        self.names: list[str] = list(self._spec.column_names[1:])
        by_column = [(row.term, len(row.columns)) for row in self._spec.structure[1:]]
        factors = [[f.expr for f in term.factors] for term, size in by_column for _ in range(size)]
        self.terms = [":".join(map(self._written, exprs)) for exprs in factors]
        """Each column's term, as a formula writes it."""
        known = {name.casefold(): name for name in self.variables}
        self.uses = [
            {known[n.casefold()] for n in names_in(t) if n.casefold() in known} for t in self.terms
        ]
        """Each column's covariates."""
        for outer, inner in FormulaText(text).nested():
            if {outer.strip("`"), inner.strip("`")} <= set(self.numeric):
                warn(
                    f"In a formula, {outer}/{inner} is no ratio: it stands for {outer} + "
                    f"{outer}:{inner}. Write that, or I({outer}/{inner}) for the ratio."
                )

    def _columns_of(self, factor: Factor) -> list[Factor]:
        """Return a factor as names to look up among the `_values`; a curve has several."""
        if factor.expr not in self._factors:
            return [factor]
        basis = self._bases.get(factor.expr)
        ends = [f"[{number + 1}]" for number in range(basis.size)] if basis else [""]
        return [Factor(factor.expr + end, eval_method="lookup") for end in ends]

    def _written(self, expr: str) -> str:
        if expr not in self._factors:
            return expr.rpartition("[")[0]  # one column of a curve
        return as_term(expr) if self._factors[expr].eval_method.value == "lookup" else expr

    def _curve(self, found: re.Match[str], frame: pd.DataFrame) -> dict[str, Array]:
        """Return the columns of a `poly` or `ns` term; its basis is learnt from the first table."""
        expr, size = found[0], int(found[3])
        if not 0 < size <= MOST_COLUMNS:
            raise ArgumentError(f"In {expr}, the curve's size must be from 1 to {MOST_COLUMNS}.")
        values = self._factor(Factor(found[2], eval_method="python"), frame)
        if expr not in self._bases:
            self._bases[expr] = Basis.learn(expr, values, size, spline=found[1] != "poly")
        return {f"{expr}[{i + 1}]": v for i, v in enumerate(self._bases[expr](values).T)}

    @property
    def numeric(self) -> list[str]:
        """The covariates that are taken as numbers, not as levels."""
        as_levels = {re.sub(r"^C\(\s*`?|`?\s*\)$", "", expr).casefold() for expr in self.levels}
        return [
            name
            for name in self.variables
            if name.casefold() not in as_levels | set(map(str.casefold, self.levels))
        ]

    def matrix(self, frame: pd.DataFrame) -> Array:
        """Return the design matrix without its intercept."""
        built = self._spec.get_model_matrix(self._values(frame), context={}, output="numpy")
        return np.asarray(built, float)[:, 1:]

    @property
    def eyring(self) -> list[str]:
        """The formula's Eyring terms, each of which also divides life by the kelvin."""
        return [expr for expr in self._factors if re.fullmatch(r"eyring\(.*\)", expr)]

    def offset(self, frame: pd.DataFrame) -> Array:
        inverses = [self._factor(self._factors[expr], frame) for expr in self.eyring]
        return np.asarray(np.log(np.divide(inverses, _INVERSE_BOLTZMANN)).sum(axis=0))

    def as_numbers(self, column: pd.Series) -> Array:
        """Return a covariate's values; durations are in the data's unit of time."""
        if (seconds := as_seconds(column)) is None:
            return _numeric(column)
        if column.name not in self._durations or not (size := seconds_in(self._unit)):
            raise DataError(
                f"The covariate {column.name!r} is given as a duration, and it is not known in "
                f"which unit it should count. {DIVIDE}"
            )
        return np.asarray(seconds / size)

    def _values(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the value of each of the formula's factors, for each row of a table."""
        values: dict[str, Any] = {}
        for expr, factor in self._factors.items():
            curve = factor.eval_method.value == "python" and _CURVE.fullmatch(expr)
            values |= self._curve(curve, frame) if curve else {expr: self._factor(factor, frame)}
        return pd.DataFrame(values, index=range(len(frame)))

    def _column(self, name: str, frame: pd.DataFrame) -> pd.Series:
        column = complete_column(frame, name)
        if column.name not in self.variables:
            self.variables.append(column.name)
        return column

    def _factor(self, factor: Factor, frame: pd.DataFrame) -> Any:
        """Return one factor's values, as levels or as numbers."""
        expr = factor.expr
        as_levels = re.fullmatch(r"C\(\s*(?:`([^`]+)`|(\w+))\s*\)", expr)
        if as_levels or factor.eval_method.value == "lookup":
            column = self._column((as_levels[1] or as_levels[2]) if as_levels else expr, frame)
            learning = not hasattr(self, "_spec")
            if learning and (
                as_levels or not (column.dtype.kind in "fiuM" or column.name in self._durations)
            ):
                self.levels[expr] = levels_of(column)
                if len(self.levels[expr]) < 2:
                    raise DataError(f"{expr} has one level only; leave it out of the formula.")
            if expr in self.levels:
                return pd.Categorical.from_codes(
                    level_codes(column, self.levels[expr]), self.levels[expr]
                )
            result = self.as_numbers(column)
        else:
            result = np.broadcast_to(self._compute(expr, frame), len(frame))
        refuse_first(
            ~np.isfinite(result), expr, lambda row: f"{expr} is {result[row]}; mend the covariate."
        )
        return result

    @quiet
    def _compute(self, expr: str, frame: pd.DataFrame) -> Array:
        """Return the values of an arithmetic expression, without running it as Python code."""
        quoted = dict(enumerate(re.findall(r"`([^`]*)`", expr)))
        aliases = {f"_quoted_{i}": name for i, name in quoted.items()}
        plain = expr
        for alias, name in aliases.items():
            plain = plain.replace(f"`{name}`", alias)
        refusal = ArgumentError(
            f"Cannot use {expr!r} in a formula. A term may hold columns, numbers, + - * / **, "
            f"C(column), poly(x, 2), ns(x, 3) and {', '.join(_FUNCTIONS)}; put anything else in a "
            "column of its own."
        )

        def value(node: ast.AST) -> Array:
            if isinstance(node, ast.Name):
                return self.as_numbers(self._column(aliases.get(node.id, node.id), frame))
            if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
                return np.asarray(node.value, float)
            if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](value(node.left), value(node.right))
            if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](value(node.operand))
            if isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords:
                function = _FUNCTIONS.get(called := ast.unparse(node.func).removeprefix("np."))
                if function is _FUNCTIONS["arrhenius"] and isinstance(node.args[0], ast.Name):
                    name = aliases.get(node.args[0].id, node.args[0].id)
                    require_celsius(called, name)
                    if not hasattr(self, "_spec"):
                        self.doubts += doubts_about_kelvin(called, name, value(node.args[0]))
                if called == "eyring" and ast.unparse(node) != ast.unparse(
                    ast.parse(plain.strip())
                ):
                    raise ArgumentError("eyring() is a term of its own, and goes inside no other.")
                if function:
                    return function(value(node.args[0]))
            raise refusal

        try:
            return value(ast.parse(plain.strip(), mode="eval").body)
        except (SyntaxError, RecursionError, OverflowError):
            raise refusal from None


def _numeric(column: pd.Series) -> Array:
    if column.dtype.kind == "M":
        raise DataError(f"The covariate {column.name!r} holds dates; give it as a number of days.")
    values: Array = pd.to_numeric(column, errors="coerce").to_numpy(float)
    refuse_first(
        np.isnan(values),
        str(column.name),
        lambda row: f"the covariate {column.name!r} is {column.iloc[row]!r}, not a number.",
    )
    return values
