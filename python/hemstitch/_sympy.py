"""From SymPy expressions to formulas, and from rewritten formulas back to SymPy.

SymPy is optional, so each function imports it only once it is sure to be needed.

A part that is no arithmetic and no plain call, such as an integral or a product of matrices, is read as a
variable. So it is passed around whole, and nothing moves out of the scope of the variables that it binds.
"""

from __future__ import annotations

import functools
import math
import operator
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol

from ._native import StitchException

# What each variable, function and float of some formulas stands for in SymPy.
Names = dict[str, Any]

# The names that mean something else in a formula.
RESERVED = {"pi", "neg", "pow", "sqrt", "lam", "lambda"}
# Common names of functions, with SymPy's.
ALIASES = {"ln": "log", "abs": "Abs", "fabs": "Abs", "max": "Max", "min": "Min", "ceil": "ceiling"}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "pow": operator.pow,
    "neg": operator.neg,
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Expression(Protocol):
    """What a type checker knows of a SymPy expression."""

    @property
    def free_symbols(self) -> Any: ...


def as_formulas(programs: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any], Names]:
    """`programs` and `options` as the extension module takes them, if the programs are SymPy expressions."""
    # Nobody has such an expression without having imported SymPy.
    sympy = sys.modules.get("sympy")
    if sympy is None or not isinstance(programs, Iterable) or isinstance(programs, (str, Mapping)):
        return programs, dict(options), {}
    programs = list(programs)
    if not any(isinstance(program, sympy.Basic) for program in programs):
        return programs, dict(options), {}
    if options.get("language") not in (None, "infix"):
        raise StitchException("SymPy expressions are formulas, so `language` can only be 'infix'")
    writer = _Writer()
    for index, program in enumerate(programs):
        if not isinstance(program, (sympy.Basic, int, float)):
            raise TypeError(
                f"program {index} must be a SymPy expression as others are, not {type(program).__name__}"
            )
    formulas = [writer.formula(sympy.sympify(program)) for program in programs]
    return formulas, {**options, "language": "infix"}, writer.meanings


class _Writer:
    """Writes expressions as formulas. Two things that SymPy prints alike get different names."""

    def __init__(self) -> None:
        from sympy.printing.str import StrPrinter

        self.meanings: Names = {}
        self._names: dict[Any, str] = {}
        # SymPy's printer knows where to put signs, fractions and parentheses. It asks here for each operand.
        self._printer = StrPrinter()
        self._arithmetic, self._printer._print = self._printer._print, self.formula

    def _name(self, thing: Any, wanted: str) -> str:
        if thing not in self._names:
            base = re.sub(r"^(?=\d|lam(bda)?_\d+$)|^$", "_", re.sub(r"\W+", "_", wanted, flags=re.ASCII))
            name, count = base, 1
            while name in RESERVED or name in self.meanings:
                count += 1
                name = f"{base}_v{count}"
            self._names[thing], self.meanings[name] = name, thing
        return self._names[thing]

    def formula(self, part: Any, **_: Any) -> str:
        import sympy

        part = sympy.sympify(part)
        is_scalar = all(isinstance(own, sympy.Expr) and own.is_commutative for own in part.args)
        if part.is_Float and math.isfinite(part) and sympy.Float(float(part)) == part:
            self.meanings[repr(abs(float(part)))] = abs(part)
            return repr(float(part))
        if (
            part.is_Rational
            or part is sympy.pi
            or (is_scalar and type(part) in (sympy.Add, sympy.Mul, sympy.Pow))
        ):
            return str(self._arithmetic(part))
        if is_scalar and part.is_Relational:
            sides = (
                f"({self.formula(side)})" if side.is_Relational else self.formula(side) for side in part.args
            )
            return f" {part.rel_op} ".join(sides)
        if is_scalar and part.args and isinstance(part, (sympy.Function, sympy.Max, sympy.Min)):
            return f"{self._name(part.func, part.func.__name__)}({', '.join(map(self.formula, part.args))})"
        if part.is_NumberSymbol or part is sympy.I:
            return self._name(part, str(part)) + "()"
        return self._name(part, part.name if part.is_Symbol else type(part).__name__.lower())


def _call(name: str, arguments: list[Any], names: Names, learned: set[str]) -> Any:
    """The SymPy expression for the symbol `name` of a term, applied to `arguments`."""
    import sympy

    if name in learned:
        return sympy.Function(name)(*arguments)
    if name in COMPARISONS:
        return sympy.Rel(arguments[0], arguments[1], name)
    if name in OPERATORS:
        return OPERATORS[name](*arguments)
    if re.fullmatch(r"-?[\d.]+([eE][-+]?\d+)?", name):
        # The rules fold `1/2` to `0.5`. That is a float only if one that came in is.
        size = names[name.lstrip("-")] if name.lstrip("-") in names else sympy.Rational(name.lstrip("-"))
        return -size if name.startswith("-") else size
    meaning: Any = names.get(name)
    if meaning is None:
        known: Any = getattr(sympy, ALIASES.get(name, re.sub("^arc", "a", name)), None)
        is_fit = (
            known is sympy.sqrt or isinstance(known, sympy.FunctionClass)
            if arguments
            else name in ("pi", "E")
        )
        meaning = known if is_fit else sympy.Function(name)
    return meaning if isinstance(meaning, sympy.Basic) else meaning(*arguments)


def _read(term: str, variables: list[Any], call: Callable[[str, list[Any]], Any]) -> Any:
    """`term` as an expression, where `$i` or `#i` is one of `variables`.

    Long sums are too deep to recurse on.
    """
    forms: list[list[Any]] = [[]]
    for word in re.findall(r"[()]|[^\s()]+", term):
        if word == "(":
            forms.append([])
        elif word == ")":
            head, *arguments = forms.pop()
            forms[-1].append(call(head, arguments))
        elif len(forms) > 1 and not forms[-1]:
            forms[-1].append(word)
        else:
            forms[-1].append(variables[int(word[1:])] if word[0] in "$#" else call(word, []))
    return forms[0][0]


def _reader(result: Mapping[str, Any], names: Names) -> Callable[[str, list[Any]], Any]:
    if "infix" not in result:
        raise StitchException("only formulas can be SymPy expressions, and this corpus had none")
    learned = {entry["name"] for entry in result["abstractions"]}
    return lambda term, variables: _read(
        term, variables, functools.partial(_call, names=names, learned=learned)
    )


def expressions(result: Mapping[str, Any], names: Names) -> list[Any]:
    """The rewritten formulas of `result`."""
    import sympy

    def variables(formula: Mapping[str, Any]) -> Iterator[Any]:
        return (names[name] if name in names else sympy.Symbol(name) for name in formula["variables"])

    read = _reader(result, names)
    pairs = zip(result["rewritten"], result["infix"]["formulas"])
    return [read(term, list(variables(formula))) for term, formula in pairs]


def functions(result: Mapping[str, Any], names: Names) -> dict[Any, Any]:
    """For the undefined function of each abstraction of `result`, its `Lambda`."""
    import sympy

    read, found = _reader(result, names), {}
    for entry in result["abstractions"]:
        parameters = sympy.symbols(f"x:{entry['arity']}", cls=sympy.Dummy, seq=True) if entry["arity"] else ()
        found[sympy.Function(entry["name"])] = sympy.Lambda(parameters, read(entry["body"], list(parameters)))
    return found
