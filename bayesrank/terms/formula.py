"""Which formulas are allowed. A formula may come from a saved file, so it must not be a program."""

import ast
import itertools
import re
from typing import NamedTuple

from formulaic import Formula, SimpleFormula
from formulaic.parser.algos.tokenize import tokenize
from formulaic.utils.code import sanitize_variable_names

_MATHEMATICS = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "tanh")
_CONTRASTS = ("contr.treatment", "contr.sum", "contr.helmert", "contr.diff", "contr.poly")
_BASES = ("poly", "bs", "cr", "cc")
_FUNCTIONS = (
    *("C", "I", "center", "scale", *_BASES, "log", "log2", "log10", "exp"),
    *(f"np.{name}" for name in (*_MATHEMATICS, "minimum", "maximum")),
    *_CONTRASTS,
)
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.BitAnd, ast.BitOr)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_LONGEST = 10_000
_MOST_CROSSINGS = 10
_LARGEST_BASIS = 100


class Columns(NamedTuple):
    used: tuple[str, ...]
    as_levels: frozenset[str]
    """Those that ``C`` takes as they are."""


def parse_formula(option: str, text: object) -> tuple[SimpleFormula, Columns]:
    """The formula and its columns. Nothing is evaluated."""
    if not isinstance(text, str):
        raise TypeError(f'{option} is a formula, as in "age + hours"; not {type(text).__name__}.')
    try:
        formula = _parse(text)
        reader = _Reader()
        for term in formula:
            for factor in term.factors:
                if factor.eval_method.value == "lookup":
                    reader.used.append(factor.expr)
                elif factor.eval_method.value == "python":
                    reader.read(factor.expr)
        if not reader.used:
            raise ValueError("it names no column")
    except Exception as error:  # formulaic raises many kinds for text that it cannot parse.
        reason = (str(error).splitlines() or [type(error).__name__])[0].rstrip(".")
        raise ValueError(f"{option}={text[:200]!r} cannot be used: {reason}.") from None
    return formula, Columns(tuple(dict.fromkeys(reader.used)), frozenset(reader.as_levels))


def _parse(text: str) -> SimpleFormula:
    if len(text) > _LONGEST:
        raise ValueError(f"it is longer than {_LONGEST:,} characters")
    tokens = list(tokenize(text))
    if any(token.token == "." for token in tokens):
        raise ValueError("name each column instead of '.'")
    # Each crossing can double the terms, and formulaic would write them all out.
    crossings = sum(token.token in ("*", "/") for token in tokens)
    for token, following in itertools.pairwise(tokens):
        if token.token in ("**", "^"):
            crossings += 2 * int(following.token) if following.token.isdigit() else _MOST_CROSSINGS
    if crossings > _MOST_CROSSINGS:
        raise ValueError("it crosses too many terms. Write the interactions you need as a:b")
    formula = Formula(text, _context={})
    if not isinstance(formula, SimpleFormula):
        raise ValueError("give only the right-hand side, with no '~' or '|'. To pool, use group=")
    if not any(str(term) == "1" for term in formula):
        raise ValueError("the utilities are the intercept, so it cannot be removed")
    return formula


class _Reader:
    """Walks the code that formulaic would evaluate, and refuses all that is not listed here."""

    def __init__(self) -> None:
        self.used: list[str] = []
        self.as_levels: set[str] = set()
        self._aliases: dict[str, str] = {}

    def read(self, code: str) -> None:
        self._aliases = {}
        self._number(ast.parse(sanitize_variable_names(code, {}, self._aliases), mode="eval").body)

    def _number(self, node: ast.expr) -> None:
        match node:
            case ast.Name(name) if not name.startswith("__"):
                self.used.append(self._aliases.get(name, name))
            case ast.Constant(int() | float()):
                pass
            case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
                self._number(operand)
            case ast.BinOp(left, operator, right) if isinstance(operator, _ARITHMETIC):
                self._number(left)
                self._number(right)
            case ast.BinOp(left, ast.Pow(), right) if _has_name(left) or _has_name(right):
                self._number(left)
                self._number(right)
            case ast.Compare(left, [operator], [right]) if isinstance(operator, _COMPARISONS):
                self._argument(left)
                self._argument(right)
            case ast.Call(function, arguments, keywords) if ast.unparse(function) in _FUNCTIONS:
                self._call(ast.unparse(function), arguments, keywords)
            case _:
                raise ValueError(
                    f"{ast.unparse(node)[:80]!r} is not allowed. A formula takes columns (in "
                    "backquotes if need be), numbers, arithmetic, comparisons, and the functions "
                    f"{', '.join(_FUNCTIONS)}. Work out anything else as a new column"
                )

    def _call(self, name: str, arguments: list[ast.expr], keywords: list[ast.keyword]) -> None:
        for argument in arguments:
            self._argument(argument)
        for keyword in keywords:
            if keyword.arg is None or keyword.arg.startswith("_"):
                raise ValueError(f"{name} takes no argument {ast.unparse(keyword)[:80]!r}")
            self._argument(keyword.value)
        sizes = arguments[1:2] + [x.value for x in keywords if x.arg in ("df", "degree")]
        if name in _BASES and not all(map(_is_small_number, sizes)):
            raise ValueError(f"the size of {name} must be a plain number up to {_LARGEST_BASIS}")
        if name == "C" and arguments and isinstance(first := arguments[0], ast.Name):
            self.as_levels.add(self._aliases.get(first.id, first.id))

    def _argument(self, node: ast.expr) -> None:
        match node:
            case ast.Constant(str(text)):
                # formulaic pastes some calls into code of its own, between quotation marks.
                if re.search(r"""["'`\\]""", text) or not text.isprintable():
                    raise ValueError(f"the text {text[:80]!r} has a quotation mark or an escape")
            case ast.List(elements) | ast.Tuple(elements):
                for element in elements:
                    self._argument(element)
            case ast.Attribute() if ast.unparse(node) in _CONTRASTS:
                pass
            case _:
                self._number(node)


def _has_name(node: ast.expr) -> bool:
    return any(isinstance(part, ast.Name) for part in ast.walk(node))


def _is_small_number(node: ast.expr) -> bool:
    value = node.value if isinstance(node, ast.Constant) else None
    return isinstance(value, int) and value <= _LARGEST_BASIS
